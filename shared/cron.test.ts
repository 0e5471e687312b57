import { expect, test } from "@jest/globals";
import { cronOf, cronProblem } from "./cron.ts";

test.each([
  {
    name: "in UTC unless told",
    cron: "30 9 * * *",
    from: "2026-01-10T09:30:00Z",
    want: ["2026-01-11T09:30", "2026-01-12T09:30"],
  },
  {
    name: "in a zone with a half hour",
    cron: "0 9 * * *",
    zone: "Asia/Kolkata",
    from: "2026-01-10T00:00:00Z",
    want: ["2026-01-10T03:30"],
  },
  {
    name: "across the start of summer time",
    cron: "0 9 * * *",
    zone: "Europe/Berlin",
    from: "2026-03-28T00:00:00Z",
    want: ["2026-03-28T08:00", "2026-03-29T07:00"],
  },
  {
    name: "as the clocks jump, for a time that they skip",
    cron: "30 2 * * *",
    zone: "Europe/Berlin",
    from: "2026-03-28T12:00:00Z",
    want: ["2026-03-29T01:00", "2026-03-30T00:30"],
  },
  {
    name: "on the day whose midnight is skipped",
    cron: "0 0 * * sun",
    zone: "America/Santiago",
    from: "2026-09-01T00:00:00Z",
    want: ["2026-09-06T04:00", "2026-09-13T03:00"],
  },
  {
    name: "across a jump of half an hour",
    cron: "15 2 * * *",
    zone: "Australia/Lord_Howe",
    from: "2026-10-03T00:00:00Z",
    want: ["2026-10-03T15:30", "2026-10-04T15:15"],
  },
  {
    name: "hourly with no extra run at the jump",
    cron: "15 * * * *",
    zone: "Europe/Berlin",
    from: "2026-03-29T00:00:00Z",
    want: ["2026-03-29T00:15", "2026-03-29T01:15", "2026-03-29T02:15"],
  },
  {
    name: "not again when asked within the repeated hour",
    cron: "5,30 2,3 * * *",
    zone: "Europe/Berlin",
    from: "2026-10-25T01:10:00Z",
    want: ["2026-10-25T02:05", "2026-10-25T02:30"],
  },
  {
    name: "at the first of two such times, however early it is asked",
    cron: "30 2 25 10 *",
    zone: "Europe/Berlin",
    from: "2026-01-01T00:00:00Z",
    want: ["2026-10-25T00:30", "2027-10-25T00:30"],
  },
  {
    name: "once at a time that occurs twice",
    cron: "30 1 * * *",
    zone: "America/New_York",
    from: "2026-10-31T12:00:00Z",
    want: ["2026-11-01T05:30", "2026-11-02T06:30"],
  },
  {
    name: "through the hour that occurs twice",
    cron: "*/30 * * * *",
    zone: "Europe/Berlin",
    from: "2026-10-24T23:45:00Z",
    want: [
      "2026-10-25T00:00",
      "2026-10-25T00:30",
      "2026-10-25T01:00",
      "2026-10-25T01:30",
      "2026-10-25T02:00",
    ],
  },
  {
    name: "through that hour west of Greenwich too",
    cron: "15 * * * *",
    zone: "America/New_York",
    from: "2026-11-01T04:30:00Z",
    want: ["2026-11-01T05:15", "2026-11-01T06:15", "2026-11-01T07:15"],
  },
  {
    name: "on either kind of day, as cron does",
    cron: "0 0 13 * fri",
    from: "2026-01-08T00:00:00Z",
    want: ["2026-01-09T00:00", "2026-01-13T00:00", "2026-01-16T00:00"],
  },
  { name: "on weekdays", cron: "0 8 * * mon-fri", from: "2026-01-09T09:00:00Z", want: ["2026-01-12T08:00"] },
  { name: "in leap years", cron: "0 0 29 2 *", from: "2026-01-01T00:00:00Z", want: ["2028-02-29T00:00"] },
])("a cron runs $name", ({ cron, zone, from, want }) => {
  let time = Date.parse(from);
  const slots = want.map(() => (time = cronOf(cron, zone).next(time)));
  expect(slots.map((slot) => new Date(slot).toISOString().slice(0, 16))).toEqual(want);
});

test("a time a moment before a slot still finds it", () => {
  const slot = Date.UTC(2026, 0, 1, 0, 0, 10);
  expect(cronOf("*/10 * * * * *").next(slot - 1)).toBe(slot);
  expect(cronOf("*/10 * * * * *").next(slot)).toBe(slot + 10_000);
});

test.each([
  ["61 * * * *", "has an invalid minute"],
  ["* * * * someday", "has an invalid day of week"],
  ["* * *", "has an invalid number of fields"],
  ["", "has an invalid number of fields"],
  ["0 0 30 2 *", "has an invalid day of month"],
  ["*/0 * * * *", "has an invalid minute"],
  ["0-999999999 * * * *", "holds a number that is too large"],
])("the cron %j %s", (cron, problem) => {
  expect(cronProblem(cron, undefined)).toMatch(new RegExp(`^${problem}; expected minute`));
});

test.each(["*/5 8-18 * * mon-fri", " 0  0 1 jan * ", "*/2 * * * * *", "@daily"])(
  "the cron %j is accepted",
  (cron) => {
    expect(cronProblem(cron, "Europe/Berlin")).toBeUndefined();
  },
);

import { expect, test } from "@jest/globals";
import { cronOf, cronProblem } from "../../shared/cron.ts";
import { scheduleOf, slotsBetween, windowMsOf } from "./schedule.ts";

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
    name: "not at a time that summer time skips",
    cron: "30 2 * * *",
    zone: "Europe/Berlin",
    from: "2026-03-28T12:00:00Z",
    want: ["2026-03-30T00:30"],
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
  const slots = slotsBetween({ cron: cronOf(cron, zone) }, Date.parse(from), Infinity, want.length);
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

test.each([
  [{ interval: "1s" }, 10_000],
  [{ interval: "5m" }, 300_000],
  [{ cron: "* * * * * *" }, 10_000],
  [{ cron: "*/5 * * * *" }, 300_000],
  [{ cron: "0 0 * * *" }, 3_600_000],
])("a job of %j may start %i ms late", (spec, windowMs) => {
  expect(windowMsOf(scheduleOf(1, spec))).toBe(windowMs);
});

import { expect, test } from "@jest/globals";
import { periodOf, stepsOf, type Asked } from "./period.ts";
import { periodsDue } from "./schedule.ts";

const shown = (...times: number[]) => times.map((time) => new Date(time).toISOString().slice(0, 16));
const at = (time: string) => Date.parse(`${time}Z`);
const [BERLIN, UTC] = [{ timezone: "Europe/Berlin" }, { timezone: "UTC" }];

test.each<[name: string, asked: Asked, now: string, from: string, to: string]>([
  [
    "a day of 23 hours",
    { ...BERLIN, period: "yesterday" },
    "2026-03-30T05:00",
    "2026-03-28T23:00",
    "2026-03-29T22:00",
  ],
  [
    "a week with a day of 25",
    { ...BERLIN, period: "last_week" },
    "2026-10-26T06:00",
    "2026-10-18T22:00",
    "2026-10-25T23:00",
  ],
  [
    "last week, on a Sunday",
    { ...UTC, period: "last_week" },
    "2026-10-25T23:59",
    "2026-10-12T00:00",
    "2026-10-19T00:00",
  ],
  [
    "a month that has ended there but not in UTC",
    { ...BERLIN, period: "last_month" },
    "2026-03-31T22:00",
    "2026-02-28T23:00",
    "2026-03-31T22:00",
  ],
  [
    "last month, in January",
    { ...UTC, period: "last_month" },
    "2027-01-31T12:00",
    "2026-12-01T00:00",
    "2027-01-01T00:00",
  ],
  [
    "last quarter",
    { ...UTC, period: "last_quarter" },
    "2026-03-31T12:00",
    "2025-10-01T00:00",
    "2026-01-01T00:00",
  ],
  [
    "this year, so far",
    { timezone: "Pacific/Kiritimati", period: "this_year" },
    "2026-06-01T00:00",
    "2025-12-31T10:00",
    "2026-06-01T00:00",
  ],
  [
    "a day whose midnight is skipped",
    { timezone: "America/Santiago", period: "yesterday" },
    "2024-09-09T12:00",
    "2024-09-08T04:00",
    "2024-09-09T03:00",
  ],
  [
    "a day whose midnight comes twice",
    { timezone: "America/Havana", period: "yesterday" },
    "2024-11-04T12:00",
    "2024-11-03T04:00",
    "2024-11-04T05:00",
  ],
  [
    "a span, as elapsed time",
    { ...BERLIN, period: "last_24h" },
    "2026-03-29T12:00",
    "2026-03-28T12:00",
    "2026-03-29T12:00",
  ],
  ["nothing", UTC, "2026-03-08T12:00", "2026-03-01T12:00", "2026-03-08T12:00"],
  [
    "dates, of which the last is included",
    { timezone: "Asia/Kathmandu", from: "2026-02-01", to: "2026-02-28" },
    "2026-06-01T00:00",
    "2026-01-31T18:15",
    "2026-02-28T18:15",
  ],
  [
    "times, up to now at most",
    { ...BERLIN, from: "2026-02-01T08:00:00-05:00", to: "9999-12-31" },
    "2026-02-02T00:00",
    "2026-02-01T13:00",
    "2026-02-02T00:00",
  ],
])("the period of %s", (_, asked, now, ...ends) => {
  const { from, to } = periodOf(asked, at(now));
  expect(shown(from, to)).toEqual(ends);
});

test.each<[Partial<Asked>, string]>([
  [{ period: "24h" }, "period: must be one of"],
  [{ period: "last_0d" }, "period: must be one of"],
  [{ period: "last_396d" }, "period: can span at most 395 days"],
  [{ period: "today", from: "2026-01-01" }, "period: cannot be set together with from"],
  [{ to: "2026-01-01" }, "from: is required"],
  [{ from: "2026-06-02" }, "from: must be in the past"],
  [{ from: "0001-01-01", to: "0001-01-02" }, "from: must be in the year 2000 or later"],
  [{ from: "2026-01-02", to: "2026-01-01" }, "to: must be after from"],
  [{ from: "2025-01-01" }, "from: can be at most 395 days before to"],
])("%j is refused", (asked, error) => {
  expect(() => periodOf({ ...UTC, ...asked }, at("2026-06-01T12:00"))).toThrow(error);
});

test("a chart's days are the zone's, and the longest periods have few enough steps", () => {
  const { starts } = stepsOf({ from: at("2026-03-27T12:00"), to: at("2026-03-30T22:00") }, BERLIN.timezone);
  expect(shown(...starts)).toEqual([
    "2026-03-27T12:00",
    "2026-03-27T23:00",
    "2026-03-28T23:00",
    "2026-03-29T22:00",
  ]);
  const longest = ["last_3d", "last_93d", "last_395d"].map((period) =>
    stepsOf(periodOf({ ...UTC, period }, at("2026-06-03T12:30")), "UTC"),
  );
  expect(longest.map((steps) => [steps.unit, steps.starts.length])).toEqual([
    ["hour", 73],
    ["day", 94],
    ["week", 58],
  ]);
});

test.each<[name: string, cron: string, period: string, first: string, starts: string[]]>([
  ["one on time", "0 7 * * *", "yesterday", "2026-06-03T07:00", ["2026-06-02T00:00"]],
  [
    "each missed month",
    "0 7 1 * *",
    "last_month",
    "2026-05-01T07:00",
    ["2026-04-01T00:00", "2026-05-01T00:00"],
  ],
  [
    "one of a period that several times share",
    "0 * * * *",
    "yesterday",
    "2026-06-03T03:00",
    ["2026-06-02T00:00"],
  ],
  [
    "the latest of a year of seconds",
    "* * * * * *",
    "last_1h",
    "2025-06-03T07:00",
    [...Array(6).fill("2026-06-03T05:59"), "2026-06-03T06:00"],
  ],
])("the periods that are due: %s", (_, cron, period, first, starts) => {
  const periods = periodsDue({ ...UTC, cron, period }, at(first), at("2026-06-03T07:00"));
  expect(shown(...periods.map(({ from }) => from))).toEqual(starts);
});

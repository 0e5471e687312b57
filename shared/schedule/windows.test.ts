import { expect, test } from "@jest/globals";
import { Simulation } from "../../test/support/alert-simulation.ts";
import { windowAt } from "./windows.ts";

const once = { starts_at: "2026-01-10T10:00:00+01:00", duration: "1h" };
const nightly = { cron: "30 2 * * *", timezone: "Europe/Berlin", duration: "1h" };

test.each([
  { name: "is still to come", spec: once, at: "01-10T08:59:59", want: ["01-10T09:00", "01-10T10:00"] },
  { name: "is over at its end", spec: once, at: "01-10T10:00:00", want: undefined },
  {
    name: "is open from its start",
    spec: nightly,
    at: "01-10T01:30:00",
    want: ["01-10T01:30", "01-10T02:30"],
  },
  {
    name: "is open until its end",
    spec: nightly,
    at: "01-10T02:29:59.999",
    want: ["01-10T01:30", "01-10T02:30"],
  },
  {
    name: "then gives way to the next",
    spec: nightly,
    at: "01-10T02:30:00",
    want: ["01-11T01:30", "01-11T02:30"],
  },
  {
    name: "opens though its time is skipped",
    spec: nightly,
    at: "03-29T01:59:00",
    want: ["03-29T01:00", "03-29T02:00"],
  },
  {
    name: "opens at the first of two times",
    spec: nightly,
    at: "10-25T01:10:00",
    want: ["10-25T00:30", "10-25T01:30"],
  },
  {
    name: "stays shut at the second",
    spec: nightly,
    at: "10-25T01:45:00",
    want: ["10-26T01:30", "10-26T02:30"],
  },
  {
    name: "lasts over a weekend",
    spec: { cron: "0 18 * * fri", duration: "2d12h" },
    at: "01-11T12:00:00",
    want: ["01-09T18:00", "01-12T06:00"],
  },
])("a window $name", ({ spec, at, want }) => {
  const window = windowAt({ name: "w", ...spec }, Date.parse(`2026-${at}Z`));
  expect(
    window && [window.startsAt, window.endsAt].map((ms) => new Date(ms).toISOString().slice(5, 16)),
  ).toEqual(want);
});

// From 00:00 UTC, when a check fails inside no window yet, the minutes at which its alert is muted and released.
test.each([
  { name: "skips", day: "2027-03-28", cron: "30 2 * * *", want: [60, 120] },
  { name: "repeats", day: "2026-10-25", cron: "30 2 * * *", want: [30, 90] },
  { name: "jumps within", day: "2027-03-28", cron: "30 1 * * *", want: [30, 90] },
])("a window of an hour mutes for one hour on the night that the clock $name it", ({ day, cron, want }) => {
  const simulation = new Simulation({ windows: [{ ...nightly, name: "w", cron }] }, false);
  const midnight = Date.parse(day);
  simulation.now = midnight;
  expect(simulation.hear(simulation.failing("db"))).toEqual(["ops firing db"]);
  expect(simulation.wait("6h")).toEqual([]);
  const steps = simulation.alertOf("db").history.slice(1);
  expect(steps.map(({ status }: any) => status)).toEqual(["suppressed", "firing"]);
  expect(steps.map(({ time }: any) => (Date.parse(time) - midnight) / 60_000)).toEqual(want);
});

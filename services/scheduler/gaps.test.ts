import { expect, test } from "@jest/globals";
import { range } from "../../shared/collections.ts";
import { slotsMissed, slotsToRun } from "./gaps.ts";

const HOUR = 3_600_000;
const every = (intervalMs: number, activeSince = 0) => ({
  schedule: { intervalMs, phaseMs: 0 },
  windowMs: Math.max(intervalMs, 10_000),
  activeSince,
});

test.each([
  {
    name: "a fast check runs only its newest slot",
    entry: every(1000),
    gap: { from: 0, to: 12_500 },
    run: [12_000],
    missed: range(11).map((n) => (n + 1) * 1000),
  },
  {
    name: "a slot that is late by a tenth is missed",
    entry: every(30_000),
    gap: { from: 0, to: 33_000 },
    run: [],
    missed: [30_000],
  },
  {
    name: "one a little less late runs",
    entry: every(30_000),
    gap: { from: 0, to: 32_999 },
    run: [30_000],
    missed: [],
  },
  {
    name: "a daily check an hour late still runs",
    entry: every(24 * HOUR),
    gap: { from: 23 * HOUR, to: 25 * HOUR },
    run: [24 * HOUR],
    missed: [],
  },
  {
    name: "a slot from before the gap is not repeated",
    entry: every(24 * HOUR),
    gap: { from: 24 * HOUR, to: 25 * HOUR },
    run: [],
    missed: [],
  },
  {
    name: "nothing is missed before the check was active",
    entry: every(10_000, 25_000),
    gap: { from: 0, to: 45_000 },
    run: [],
    missed: [30_000, 40_000],
  },
  {
    name: "a long gap records a hundred slots",
    entry: every(1000),
    gap: { from: 0, to: HOUR },
    run: [HOUR],
    missed: range(100).map((n) => (n + 1) * 1000),
  },
])("after a gap, $name", ({ entry, gap, run, missed }) => {
  expect({ run: slotsToRun(entry, gap), missed: slotsMissed(entry, gap) }).toEqual({ run, missed });
});

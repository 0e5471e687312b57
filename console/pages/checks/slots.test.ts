import { expect, test } from "@jest/globals";
import { everyStep, withGaps, type Step } from "./slots.ts";

const at = (seconds: number): string => new Date(seconds * 1000).toISOString();
const history = (...seconds: number[]) => ({
  from: at(0),
  to: at(75),
  step_seconds: 10,
  points: seconds.map((each) => ({ time: at(each) })),
});
const drawn = (steps: Step<unknown>[]): string => steps.map(({ point }) => (point ? "#" : ".")).join("");

test("everyStep fills the range around the points", () => {
  expect(drawn(everyStep(history(20, 30, 70)))).toBe("..##...#");
  expect(drawn(everyStep(history()))).toBe("........");
});

test.each([
  { name: "breaks where runs are missing", intervalMs: 10_000, want: "##.#" },
  { name: "joins runs that are an interval apart", intervalMs: 40_000, want: "###" },
])("withGaps $name", ({ intervalMs, want }) => {
  expect(drawn(withGaps(history(20, 30, 70), intervalMs))).toBe(want);
});

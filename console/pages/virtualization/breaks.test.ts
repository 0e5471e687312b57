import { expect, test } from "@jest/globals";
import { withBreaks } from "./breaks.ts";

test.each([
  { name: "no readings", times: [], want: [] },
  { name: "one reading", times: [5], want: [5] },
  { name: "two missed readings, which are bridged", times: [0, 10, 20, 50], want: [0, 10, 20, 50] },
  { name: "an outage", times: [0, 10, 20, 90, 100], want: [0, 10, 20, 30, 90, 100] },
])("a chart of $name", ({ times, want }) => {
  expect(withBreaks(times)).toEqual(want);
});

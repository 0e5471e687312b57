import { expect, test } from "@jest/globals";
import { toLines } from "./plot.ts";

const at = (minute: number, series: string | null, value: number) => ({
  timestamp: new Date(minute * 60_000).toISOString(),
  series,
  value,
});

test("a missing bucket is a gap, and not a line across it", () => {
  expect(toLines([at(0, null, 1), at(1, null, 2), at(5, null, 3)], 7)).toEqual({
    timesMs: [0, 60_000, 120_000, 300_000],
    lines: [{ label: "value", values: [1, 2, null, 3] }],
    count: 1,
  });
});

test("of too many series the largest are kept, on one axis", () => {
  expect(toLines([at(0, "a", 1), at(0, "b", 5), at(1, "c", 9)], 2)).toEqual({
    timesMs: [0, 60_000],
    lines: [
      { label: "c", values: [null, 9] },
      { label: "b", values: [5, null] },
    ],
    count: 3,
  });
});

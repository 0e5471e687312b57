import { expect, test } from "@jest/globals";
import { formatBytes, formatMs, formatRanges, formatSpan, formatUptime, metricLabel } from "./format.ts";

test.each([
  [formatUptime(99.9999), "99.99%"],
  [formatUptime(100), "100%"],
  [formatUptime(null), "–"],
  [formatMs(0.256), "0.26 ms"],
  [formatMs(999.7), "1 s"],
  [formatBytes(0), "0 B"],
  [formatBytes(1536), "1.5 KiB"],
  [formatSpan(3_599_999), "59m"],
  [formatRanges([10, 0, 2, 1, 5]), "0–2, 5, 10"],
  [metricLabel("dns_ms"), "DNS"],
])("%s reads as %s", (got, want) => {
  expect(got).toBe(want);
});

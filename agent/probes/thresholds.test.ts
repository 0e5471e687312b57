import { expect, test } from "@jest/globals";
import { MAX_SUMMARY_LENGTH } from "../../shared/contracts/probes.ts";
import { finding, type Metrics } from "./finding.ts";
import { judge } from "./thresholds.ts";

const levels = {
  warning: { latency: "100ms", loss_percent: 20, expires_in: "21d" },
  critical: { latency: "1s", loss_percent: 60, expires_in: "7d" },
};

test.each<[name: string, metrics: Metrics, status: string, reasons: string]>([
  ["nothing measured", {}, "OK", ""],
  ["latency at the level", { latency_ms: 100 }, "OK", ""],
  ["latency above it", { latency_ms: 100.001 }, "WARNING", "; latency is above the warning level of 100ms"],
  ["latency above both", { latency_ms: 1001 }, "CRITICAL", "; latency is above the critical level of 1s"],
  ["loss under the level", { loss_percent: 19.9 }, "OK", ""],
  ["loss at it", { loss_percent: 20 }, "WARNING", "; loss reached the warning level of 20%"],
  ["expiry at the level", { certificate_expires_in_days: 21 }, "OK", ""],
  [
    "expiry under it",
    { certificate_expires_in_days: 20.9 },
    "WARNING",
    "; time to expiry is under the warning level of 21d",
  ],
  [
    "the worse of two",
    { latency_ms: 200, loss_percent: 60 },
    "CRITICAL",
    "; loss reached the critical level of 60%",
  ],
])("judge: %s", (_name, metrics, status, reasons) => {
  expect(judge(levels, "up", metrics)).toEqual({ status, summary: `up${reasons}`, metrics });
});

test.each([
  ["control characters", "a\r\n\0\x1bb\u202ec", "a b c"],
  ["a long text", "x".repeat(600), `${"x".repeat(MAX_SUMMARY_LENGTH - 1)}…`],
  ["half a character", "a\ud83d", "a\ufffd"],
])("a summary is fit to show despite %s", (_name, given, shown) => {
  expect(finding("OK", given).summary).toBe(shown);
});

test("metrics are rounded, and finite or left out", () => {
  expect(finding("OK", "", { a: 1.23456, b: NaN, c: Infinity, d: -0.0001 }).metrics).toEqual({
    a: 1.235,
    d: 0,
  });
});

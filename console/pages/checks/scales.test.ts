import { expect, test } from "@jest/globals";
import { firstMetric, unitOf } from "./scales.ts";

test.each([
  { metric: "time", unit: "s", value: 0.25, want: "250 ms" },
  { metric: "size_ms", unit: "B", value: 2048, want: "2 KiB" },
  { metric: "size_bytes", unit: undefined, value: 2048, want: "2 KiB" },
  { metric: "leak", unit: "A", value: 0.00123, want: "0.00123 A" },
  { metric: "queue", unit: "messages", value: 3, want: "3 (messages)" },
])("$value $unit of $metric reads $want", ({ metric, unit, value, want }) => {
  const { format, legend } = unitOf(metric, { unit });
  expect(format(value) + legend).toBe(want);
});

test.each([
  { measured: ["plugin_memory_bytes", "a", "b", "latency_ms"], want: "latency_ms" },
  { measured: ["plugin_memory_bytes", "a", "b"], want: "b" },
  { measured: ["plugin_memory_bytes", "z"], want: "z" },
  { measured: ["plugin_memory_bytes", "plugin_cpu_ms"], want: "plugin_cpu_ms" },
])("a plugin's first chart of $measured is $want", ({ measured, want }) => {
  expect(firstMetric("plugin", measured, new Map([["b", { warn: 1 }]]))).toBe(want);
});

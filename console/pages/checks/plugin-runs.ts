import type { Check } from "../../../shared/contracts/checks.ts";
import type { USAGE_METRICS } from "../../../shared/contracts/plugin-report.ts";
import { listResults, type Result } from "../../../shared/contracts/results.ts";
import { useRead } from "../../data/read.ts";
import { formatMetric } from "../../kit/format.ts";
import type { Scale } from "./scales.ts";

type Usage = (typeof USAGE_METRICS)[number];

export const COSTS: readonly Readonly<{ label: string; metric: Usage }>[] = [
  { label: "CPU", metric: "plugin_cpu_ms" },
  { label: "Memory", metric: "plugin_memory_bytes" },
  { label: "Network calls", metric: "plugin_network_calls" },
];

export function costOf(metrics: Result["metrics"], metric: Usage): string {
  const value = metrics[metric];
  return value === undefined ? "–" : formatMetric(metric, value);
}

/** With its report. Unset for a check of another type. */
export function useNewestRun({ name, type }: Check): Result | undefined {
  const { data, isPlaceholderData } = useRead(
    listResults,
    { name, runs: "all", reports: true, limit: 1 },
    { topics: ["results"], paceMs: 2000, enabled: type === "plugin" },
  );
  return isPlaceholderData ? undefined : data?.results[0];
}

/** By metric. A run that fails often measures nothing, so the last good one fills in for it. */
export function useScales(check: Check): ReadonlyMap<string, Scale> {
  const { data, isPlaceholderData } = useRead(
    listResults,
    { name: check.name, status: "OK", reports: true, limit: 1 },
    { topics: [], enabled: check.type === "plugin" },
  );
  const runs = [isPlaceholderData ? undefined : data?.results[0], useNewestRun(check)];
  return new Map(runs.flatMap((run) => Object.entries(run?.report?.scales ?? {})));
}

import { USAGE_METRICS, type PluginReport } from "../../../shared/contracts/plugin-report.ts";
import type { CheckType } from "../../../shared/contracts/probes.ts";
import type { Tone } from "../../kit/badge.tsx";
import { formatBps, formatBytes, formatMetric, formatMs, formatNumber } from "../../kit/format.ts";

export type Scale = PluginReport["scales"][string];
export type Level = Readonly<{ label: string; tone: Tone; value: number }>;
type Format = (value: number) => string;

const LATENCY = "latency_ms";
/** A longer unit does not fit beside the axis, and goes in the legend. */
const MAX_AXIS_UNIT = 3;

/** A plugin's values may all be far below one, where `formatNumber` gives 0. */
export function formatValue(value: number): string {
  return Math.abs(value) < 1 ? String(Number(value.toPrecision(3))) : formatNumber(value);
}

const UNITS = new Map<string, Format>([
  ["us", (value) => formatMs(value / 1000)],
  ["ms", formatMs],
  ["s", (value) => formatMs(value * 1000)],
  ["seconds", (value) => formatMs(value * 1000)],
  ["B", formatBytes],
  ["bytes", formatBytes],
  ["bps", formatBps],
  ["%", (value) => `${formatValue(value)}%`],
  ["percent", (value) => `${formatValue(value)}%`],
  // Perfdata's mark of a counter.
  ["c", formatValue],
]);

/** How to write a metric's values, and what its legend must add. */
export function unitOf(metric: string, { unit }: Scale = {}): Readonly<{ format: Format; legend: string }> {
  if (!unit) return { format: (value) => formatMetric(metric, value), legend: "" };
  const known = UNITS.get(unit);
  if (known) return { format: known, legend: "" };
  if (unit.length > MAX_AXIS_UNIT) return { format: formatValue, legend: ` (${unit})` };
  return { format: (value) => `${formatValue(value)} ${unit}`, legend: "" };
}

export function levelsOf({ warn, crit }: Scale = {}): Level[] {
  const levels = [
    { label: "Warning at", tone: "warning", value: warn },
    { label: "Critical at", tone: "critical", value: crit },
  ] as const;
  return levels.flatMap(({ value, ...look }) => (value === undefined ? [] : { ...look, value }));
}

/** The one to chart first. Of a plugin's, one with a level is likeliest to be what it judges by. */
export function firstMetric(
  type: CheckType,
  measured: readonly string[],
  scales: ReadonlyMap<string, Scale>,
): string {
  if (type === "snmp") return "value";
  if (type !== "plugin" || measured.includes(LATENCY)) return LATENCY;
  const own = measured.filter((name) => !USAGE_METRICS.some((usage) => usage === name)).sort();
  return own.find((name) => levelsOf(scales.get(name)).length > 0) ?? own[0] ?? USAGE_METRICS[0];
}

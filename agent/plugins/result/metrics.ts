import { USAGE_METRICS, type PluginReport } from "../../../shared/contracts/plugin-report.ts";
import type { Outcome } from "../contract.ts";
import { levelOf, parsePerfdata } from "./perfdata.ts";
import { numberOf, type Fields, type Reading } from "./reading.ts";

/** With the host's own three, as many as the link takes in one answer. */
const MAX_OWN_METRICS = 100 - USAGE_METRICS.length;
/** Entries that are looked at, with those that are skipped. */
const MAX_ENTRIES = 1000;
/** Of all results together. */
const MAX_PERFDATA_LENGTH = 16 * 1024;
const MAX_NAME_LENGTH = 64;
const STORABLE_NAME = /^[a-z]\w{0,63}$/;
const LEVELS = [
  ["warn", "warning"],
  ["crit", "critical"],
  ["min", "min"],
  ["max", "max"],
] as const;

type Scale = PluginReport["scales"][string];

/** `Response time` becomes `response_time`, and `5xx` becomes `metric_5xx`. */
function storableName(name: string): string {
  if (STORABLE_NAME.test(name)) return name;
  const words =
    name
      .normalize("NFKD")
      .replace(/\p{M}/gu, "")
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? [];
  return (/^[a-z]/.test(words[0] ?? "") ? words : ["metric", ...words]).join("_").slice(0, MAX_NAME_LENGTH);
}

function scaleOf(entry: Fields, reading: Reading): Scale {
  const unit = reading.scalar(entry.unit ?? entry.u, 32, "a metric's unit");
  const scale: Scale = unit ? { unit } : {};
  for (const [key, alias] of LEVELS) {
    const level = levelOf(entry[key] ?? entry[alias]);
    if (level !== undefined) scale[key] = level;
  }
  return scale;
}

function perfdataOf(text: string, reading: Reading): Fields[] {
  // The last item of a text that was cut may have lost digits.
  const isCut = text.endsWith("…");
  const { metrics, isWhole } = parsePerfdata(isCut ? text.slice(0, text.lastIndexOf(" ") + 1) : text);
  if (isCut) reading.note(`only ${MAX_PERFDATA_LENGTH} characters of perfdata are read`);
  else if (!isWhole) reading.note("part of perfdata was left out: it must be like time=0.2s;1;5");
  return metrics;
}

function* entriesOf(results: readonly Fields[], reading: Reading): Generator<Fields> {
  let room = MAX_PERFDATA_LENGTH;
  for (const result of results) {
    yield* reading.objects(result.metrics, MAX_ENTRIES, "metrics");
    const text = reading.scalar(result.perfdata, Math.max(room, 1), "perfdata");
    if (!text) continue;
    room -= text.length;
    yield* perfdataOf(text, reading);
  }
}

/** Of two values under one name, the first counts. */
export function metricsOf(
  results: readonly Fields[],
  usage: Outcome["usage"],
  reading: Reading,
): Readonly<{ metrics: Record<string, number>; scales: Record<string, Scale> }> {
  const metrics: Record<string, number> = {};
  const scales: Record<string, Scale> = {};
  const written = new Map<string, number>();
  let seen = 0;
  for (const entry of entriesOf(results, reading)) {
    const label = entry.name ?? entry.metric ?? entry.metric_name ?? entry.metricName;
    const name = reading.scalar(label, 256, "a metric's name")?.trim();
    const value = numberOf(entry.value ?? entry.val ?? entry.metric_value ?? entry.metricValue);
    seen += 1;
    if (seen > MAX_ENTRIES || (written.size === MAX_OWN_METRICS && !written.has(name ?? ""))) {
      reading.note(`only ${MAX_OWN_METRICS} metrics are kept`);
      break;
    }
    if (!name || value === undefined) {
      reading.note(name ? `the metric ${name} has no number as its value` : "a metric has no name");
      continue;
    }
    if (written.has(name)) {
      if (written.get(name) !== value) reading.note(`the metric ${name} has several values; one is kept`);
      continue;
    }
    const base = storableName(name);
    if (USAGE_METRICS.some((reserved) => reserved === base)) {
      reading.note(`the metric ${base} was left out: the agent writes that one`);
      continue;
    }
    let stored = base;
    for (let copy = 2; Object.hasOwn(metrics, stored); copy++) {
      stored = `${base.slice(0, MAX_NAME_LENGTH - 3)}_${copy}`;
    }
    written.set(name, value);
    metrics[stored] = value;
    const scale = scaleOf(entry, reading);
    if (Object.keys(scale).length > 0) scales[stored] = scale;
  }
  metrics.plugin_cpu_ms = Math.round(usage.cpuMs * 1000) / 1000;
  metrics.plugin_memory_bytes = usage.peakMemoryBytes;
  metrics.plugin_network_calls = usage.networkCalls;
  return { metrics, scales };
}

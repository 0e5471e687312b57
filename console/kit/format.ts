import { NONE, formatCount, formatNumber, formatBytes } from "../../shared/contracts/amounts.ts";

export { formatBps, formatBytes, formatCount, formatNumber } from "../../shared/contracts/amounts.ts";

// Swedish is the locale that writes dates as ISO 8601 does.
const dateTime = new Intl.DateTimeFormat("sv", { dateStyle: "short", timeStyle: "medium" });

export function countOf(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatRate(perSecond: number): string {
  return `${formatNumber(perSecond)}/s`;
}

export function formatMs(ms: number | null | undefined): string {
  if (ms === null || ms === undefined) return NONE;
  if (ms < 0.1) return `${Number(ms.toFixed(3))} ms`;
  return ms >= 999.5 ? `${formatNumber(ms / 1000)} s` : `${formatNumber(ms)} ms`;
}

/** A load. One that is slight must not read as none. */
export function formatPercent(percent: number | null | undefined): string {
  if (percent === null || percent === undefined) return NONE;
  return percent > 0 && percent < 1 ? "<1%" : `${Math.round(percent)}%`;
}

/** Those of the parts that are known, on one line. */
export function listed(...parts: readonly (string | false | null | undefined)[]): string {
  return parts.filter(Boolean).join(" · ");
}

/** Rounds down: an uptime with any failure in it must not read 100%. */
export function formatUptime(percent: number | null | undefined): string {
  if (percent === null || percent === undefined) return NONE;
  return `${Math.floor(percent * 100 + 1e-9) / 100}%`;
}

/** A metric's name ends in its unit. */
export function formatMetric(name: string, value: number): string {
  if (name.endsWith("_ms")) return formatMs(value);
  if (name.endsWith("_bytes")) return formatBytes(value);
  if (name.endsWith("_percent")) return `${formatNumber(value)}%`;
  return name.endsWith("_days") ? `${formatNumber(value)} d` : formatNumber(value);
}

/** `first_byte_ms` gives "First byte". */
export function metricLabel(name: string): string {
  const words = name
    .replace(/_(ms|bytes|percent|days)$/, "")
    .replaceAll("_", " ")
    .replace(/\b(cpu|dns|tls|http)\b/g, (word) => word.toUpperCase());
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** In the largest unit that leaves a useful number. */
export function formatSpan(ms: number): string {
  const seconds = Math.floor(Math.abs(ms) / 1000);
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)}h` : `${Math.floor(seconds / 86_400)}d`;
}

/** In the browser's time zone. */
export function formatTime(time: string | number): string {
  return dateTime.format(new Date(time));
}

/** `[0, 1, 2, 5]` gives "0–2, 5". */
export function formatRanges(numbers: readonly number[]): string {
  const runs: [first: number, last: number][] = [];
  for (const number of numbers.toSorted((a, b) => a - b)) {
    const run = runs.at(-1);
    if (run?.[1] === number - 1) run[1] = number;
    else runs.push([number, number]);
  }
  return runs.map(([first, last]) => (first === last ? `${first}` : `${first}–${last}`)).join(", ") || NONE;
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function capitalised(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

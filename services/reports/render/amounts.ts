import { NONE, formatBps, formatBytes, formatCount } from "../../../shared/contracts/amounts.ts";
import type { Cell } from "../../../shared/contracts/report-facts.ts";

const fine = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

const SPANS = [
  ["d", 86_400],
  ["h", 3600],
  ["m", 60],
  ["s", 1],
] as const;

/** In its two largest units, as `3d 4h`. */
function formatSeconds(seconds: number): string {
  const whole = Math.round(seconds);
  const parts = SPANS.map(([unit, size], index) => ({
    unit,
    count: Math.floor((whole % (SPANS[index - 1]?.[1] ?? Infinity)) / size),
  }));
  const first = parts.findIndex(({ count }) => count > 0);
  if (first < 0) return "0s";
  return parts
    .slice(first, first + 2)
    .flatMap(({ unit, count }) => (count > 0 ? `${count}${unit}` : []))
    .join(" ");
}

const FORMATS = {
  count: formatCount,
  bytes: formatBytes,
  bps: formatBps,
  seconds: formatSeconds,
  percent: (percent: number) => (percent > 0 && percent < 0.05 ? "<0.1%" : `${percent.toFixed(1)}%`),
  fine_percent: (percent: number) => `${fine.format(percent)}%`,
  /** Rounds down: with any failure it must not read 100%. */
  availability: (percent: number) =>
    percent === 100 ? "100%" : `${Math.min(Math.floor(percent * 1000 + 1e-6) / 1000, 99.999).toFixed(3)}%`,
};
export type Amount = keyof typeof FORMATS;

export function formatted(amount: Amount, value: Cell | undefined): string {
  return typeof value === "number" ? FORMATS[amount](value) : NONE;
}

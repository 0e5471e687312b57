import { SrqlError, type Word } from "./errors.ts";
import { unquote } from "./tokens.ts";

export const DAY_MS = 86_400_000;

/** Milliseconds since the epoch. Both ends are inclusive. */
export type TimeRange = Readonly<{ from: number; to: number }>;

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
  [/^(d|days?)$/, DAY_MS],
  [/^(w|weeks?)$/, 7 * DAY_MS],
  [/^(y|years?)$/, 365 * DAY_MS],
];

/** Milliseconds in `15m` or `3 days`. */
export function parseSpan(text: string): number | undefined {
  const [, count, unit = ""] = /^(\d{1,9})[\s_-]?([a-z]+)$/.exec(text.trim().toLowerCase()) ?? [];
  const size = UNITS.find(([names]) => names.test(unit))?.[1];
  return size === undefined ? undefined : Number(count) * size;
}

const INSTANT = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d{1,9})?(Z|[+-]\d\d:\d\d)?$/;

/** RFC 3339, or `YYYY-MM-DD HH:MM:SS` in UTC. */
export function parseInstant(text: string): number | undefined {
  const [, date, time = "", fraction = "", zone = "Z"] = INSTANT.exec(text.toUpperCase()) ?? [];
  if (date === undefined) return undefined;
  const instant = Date.parse(`${date}T${time}${fraction.slice(0, 4)}${zone}`);
  // Date.parse takes 30 February for a day in March.
  const exists = !Number.isNaN(instant) && new Date(`${date}T00:00:00Z`).toISOString().startsWith(date);
  return exists ? instant : undefined;
}

/** Milliseconds in `last_15m`. */
export function parseAgo(text: string): number | undefined {
  return parseSpan(text.replace(/^\s*last[\s_-]*/i, ""));
}

/** `last_15m`, `today` or `yesterday`. */
export function parseRelative(text: string, now: number): TimeRange | undefined {
  const lower = text.trim().toLowerCase();
  const midnight = now - (now % DAY_MS);
  if (lower === "today") return { from: midnight, to: now };
  if (lower === "yesterday") return { from: midnight - DAY_MS, to: midnight };
  const span = parseAgo(text);
  return span === undefined ? undefined : { from: now - span, to: now };
}

/** The value of `time:`. */
export function parseWindow(token: Word, now: number, maxDays: number): TimeRange {
  const text = unquote(token.text.slice(token.text.indexOf(":") + 1));
  const bound = (typed: string): number | undefined => {
    if (typed.trim() === "") return undefined;
    const instant = parseInstant(unquote(typed.trim()));
    if (instant !== undefined) return instant;
    throw new SrqlError("a bound takes a date and a time, such as 2026-03-02T08:00:00Z", token);
  };

  let range = parseRelative(text, now);
  const [, start, end] = /^\[([^,]*),([^,]*)\]$/.exec(text) ?? [];
  if (start !== undefined && end !== undefined && `${start}${end}`.trim() !== "") {
    const to = bound(end) ?? now;
    range = { from: bound(start) ?? to - maxDays * DAY_MS, to };
  }
  if (!range)
    throw new SrqlError("expected last_15m (s, m, h, d, w or y), today, yesterday or [start,end]", token);
  if (range.from > range.to) throw new SrqlError("the start is after the end", token);
  if (range.to - range.from > maxDays * DAY_MS) {
    throw new SrqlError(`this query can span at most ${maxDays} days`, token);
  }
  return range;
}

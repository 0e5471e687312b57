import { LRUCache } from "lru-cache";
import { DAY_MS } from "../../shared/srql/time.ts";

// A date is held as the time at which it starts in UTC, so that `Date` can count days and months.

const QUARTER_HOUR_MS = 900_000;

const clocks = new LRUCache<string, Intl.DateTimeFormat>({
  max: 100,
  // Swedish is the locale that writes dates as ISO 8601 does.
  memoMethod: (timeZone) =>
    new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "short" }),
});

/** What a zone's clocks read, as `2026-03-29 08:00`. */
export function wallClock(time: number, zone: string): string {
  return clocks.memo(zone).format(time);
}

export function dateAt(time: number, zone: string): number {
  return Date.parse(wallClock(time, zone).slice(0, 10));
}

/** The first moment of a date. That is not midnight where the clocks skip it. */
export function startOfDay(date: number, zone: string): number {
  let [before, within] = [(date - DAY_MS) / QUARTER_HOUR_MS, (date + DAY_MS) / QUARTER_HOUR_MS];
  while (within - before > 1) {
    const middle = Math.floor((before + within) / 2);
    if (dateAt(middle * QUARTER_HOUR_MS, zone) < date) before = middle;
    else within = middle;
  }
  return within * QUARTER_HOUR_MS;
}

const MONTHS = { month: 1, quarter: 3, year: 12 };
export type Unit = "day" | "week" | keyof typeof MONTHS;

/** The first date of the unit that is `shift` units from the one around `date`. A week starts on Monday. */
export function firstDateOf(unit: Unit, date: number, shift: number): number {
  const day = new Date(date);
  if (unit === "day") return date + shift * DAY_MS;
  if (unit === "week") return date + (7 * shift - ((day.getUTCDay() + 6) % 7)) * DAY_MS;
  return Date.UTC(
    day.getUTCFullYear(),
    (Math.floor(day.getUTCMonth() / MONTHS[unit]) + shift) * MONTHS[unit],
  );
}

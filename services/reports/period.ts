import { invalid } from "../../shared/contracts/errors.ts";
import {
  CALENDAR_PERIODS,
  DEFAULT_PERIOD,
  MAX_PERIOD_DAYS,
  type ReportContent,
} from "../../shared/contracts/reports.ts";
import { DAY_MS, parseAgo } from "../../shared/srql/time.ts";
import { dateAt, firstDateOf, startOfDay, type Unit } from "./calendar.ts";

const HOUR_MS = 3_600_000;
const EARLIEST = Date.UTC(2000, 0);

/** From `from`, up to but not including `to`. */
export type Period = Readonly<{ from: number; to: number }>;
export type Asked = Pick<ReportContent, "period" | "from" | "to" | "timezone">;

const NAMED: Readonly<Record<(typeof CALENDAR_PERIODS)[number], readonly [Unit, shift: number]>> = {
  today: ["day", 0],
  yesterday: ["day", -1],
  this_week: ["week", 0],
  last_week: ["week", -1],
  this_month: ["month", 0],
  last_month: ["month", -1],
  this_quarter: ["quarter", 0],
  last_quarter: ["quarter", -1],
  this_year: ["year", 0],
  last_year: ["year", -1],
};

function refuse(field: string, message: string): never {
  throw invalid([{ field, message }]);
}

function named(period: string, zone: string, now: number): Period {
  const calendar = CALENDAR_PERIODS.find((each) => each === period);
  if (calendar) {
    const [unit, shift] = NAMED[calendar];
    const start = (by: number): number => startOfDay(firstDateOf(unit, dateAt(now, zone), by), zone);
    return { from: start(shift), to: Math.min(now, start(shift + 1)) };
  }
  const spanMs = period.startsWith("last_") ? parseAgo(period) : undefined;
  if (!spanMs)
    refuse("period", `must be one of ${CALENDAR_PERIODS.join(", ")}, or a span such as last_24h or last_30d`);
  if (spanMs > MAX_PERIOD_DAYS * DAY_MS) refuse("period", `can span at most ${MAX_PERIOD_DAYS} days`);
  return { from: now - spanMs, to: now };
}

function timeOf(field: string, bound: string, zone: string, daysLater: number): number {
  const time = Date.parse(bound);
  if (time < EARLIEST) refuse(field, "must be in the year 2000 or later");
  return bound.includes("T") ? time : startOfDay(time + daysLater * DAY_MS, zone);
}

/** What a report covers when it is made at `now`. It never reaches into the future. */
export function periodOf({ period, from, to, timezone }: Asked, now: number): Period {
  if (from === undefined) {
    if (to !== undefined)
      refuse("from", "is required with to; expected a date or a time, such as 2026-01-01");
    return named(period ?? DEFAULT_PERIOD, timezone, now);
  }
  if (period !== undefined) refuse("period", "cannot be set together with from; keep one of them");
  const start = timeOf("from", from, timezone, 0);
  if (start >= now) refuse("from", "must be in the past");
  const isOpen = to === undefined || Date.parse(to) > now + DAY_MS;
  const end = isOpen ? now : Math.min(now, timeOf("to", to, timezone, 1));
  if (end <= start) refuse("to", "must be after from");
  if (end - start > MAX_PERIOD_DAYS * DAY_MS)
    refuse("from", `can be at most ${MAX_PERIOD_DAYS} days before to`);
  return { from: start, to: end };
}

/** Whether it ends where the calendar says, and not when the report is made. */
export function isClosed({ period }: Asked): boolean {
  return CALENDAR_PERIODS.some((each) => each === period && NAMED[each][1] < 0);
}

export type Steps = Readonly<{ unit: "hour" | "day" | "week"; starts: number[] }>;

/** The columns of a period's charts. The first and the last may be partial. */
export function stepsOf({ from, to }: Period, zone: string): Steps {
  const days = (to - from) / DAY_MS;
  const unit = days <= 3 ? "hour" : days <= 93 ? "day" : "week";
  const starts = [from];
  for (let shift = 1; ; shift++) {
    const next =
      unit === "hour"
        ? (Math.floor(from / HOUR_MS) + shift) * HOUR_MS
        : startOfDay(firstDateOf(unit, dateAt(from, zone), shift), zone);
    if (next >= to) return { unit, starts };
    starts.push(next);
  }
}

import { cronOf } from "../../shared/cron.ts";
import type { ReportSpec } from "../../shared/contracts/reports.ts";
import { periodOf, type Asked, type Period } from "./period.ts";

/** After downtime, a report makes up for this many of its times. */
export const MAX_CAUGHT_UP = 7;

type Scheduled = Asked & Readonly<{ cron: string }>;

export function nextRunOf(
  { cron, timezone }: Pick<ReportSpec, "cron" | "timezone">,
  now: number,
): Date | null {
  return cron === undefined ? null : new Date(cronOf(cron, timezone).next(now));
}

/** The latest times from `first` to `now`. It looks back ever further, so a long gap costs no more than a short one. */
function latestTimes({ cron, timezone }: Scheduled, first: number, now: number): number[] {
  const schedule = cronOf(cron, timezone);
  for (let backMs = 1000; ; backMs *= 2) {
    const after = Math.max(first - 1, now - backMs);
    const times: number[] = [];
    for (let time = schedule.next(after); time <= now; time = schedule.next(time)) times.push(time);
    if (times.length >= MAX_CAUGHT_UP || after < first) return times.slice(-MAX_CAUGHT_UP);
  }
}

/** The periods that are owed since `first`, oldest first: each as it was at its own time, and none twice. */
export function periodsDue(report: Scheduled, first: number, now: number): Period[] {
  const periods = latestTimes(report, first, now).map((time) => periodOf(report, time));
  return [...new Map(periods.map((period) => [period.from, period])).values()];
}

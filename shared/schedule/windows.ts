import { durationMs } from "../contracts/duration.ts";
import type { WindowSpec } from "../contracts/muting.ts";
import { cronOf } from "../cron.ts";

export type Window = Readonly<{ startsAt: number; endsAt: number }>;

/**
 * The window that is open at `nowMs`, or else the next; its end is outside it. A duration is elapsed time,
 * whatever the clocks do. Of windows that overlap it is the oldest, so ask again when that ends.
 */
export function windowAt(spec: WindowSpec, nowMs: number): Window | undefined {
  const lengthMs = durationMs(spec.duration);
  const startsAt =
    spec.cron === undefined
      ? Date.parse(spec.starts_at ?? "")
      : cronOf(spec.cron, spec.timezone).next(nowMs - lengthMs);
  return startsAt + lengthMs > nowMs ? { startsAt, endsAt: startsAt + lengthMs } : undefined;
}

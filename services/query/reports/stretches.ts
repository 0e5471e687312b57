import type { WindowSpec } from "../../../shared/contracts/muting.ts";
import { windowAt } from "../../../shared/schedule/windows.ts";
import type { Span } from "./gathering.ts";

/** What a maintenance window said from one edit to the next. `replacedAt` is infinite for what it says now. */
export type Edition = Readonly<{ spec: WindowSpec; writtenAt: number; replacedAt: number }>;

/**
 * When an edition held within a period, in order. A recurring one holds from when it was written, or saving it would
 * change every past month. One that happens once may be entered afterwards.
 */
export function* stretchesOf({ spec, writtenAt, replacedAt }: Edition, period: Span): Generator<Span> {
  const end = Math.min(period.to, replacedAt);
  let from = spec.cron === undefined ? period.from : Math.max(period.from, writtenAt);
  while (from < end) {
    const window = windowAt(spec, from);
    if (!window || window.startsAt >= end) return;
    yield { from: Math.max(from, window.startsAt), to: Math.min(end, window.endsAt) };
    from = window.endsAt;
  }
}

/** In order, with those that overlap or touch made one. */
export function merged(stretches: readonly Span[]): Span[] {
  const result: Span[] = [];
  for (const next of stretches.toSorted((a, b) => a.from - b.from)) {
    const last = result.at(-1);
    if (last && next.from <= last.to) result[result.length - 1] = { ...last, to: Math.max(last.to, next.to) };
    else result.push(next);
  }
  return result;
}

export function within(stretches: readonly Span[], span: Span): Span[] {
  return stretches
    .filter(({ from, to }) => from < span.to && to > span.from)
    .map(({ from, to }) => ({ from: Math.max(from, span.from), to: Math.min(to, span.to) }));
}

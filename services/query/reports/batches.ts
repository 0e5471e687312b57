import { HOUR_MS, floorTo, type Span } from "./gathering.ts";
import type { Cohort } from "./maintenance.ts";
import { within } from "./stretches.ts";

/** A ClickHouse server takes 128 KiB in one parameter. An hour has at most 1,800 stretches, so one always fits. */
const LIMITS = { checks: 2000, nameBytes: 96 * 1024, stretches: 2000 };

/** What one statement counts: some checks during a span. */
export type Batch = Readonly<{ span: Span; cohorts: readonly Cohort[] }>;

/** Each check's every moment is in exactly one batch. Spans are only ever split on the hour. */
export function* batchesOf(cohorts: readonly Cohort[], span: Span, limits = LIMITS): Generator<Batch> {
  const crowded: Cohort[] = [];
  const middle = floorTo(HOUR_MS, (span.from + span.to + HOUR_MS) / 2);
  const canSplit = span.from < middle && middle < span.to;
  let batch: (Cohort & { names: string[] })[] = [];
  let used = { checks: 0, nameBytes: 0, stretches: 0 };

  for (const cohort of cohorts) {
    const stretches = within(cohort.stretches, span);
    if (stretches.length > limits.stretches && canSplit) {
      crowded.push(cohort);
      continue;
    }
    let names: string[] | undefined;
    for (const name of cohort.names) {
      const nameBytes = Buffer.byteLength(name) + "'',".length;
      const isFull =
        used.checks === limits.checks ||
        used.nameBytes + nameBytes > limits.nameBytes ||
        (!names && used.stretches + stretches.length > limits.stretches);
      if (isFull && batch.length > 0) {
        yield { span, cohorts: batch };
        [batch, names, used] = [[], undefined, { checks: 0, nameBytes: 0, stretches: 0 }];
      }
      if (!names) {
        names = [];
        batch.push({ names, stretches });
        used.stretches += stretches.length;
      }
      names.push(name);
      used.checks++;
      used.nameBytes += nameBytes;
    }
  }
  if (batch.length > 0) yield { span, cohorts: batch };
  if (crowded.length === 0) return;
  yield* batchesOf(crowded, { from: span.from, to: middle }, limits);
  yield* batchesOf(crowded, { from: middle, to: span.to }, limits);
}

/** Where single rows are still kept, and which hours of them their rollups lack. */
export type Stored = Readonly<{ rawSince: number; pending: readonly number[] }>;

/** The hours of a span to read from single rows: those that are pending, or that one of these times cuts in two. */
export function rawHours(span: Span, times: readonly number[], { rawSince, pending }: Stored): number[] {
  const cut = [span.from, span.to, ...times].filter((time) => time % HOUR_MS !== 0);
  return [...new Set([...pending, ...cut.map((time) => floorTo(HOUR_MS, time))])].filter(
    (hour) => hour >= rawSince && hour + HOUR_MS > span.from && hour < span.to,
  );
}

import { chunks } from "../../../shared/collections.ts";
import { HOUR_MS, floorTo, type Span } from "./gathering.ts";
import { within } from "./stretches.ts";

/** A ClickHouse server takes 128 KiB in one parameter. An hour has at most 1,800 stretches, so one always fits. */
const LIMITS = { checks: 2000, nameBytes: 96 * 1024, stretches: 3000 };

/** When a check was in maintenance. */
export type Timeline = Readonly<{ name: string; stretches: readonly Span[] }>;

/** Checks that have the same maintenance. */
type Cohort = Readonly<{ names: readonly string[]; stretches: readonly Span[] }>;

/** What one statement counts: some checks during a span. */
export type Batch = Readonly<{ span: Span; cohorts: readonly Cohort[] }>;

/**
 * Each check's every moment is in exactly one batch, and spans are only ever split on the hour. The checks come in the
 * order of their names, and a batch keeps to neighbours, which share what is read from disk. Batches of whole cohorts
 * each read the whole table, which for 100,000 checks took 3.7 s a batch.
 */
export function* batchesOf(timelines: readonly Timeline[], span: Span, limits = LIMITS): Generator<Batch> {
  for (const neighbours of chunks(timelines, limits.checks)) {
    const cohorts = [...Map.groupBy(neighbours, ({ stretches }) => stretches)].map(
      ([stretches, members]) => ({
        names: members.map(({ name }) => name),
        stretches,
      }),
    );
    yield* packed(cohorts, span, limits);
  }
}

function* packed(cohorts: readonly Cohort[], span: Span, limits: typeof LIMITS): Generator<Batch> {
  const crowded: Cohort[] = [];
  const middle = floorTo(HOUR_MS, (span.from + span.to + HOUR_MS) / 2);
  const canSplit = span.from < middle && middle < span.to;
  let batch: (Cohort & { names: string[] })[] = [];
  let used = { nameBytes: 0, stretches: 0 };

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
        used.nameBytes + nameBytes > limits.nameBytes ||
        (!names && used.stretches + stretches.length > limits.stretches);
      if (isFull && batch.length > 0) {
        yield { span, cohorts: batch };
        [batch, names, used] = [[], undefined, { nameBytes: 0, stretches: 0 }];
      }
      if (!names) {
        names = [];
        batch.push({ names, stretches });
        used.stretches += stretches.length;
      }
      names.push(name);
      used.nameBytes += nameBytes;
    }
  }
  if (batch.length > 0) yield { span, cohorts: batch };
  if (crowded.length === 0) return;
  yield* packed(crowded, { from: span.from, to: middle }, limits);
  yield* packed(crowded, { from: middle, to: span.to }, limits);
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

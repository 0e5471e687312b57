import { sum } from "../collections.ts";
import type { Traffic } from "../contracts/cluster.ts";
import type { TrafficSample } from "../contracts/node.ts";

const SLICE_MS = 5000;
const SLICES = 6;
/** Each bucket is 9% wider than the one before, which bounds the error of a percentile. */
const BUCKETS_PER_DOUBLING = 8;
const SHORTEST_MS = 0.01;

type Slice = { index: number; errors: number; histogram: Map<number, number> };

/** Rate, errors and latency over the last 30 seconds. */
export class TrafficWindow {
  readonly #now: () => number;
  readonly #since: number;
  #slices: Slice[] = [];

  constructor(now: () => number = () => performance.now()) {
    this.#now = now;
    this.#since = now();
  }

  add(durationMs: number, failed: boolean): void {
    const index = Math.floor(this.#now() / SLICE_MS);
    let slice = this.#slices.at(-1);
    if (slice?.index !== index) {
      slice = { index, errors: 0, histogram: new Map() };
      this.#slices = [...this.#slices.slice(1 - SLICES), slice];
    }
    const bucket = Math.ceil(Math.log2(Math.max(durationMs, SHORTEST_MS)) * BUCKETS_PER_DOUBLING);
    slice.histogram.set(bucket, (slice.histogram.get(bucket) ?? 0) + 1);
    if (failed) slice.errors += 1;
  }

  sample(): TrafficSample {
    const now = this.#now();
    const oldest = Math.floor(now / SLICE_MS) - SLICES + 1;
    const slices = this.#slices.filter(({ index }) => index >= oldest);
    // A first call a moment ago is not a high rate.
    const seconds = Math.max(now - Math.max(oldest * SLICE_MS, this.#since), SLICE_MS) / 1000;
    const histogram = mergeHistograms(slices.map((slice) => [...slice.histogram]));
    return {
      rate: sum(histogram.map(([, count]) => count)) / seconds,
      error_rate: sum(slices.map(({ errors }) => errors)) / seconds,
      histogram,
    };
  }
}

type Histogram = TrafficSample["histogram"];

function mergeHistograms(histograms: readonly Histogram[]): Histogram {
  const merged = new Map<number, number>();
  for (const [bucket, count] of histograms.flat()) merged.set(bucket, (merged.get(bucket) ?? 0) + count);
  return [...merged].sort(([a], [b]) => a - b);
}

export function rounded(value: number): number {
  return Number(value.toPrecision(4));
}

export function summarize(samples: readonly TrafficSample[]): Traffic {
  const histogram = mergeHistograms(samples.map((sample) => sample.histogram));
  let remaining = 0.95 * sum(histogram.map(([, count]) => count));
  const p95 = histogram.find(([, count]) => (remaining -= count) <= 0);
  return {
    rate: rounded(sum(samples.map(({ rate }) => rate))),
    error_rate: rounded(sum(samples.map(({ error_rate }) => error_rate))),
    p95_ms: p95 ? rounded(2 ** (p95[0] / BUCKETS_PER_DOUBLING)) : null,
  };
}

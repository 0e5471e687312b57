import { z } from "zod";
import { durationMs } from "../../../shared/contracts/duration.ts";
import type { FlowMetricSpec } from "../../../shared/contracts/flow-metrics.ts";

/** Bytes, packets and flows. */
const amounts = z.tuple([z.number(), z.number(), z.number()]);
export type Amounts = z.output<typeof amounts>;

export const counters = z.object({
  /** By the text of their labels: the counts, and when each last grew. */
  series: z.record(z.string(), z.object({ amounts, at: z.number() })),
  untracked: amounts,
  /** What series had counted when they went. */
  expired: amounts,
  all: amounts,
});
export type Counters = z.output<typeof counters>;

/** What was stored between two scrapes. `groups` are the largest, largest first. */
export type Interval = Readonly<{
  seconds: number;
  all: Amounts;
  groups: readonly (readonly [labels: string, amounts: Amounts])[];
}>;

/** Flows are stored about once a second, so between two closer scrapes any of them would look fast. */
const SHORTEST_RATE_SECONDS = 1;

export const NOTHING: Amounts = [0, 0, 0];
export const NO_COUNTERS: Counters = { series: {}, untracked: NOTHING, expired: NOTHING, all: NOTHING };

function plus(one: Amounts, other: Amounts, sign = 1): Amounts {
  return [one[0] + sign * other[0], one[1] + sign * other[1], one[2] + sign * other[2]];
}

/** Every flow counts once: in its series, or else as untracked. It does no I/O. */
export function advance(before: Counters, interval: Interval, spec: FlowMetricSpec, now: number): Counters {
  const series = new Map(Object.entries(before.series));
  const seconds = Math.max(interval.seconds, SHORTEST_RATE_SECONDS);
  const isFastEnough = ([bytes, packets]: Amounts): boolean =>
    8 * bytes >= spec.min_bps * seconds && packets >= spec.min_pps * seconds;
  const tracked = new Map(interval.groups.filter(([, each]) => isFastEnough(each)));

  let { expired } = before;
  for (const [labels, { amounts: counted, at }] of series) {
    if (tracked.has(labels) || now - at < durationMs(spec.max_age)) continue;
    expired = plus(expired, counted);
    series.delete(labels);
  }

  let untracked = plus(before.untracked, interval.all);
  for (const [labels, added] of tracked) {
    if (!series.has(labels) && series.size >= spec.max_series) continue;
    series.set(labels, { amounts: plus(series.get(labels)?.amounts ?? NOTHING, added), at: now });
    untracked = plus(untracked, added, -1);
  }
  return { series: Object.fromEntries(series), untracked, expired, all: plus(before.all, interval.all) };
}

const REST = {
  untracked: "that were too slow, or past the limit of series",
  expired: "that series had counted when they aged out",
  all: "in all: the series, the untracked and the expired",
} as const;

export function render(name: string, { series, ...rest }: Counters): string {
  const family = (metric: string, help: string, samples: string[]): string =>
    [
      `# HELP ${metric} ${help}`,
      `# TYPE ${metric} counter`,
      ...samples.map((each) => metric + each),
      "",
    ].join("\n");
  return ["bytes", "packets", "flows"]
    .flatMap((unit, place) => [
      family(
        `rookery_flows_${name}_${unit}_total`,
        `The ${unit} of each series`,
        Object.entries(series).map(([labels, each]) => `{${labels}} ${each.amounts[place] ?? 0}`),
      ),
      ...Object.entries(REST).map(([part, help]) =>
        family(`rookery_flows_${name}_${part}_${unit}_total`, `The ${unit} ${help}`, [
          ` ${rest[part as keyof typeof REST][place] ?? 0}`,
        ]),
      ),
    ])
    .join("");
}

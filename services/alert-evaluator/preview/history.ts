import { z } from "zod";
import { quote } from "../../../shared/srql/quote.ts";
import { askAll, between, iso, listsOf, type Ask } from "../polled/ask.ts";
import { MAX_CHECKS, runningChecks, type RunningCheck } from "../polled/running-checks.ts";
import type { Replay } from "./timeline.ts";

export const MAX_EVENTS = 50_000;
const MAX_SAMPLES = 200_000;
const MAX_REPLAYED = 300;
const MAX_SAMPLES_OF_CHECK = 100_000;

export const instant = z.string().transform((text) => Date.parse(text));

const stateChange = z.object({
  time: instant,
  name: z.string(),
  partition: z.string(),
  state: z.string(),
  previous_state: z.string().nullable(),
  unmapped: z.object({ missed: z.string().optional() }).nullable(),
});
export type StateChange = z.output<typeof stateChange>;

const sample = z.object({
  timestamp: instant,
  missed: z.string().nullable(),
  value: z.number().nullable(),
});
export type Sample = z.output<typeof sample>;

export function noteCutOff({ notes }: Replay, what: string, limit: number, since: number): void {
  notes.add(`Only the newest ${limit.toLocaleString("en")} ${what} were read, back to ${iso(since)}.`);
}

export async function coveredChecks(ask: Ask, filters: string, { notes }: Replay): Promise<RunningCheck[]> {
  const { checks, more } = await runningChecks(ask, filters);
  notes.add("Checks count as they are now; those that are paused or deleted are left out.");
  if (more) notes.add(`Only the first ${MAX_CHECKS.toLocaleString("en")} checks were read.`);
  return checks;
}

/** The events that pass `filters`, oldest first, and the time from which they are complete. */
export async function stateChanges(
  ask: Ask,
  filters: string,
  replay: Replay,
  max = MAX_EVENTS,
): Promise<{ changes: StateChange[]; since: number }> {
  const query = `in:events ${filters} ${between(replay.from, replay.to)}`;
  const { rows, more } = await askAll(ask, query, max, (row) => stateChange.parse(row));
  const since = more ? (rows.at(-1)?.time ?? replay.from) : replay.from;
  if (more) noteCutOff(replay, "events", max, since);
  return { changes: rows.reverse(), since };
}

/** The names of the checks that `find` picks. It is asked for each SRQL list of them. */
export async function namesFound(
  checks: readonly RunningCheck[],
  find: (names: string) => Promise<string[]>,
): Promise<Set<string>> {
  const found: string[] = [];
  for (const names of listsOf(checks.map(({ name }) => name))) found.push(...(await find(names)));
  return new Set(found);
}

/** Reads each check's results, oldest first, for as many checks as the limits allow. */
export async function* samplesOf(
  ask: Ask,
  checks: readonly RunningCheck[],
  metric: string | undefined,
  replay: Replay,
): AsyncGenerator<Readonly<{ check: RunningCheck; samples: Sample[]; since: number }>> {
  const value = metric === undefined ? "count()" : `max(metrics.${metric})`;
  const narrow = `stats:"${value} as value by timestamp, missed" sort:timestamp:desc`;
  let left = MAX_SAMPLES;
  for (const [index, check] of checks.entries()) {
    if (left <= 0 || index === MAX_REPLAYED) {
      replay.notes.add(`Only ${index} of the ${checks.length} checks that might have fired were replayed.`);
      return;
    }
    const query = `in:services service_name:${quote(check.name)} ${between(replay.from, replay.to)} ${narrow}`;
    const { rows, more } = await askAll(ask, query, MAX_SAMPLES_OF_CHECK, (row) => sample.parse(row));
    const since = more ? (rows.at(-1)?.timestamp ?? replay.from) : replay.from;
    if (more) noteCutOff(replay, `results of ${check.name}`, MAX_SAMPLES_OF_CHECK, since);
    left -= rows.length;
    yield { check, samples: rows.reverse(), since };
  }
}

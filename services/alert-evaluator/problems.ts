import { z } from "zod";
import type { RunResult } from "../../shared/bus/results.ts";
import { MAX_CONDITIONS, readReport } from "../../shared/contracts/plugin-report.ts";
import { STATUS_RANK, status } from "../../shared/contracts/probes.ts";

/** One thing that is wrong with a check: a plugin's `condition_id`, or "" for the check as a whole. */
export const problem = z.object({
  id: z.string(),
  status,
  summary: z.string(),
  since: z.number(),
  /** The plugin set `alert_hint`. */
  urgent: z.boolean(),
});
export type Problem = z.output<typeof problem>;

type Failing = Pick<Problem, "status" | "summary" | "since"> & Readonly<{ problems?: Problem[] | undefined }>;

/** A plugin that makes up a new id for each run loses its oldest. */
const MAX_PROBLEMS = 2 * MAX_CONDITIONS;

export function problemsOf({ status, summary, since, problems }: Failing): Problem[] {
  return problems ?? [{ id: "", status, summary, since, urgent: false }];
}

/**
 * What an agent holds to be wrong once it has given `result`; undefined if no problem is named or urgent. A named
 * one ends when the plugin calls it OK, or the whole run is. A run that fails for another reason says nothing of it.
 */
export function problemsAfter(before: readonly Problem[] = [], result: RunResult): Problem[] | undefined {
  if (result.status === "OK") return undefined;
  const told = readReport(result.report)?.conditions ?? [];
  const kept = before.filter(({ id }) => id !== "" && !told.some((each) => each.id === id));
  if (told.length + kept.length === 0) return undefined;

  const failing = told.filter((each) => each.status !== "OK");
  const found = failing.length > 0 ? failing : [{ ...result, id: "", alert_hint: false }];
  const fresh = found.map(({ id, status, summary, alert_hint }) => {
    const since = before.find((each) => each.id === id)?.since ?? result.slot;
    return { id, status, summary, since, urgent: alert_hint };
  });
  return [...fresh, ...kept].slice(0, MAX_PROBLEMS);
}

/** Each problem at the worst that any agent sees; undefined if none has named any. */
export function problemsAmong(
  votes: readonly (Omit<Failing, "since"> & { slot: number })[],
): Problem[] | undefined {
  if (!votes.some(({ problems }) => problems)) return undefined;
  const all = votes.flatMap((vote) =>
    vote.status === "OK" ? [] : problemsOf({ ...vote, since: vote.slot }),
  );
  return [...Map.groupBy(all, ({ id }) => id).values()].map((seen) =>
    seen.reduce((one, other) => ({
      ...(STATUS_RANK[other.status] > STATUS_RANK[one.status] ? other : one),
      since: Math.min(one.since, other.since),
      urgent: one.urgent || other.urgent,
    })),
  );
}

/** Changes when there is news of the problems, and not with the figures in their summaries. */
export function gistOf(problems: readonly Problem[] | undefined): string {
  return problems
    ? JSON.stringify(problems.map(({ id, status, urgent }) => [id, status, urgent]).sort())
    : "";
}

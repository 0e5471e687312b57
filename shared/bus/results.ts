import { z } from "zod";
import { getOrAdd } from "../collections.ts";
import { status } from "../contracts/probes.ts";
import { missReason, trigger, type MissReason, type Trigger } from "../contracts/results.ts";
import type { Answer } from "../link.ts";
import type { Bus } from "./bus.ts";
import type { Job } from "./jobs.ts";
import { RESULTS } from "./streams.ts";

export const runResult = z.object({
  check_id: z.int(),
  rev: z.int().optional(),
  device_uid: z.string().optional(),
  check: z.string(),
  type: z.string(),
  slot: z.int(),
  trigger,
  status,
  summary: z.string(),
  missed: missReason.optional(),
  agent: z.string().optional(),
  /** Gathered while its agent was cut off, so what it says may long be over. */
  backfilled: z.literal(true).optional(),
  started_at: z.int().optional(),
  duration_ms: z.number().optional(),
  metrics: z.record(z.string(), z.number()).optional(),
  /** Of a plugin, as JSON. `readReport` reads it. */
  report: z.string().optional(),
});
export type RunResult = z.output<typeof runResult>;

export const resultsMessage = z.object({
  tenant: z.string(),
  partition: z.string(),
  items: z.array(runResult),
});

type Run = Pick<Job, "check_id" | "rev" | "device_uid" | "check" | "type" | "slot">;

export function missedResult(run: Run, by: Trigger, missed: MissReason, summary: string): RunResult {
  const { check_id, rev, device_uid, check, type, slot } = run;
  return { check_id, rev, device_uid, check, type, slot, trigger: by, status: "UNKNOWN", summary, missed };
}

export function answeredResult(run: Run, by: Trigger, agent: string, answer: Omit<Answer, "id">): RunResult {
  const { check_id, rev, device_uid, check, type, slot } = run;
  const { status, started_at, duration_ms, metrics } = answer;
  // Neither store takes NUL or half a surrogate pair, and one such result would block all behind it.
  const storable = (text: string): string => text.replaceAll("\0", " ").toWellFormed();
  return {
    check_id,
    rev,
    device_uid,
    check,
    type,
    slot,
    trigger: by,
    status,
    summary: storable(answer.summary),
    agent,
    started_at,
    duration_ms,
    metrics,
    report: answer.report && storable(answer.report),
  };
}

/** All results of one check take the same lane, so one reader sees them all. */
export async function publishResults(
  bus: Bus,
  { tenant, partition }: Readonly<{ tenant: string; partition: string }>,
  results: readonly RunResult[],
): Promise<void> {
  const lanes = new Map<number, string[]>();
  for (const result of results) {
    getOrAdd(lanes, result.check_id % RESULTS.lanes.length, () => []).push(JSON.stringify(result));
  }
  await Promise.all(
    [...lanes].map(([lane, items]) =>
      bus.publish(RESULTS, `results.${lane}.${tenant}.${partition}`, { tenant, partition }, items),
    ),
  );
}

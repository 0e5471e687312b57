import { z } from "zod";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { askAll, type Ask } from "./ask.ts";

/** How many checks one evaluation or preview looks at. */
export const MAX_CHECKS = 200_000;

const checkRow = z.object({
  name: z.string(),
  type: z.string(),
  partition: z.string(),
  target: z.string(),
  device_uid: z.string().nullable(),
  agent: z.string().nullable(),
  tags: z.record(z.string(), z.string()).nullable(),
  interval: z.string().nullable(),
  active_since: z.string(),
  status: z.string(),
  status_since: z.string().nullable(),
});
export type RunningCheck = z.output<typeof checkRow>;

/** The checks that pass `filters` and run: neither paused, nor a selection that only generates others. */
export async function runningChecks(
  ask: Ask,
  filters: string,
): Promise<{ checks: RunningCheck[]; more: boolean }> {
  const query = `${filters} in:checks paused:false !has:devices sort:name:asc`;
  const { rows, more } = await askAll(ask, query, MAX_CHECKS, (row) => checkRow.parse(row));
  return { checks: rows, more };
}

/** NaN for a cron. */
export function intervalMsOf(check: RunningCheck): number {
  return durationMs(check.interval ?? "");
}

import { z } from "zod";
import type { ClickHouse } from "../../shared/clickhouse/client.ts";
import type { Page } from "../../shared/contracts/paging.ts";
import { readReport } from "../../shared/contracts/plugin-report.ts";
import { status } from "../../shared/contracts/probes.ts";
import {
  MAX_REPORTS,
  missReason,
  trigger,
  type Result,
  type listResults,
} from "../../shared/contracts/results.ts";
import { decodeCursor, encodeCursor } from "../../shared/cursor.ts";
import { toTime } from "./spans.ts";

const row = z.object({
  slot_ms: z.number(),
  started_ms: z.number(),
  trigger,
  partition: z.string(),
  status,
  summary: z.string(),
  missed: z.union([missReason, z.literal("")]),
  agent: z.string(),
  backfilled: z.boolean(),
  duration_ms: z.number(),
  metrics: z.record(z.string(), z.number()),
  report: z.string().optional(),
});

/** Within what DateTime64 holds. */
const LATEST_MS = Date.UTC(2200, 0);
const cursorKey = z.tuple([z.int().min(0).max(LATEST_MS), trigger]);

function toResult({ slot_ms, started_ms, missed, agent, report, ...rest }: z.output<typeof row>): Result {
  return {
    ...rest,
    report: readReport(report),
    missed: missed || null,
    agent_id: agent || null,
    scheduled_at: toTime(slot_ms),
    started_at: started_ms > 0 ? toTime(started_ms) : null,
  };
}

function bound(time: string | undefined, otherwise: number): number {
  return time === undefined ? otherwise : Math.min(Math.max(Date.parse(time), 0), LATEST_MS);
}

export async function queryResults(
  clickhouse: ClickHouse,
  tenant: string,
  input: z.output<typeof listResults.input>,
): Promise<Page<Result>> {
  const { name, cursor, reports } = input;
  const limit = reports ? Math.min(input.limit, MAX_REPORTS) : input.limit;
  const [afterSlot, afterTrigger] = cursor === undefined ? [LATEST_MS, ""] : decodeCursor(cursorKey, cursor);
  const rows = await clickhouse.rows(
    row,
    `SELECT toUnixTimestamp64Milli(slot) AS slot_ms, toUnixTimestamp64Milli(started_at) AS started_ms,
       trigger, partition, status, summary, missed, agent, backfilled, duration_ms, metrics${reports ? ", report" : ""}
     FROM results FINAL
     WHERE tenant = {tenant:String} AND check_name = {name:String}
       AND slot BETWEEN fromUnixTimestamp64Milli({from:Int64}) AND fromUnixTimestamp64Milli({to:Int64})
       AND (slot < fromUnixTimestamp64Milli({afterSlot:Int64}) OR trigger < {afterTrigger:String})
       ${input.runs === "all" ? "" : "AND trigger = 'schedule'"}
       ${input.status === undefined ? "" : "AND status = {status:String}"}
     ORDER BY slot DESC, trigger DESC LIMIT {count:UInt32}`,
    {
      tenant,
      name,
      from: bound(input.from, 0),
      to: Math.min(bound(input.to, LATEST_MS), afterSlot),
      afterSlot,
      afterTrigger,
      status: input.status ?? "",
      count: limit + 1,
    },
  );
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return {
    results: rows.slice(0, limit).map(toResult),
    pagination: { limit, next_cursor: last ? encodeCursor([last.slot_ms, last.trigger]) : null },
  };
}

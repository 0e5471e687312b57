import { z } from "zod";
import type { ClickHouse } from "../../shared/clickhouse/client.ts";
import type { OutputOf } from "../../shared/contracts/action.ts";
import { status } from "../../shared/contracts/probes.ts";
import type { getActivity } from "../../shared/contracts/results.ts";
import { HOUR_MS, MEASURES_OF_RESULTS } from "./rollups.ts";
import { uptimePercent } from "../../shared/uptime.ts";
import { countsRow } from "./series.ts";
import { toTime } from "./spans.ts";

const RECENT_RUNS = 30;

const OF_LAST_DAY = `
  FROM results FINAL
  WHERE tenant = {tenant:String} AND check_name IN {names:Array(String)} AND slot >= fromUnixTimestamp64Milli({from:Int64})`;

const recentRow = z.object({
  name: z.string(),
  newest_summary: z.string(),
  recent: z.array(z.tuple([z.number(), status, z.number().nullable()])),
});

/** What a list of checks shows beside each name, for a whole page in two queries. */
export async function queryActivity(
  clickhouse: ClickHouse,
  tenant: string,
  names: readonly string[],
): Promise<OutputOf<typeof getActivity>> {
  const parameters = { tenant, names, from: Date.now() - 24 * HOUR_MS };
  const [runs, counts] = await Promise.all([
    clickhouse.rows(
      recentRow,
      `SELECT check_name AS name, argMax(summary, slot) AS newest_summary,
         groupArraySorted(${RECENT_RUNS})((
           -toUnixTimestamp64Milli(slot),
           toString(status),
           if(mapContains(metrics, 'latency_ms'), metrics['latency_ms'], nan)
         )) AS recent
       ${OF_LAST_DAY} GROUP BY name ORDER BY name`,
      parameters,
    ),
    clickhouse.rows(
      countsRow.extend({ name: z.string() }),
      `SELECT check_name AS name, ${MEASURES_OF_RESULTS} ${OF_LAST_DAY} AND trigger = 'schedule' GROUP BY name`,
      parameters,
    ),
  ]);
  const uptimes = new Map(counts.map((each) => [each.name, uptimePercent(each)]));
  return {
    checks: runs.map(({ name, newest_summary, recent }) => ({
      name,
      summary: newest_summary,
      uptime_percent: uptimes.get(name) ?? null,
      recent: recent
        .map(([negatedSlot, found, latency_ms]) => ({
          scheduled_at: toTime(-negatedSlot),
          status: found,
          latency_ms,
        }))
        .reverse(),
    })),
  };
}

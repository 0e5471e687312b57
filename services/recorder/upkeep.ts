import sql from "sql-template-tag";
import { z } from "zod";
import type { ClickHouse } from "../../shared/clickhouse/client.ts";
import type { LeaseKeeper } from "../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { durationMs } from "../../shared/contracts/duration.ts";
import { listRetiredTenants } from "../../shared/contracts/identity.ts";
import { repeat } from "../../shared/loops.ts";
import { rollUp } from "./rollups.ts";

const DAY_MS = 86_400_000;
const EVERY_MS = 60_000;
const TABLES = [
  ["results", 1, "resultRetention"],
  ["interface_samples", 1, "resultRetention"],
  ["virtual_samples", 1, "resultRetention"],
  ["result_hours", 7, "rollupRetention"],
  ["interface_hours", 7, "rollupRetention"],
  ["flows", 1, "flowRetention"],
  ["flow_sources", 1, "rollupRetention"],
  ["flow_destinations", 1, "rollupRetention"],
  ["flow_traffic_minutes", 7, "rollupRetention"],
  ["flow_traffic_hours", 7, "rollupRetention"],
  ["flow_place_minutes", 7, "rollupRetention"],
  ["flow_place_hours", 7, "rollupRetention"],
  ["events", 7, "eventRetention"],
  ["logs", 1, "logRetention"],
  ["spans", 1, "logRetention"],
  ["otlp_samples", 1, "logRetention"],
  ["bmp_events", 1, "logRetention"],
] as const;

/**
 * Drops whole partitions, which rewrites nothing and, unlike a TTL, follows the setting without a migration.
 * A replicated table passes a drop, like a deletion, on to its other replicas by itself.
 */
async function expire(
  clickhouse: ClickHouse,
  table: string,
  partitionDays: number,
  retention: string,
): Promise<void> {
  const lastStart = new Date(Date.now() - durationMs(retention) - partitionDays * DAY_MS);
  const partitions = await clickhouse.rows(
    z.object({ id: z.string().regex(/^\d{8}$/) }),
    `SELECT DISTINCT partition_id AS id FROM system.parts
     WHERE database = currentDatabase() AND table = {table:String} AND active AND partition_id <= {last:String}`,
    { table, last: lastStart.toISOString().slice(0, 10).replaceAll("-", "") },
  );
  for (const { id } of partitions) await clickhouse.run(`ALTER TABLE ${table} DROP PARTITION ID '${id}'`);
}

async function purge(clickhouse: ClickHouse, table: string, tenants: readonly string[]): Promise<void> {
  if (tenants.length === 0) return;
  const where = "WHERE tenant IN {tenants:Array(String)}";
  const left = await clickhouse.rows(z.unknown(), `SELECT 1 FROM ${table} ${where} LIMIT 1`, { tenants });
  if (left.length > 0)
    await clickhouse.run(`ALTER TABLE ${table} DELETE ${where} SETTINGS mutations_sync = 1`, { tenants });
}

/** Rollups, retention, and removing what deleted tenants left. One node does it. */
export function keepUpkeep(context: ServiceContext): LeaseKeeper {
  const { db, clickhouse, rpc, settings, log } = context;
  return context.keepLeases({
    name: "rollups and retention",
    shards: 1,
    work: ({ signal }) =>
      repeat({ what: "roll up and expire results", log, signal, everyMs: EVERY_MS }, async () => {
        // First, so that no result expires before it is in a rollup.
        await rollUp(db, clickhouse, signal);
        const retired = await rpc(listRetiredTenants, {});
        for (const [table, partitionDays, retention] of TABLES) {
          await expire(clickhouse, table, partitionDays, settings[retention]);
          await purge(clickhouse, table, retired);
        }
        const oldest = new Date(Date.now() - durationMs(settings.resultRetention));
        await db.asSystem((tx) => tx.run(sql`DELETE FROM device_readings WHERE stale_at < ${oldest}`));
      }),
  });
}

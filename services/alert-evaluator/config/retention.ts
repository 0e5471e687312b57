import sql, { type Sql } from "sql-template-tag";
import type { LeaseKeeper } from "../../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { repeat } from "../../../shared/loops.ts";
import type { Database } from "../../../shared/postgres/database.ts";

const EVERY_MS = 3_600_000;
const WEEK_MS = 7 * 86_400_000;
const ROWS_AT_ONCE = 5000;

export async function expireAlerts(db: Database, before: Date, signal: AbortSignal): Promise<void> {
  const expired: readonly (readonly [table: Sql, condition: Sql])[] = [
    [sql`alerts`, sql`status = 'resolved' AND resolved_at < ${before}`],
    [sql`silences`, sql`ends_at < ${before}`],
  ];
  for (const [table, condition] of expired) {
    const some = sql`DELETE FROM ${table} WHERE id IN (SELECT id FROM ${table} WHERE ${condition} LIMIT ${ROWS_AT_ONCE})`;
    let deleted = ROWS_AT_ONCE;
    while (deleted === ROWS_AT_ONCE && !signal.aborted) deleted = await db.asSystem((tx) => tx.run(some));
  }
}

/** Deletes resolved alerts and ended silences when their events expire, and past windows with the rollups. One node does it. */
export function keepRetention(context: ServiceContext): LeaseKeeper {
  const { db, log, settings } = context;
  return context.keepLeases({
    name: "alert retention",
    shards: 1,
    work: ({ signal }) =>
      repeat({ what: "expire old alerts", log, signal, everyMs: EVERY_MS }, async () => {
        await expireAlerts(db, new Date(Date.now() - durationMs(settings.eventRetention)), signal);
        // Rollups go a week at a time.
        const oldest = new Date(Date.now() - durationMs(settings.rollupRetention) - WEEK_MS);
        await db.asSystem((tx) => tx.run(sql`DELETE FROM past_windows WHERE replaced_at < ${oldest}`));
      }),
  });
}

import sql from "sql-template-tag";
import { z } from "zod";
import { Bell } from "../../shared/bell.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { durationMs } from "../../shared/contracts/duration.ts";
import type { Background } from "../../shared/loops.ts";
import type { Transaction } from "../../shared/postgres/database.ts";

const EVERY_MS = 600_000;
const SOONEST_MS = 1000;

async function expireConversations(tx: Transaction): Promise<string[]> {
  const tenants = await tx.rows(
    z.object({ tenant: z.string(), retention: z.string() }),
    sql`SELECT tenant, spec ->> 'retention' AS retention FROM assistant_settings`,
  );
  const limits = tenants.map(({ tenant, retention }) => ({ tenant, seconds: durationMs(retention) / 1000 }));
  return tx.column(
    z.string(),
    sql`
      WITH gone AS (
        DELETE FROM assistant_conversations AS c
        USING json_to_recordset(${JSON.stringify(limits)}) AS kept (tenant text, seconds float8)
        WHERE c.tenant = kept.tenant AND last_asked_at < now() - make_interval(secs => kept.seconds) RETURNING c.tenant
      )
      SELECT DISTINCT tenant FROM gone`,
  );
}

/** Every replica does it, as it is the same whoever does. A retention that is shortened applies at once. */
export function keepRetention(
  { db, settings, notify, onNotice }: ServiceContext,
  background: Background,
): void {
  const bell = new Bell();
  onNotice((_, topics) => {
    if (topics.includes("assistant")) bell.ring();
  });
  background.repeat("expire conversations and summaries", SOONEST_MS, async () => {
    for (const tenant of await db.asSystem(expireConversations)) notify(tenant, ["conversations"]);
    // As long as alerts are kept, and for the hour in which they count against a limit.
    const before = new Date(Date.now() - Math.max(durationMs(settings.eventRetention), durationMs("1h")));
    await db.asSystem((tx) => tx.run(sql`DELETE FROM assistant_alert_summaries WHERE asked_at < ${before}`));
    await bell.wait(EVERY_MS, background.signal);
  });
}

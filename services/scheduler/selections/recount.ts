import sql, { raw } from "sql-template-tag";
import { z } from "zod";
import { checkState } from "../../../shared/contracts/checks.ts";
import type { Availability } from "../../../shared/contracts/devices.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { STATE, WITH_STATES, WORST_FIRST } from "../check-views.ts";

/** A device is available if any check reaches it. UNKNOWN is about the agent, and says nothing of the device. */
export async function availabilityOf(tx: Transaction, uids: readonly string[]): Promise<Availability[]> {
  const rows = await tx.rows(
    z.object({ device_uid: z.string(), is_available: z.boolean().nullable() }),
    sql`
      SELECT device_uid, bool_or(
        (SELECT status <> 'CRITICAL' FROM check_states WHERE check_id = id AND status <> 'UNKNOWN')
      ) AS is_available
      FROM checks WHERE device_uid = ANY(${uids}) AND NOT paused GROUP BY 1`,
  );
  const known = new Map(rows.map((row) => [row.device_uid, row.is_available]));
  return uids.map((uid) => ({ uid, is_available: known.get(uid) ?? null }));
}

/** Stores how many checks a selection has in each status, and the worst as its own. True if that changed. */
export async function recountSelection(tx: Transaction, tenant: string, name: string): Promise<boolean> {
  const [id] = await tx.column(
    z.number(),
    sql`SELECT id FROM checks WHERE name = ${name} AND selection IS NOT NULL FOR SHARE`,
  );
  if (id === undefined) return false;
  const rows = await tx.rows(
    z.object({ state: checkState, count: z.number() }),
    sql`SELECT ${raw(STATE)} AS state, count(*) FROM ${WITH_STATES} WHERE generated_by = ${name} GROUP BY 1`,
  );
  const counts = Object.fromEntries(rows.map(({ state, count }) => [state, count]));
  const present = WORST_FIRST.filter((state) => state in counts);
  const summary = present.map((state) => `${counts[state]} ${state}`).join(", ") || "no device is selected";

  await tx.run(sql`
    INSERT INTO check_selections AS stored (check_id, tenant, counts) VALUES (${id}, ${tenant}, ${JSON.stringify(counts)})
    ON CONFLICT (check_id) DO UPDATE SET counts = excluded.counts WHERE stored.counts <> excluded.counts`);
  const changed = await tx.run(sql`
    INSERT INTO check_states AS stored (check_id, tenant, status, summary, slot, since)
    VALUES (${id}, ${tenant}, ${present[0] ?? "PENDING"}, ${summary}, 0, now())
    ON CONFLICT (check_id) DO UPDATE SET
      status = excluded.status, summary = excluded.summary,
      since = CASE WHEN stored.status = excluded.status THEN stored.since ELSE excluded.since END
    WHERE stored.summary <> excluded.summary`);
  return changed > 0;
}

/** True if it changed. */
export async function saveProblem(tx: Transaction, id: number, problem: string | null): Promise<boolean> {
  const changed = await tx.run(sql`
    INSERT INTO check_selections AS stored (check_id, tenant, problem)
    SELECT id, tenant, ${problem} FROM checks WHERE id = ${id} FOR KEY SHARE
    ON CONFLICT (check_id) DO UPDATE SET problem = excluded.problem WHERE stored.problem IS DISTINCT FROM excluded.problem`);
  return changed > 0;
}

import sql from "sql-template-tag";
import { z } from "zod";
import { checkState } from "../../../shared/contracts/checks.ts";
import type { Availability } from "../../../shared/contracts/devices.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { WITH_STATES } from "../check-views.ts";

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
    sql`
      SELECT state, count(*) FROM ${WITH_STATES} WHERE generated_by = ${name}
      GROUP BY state, severity ORDER BY severity DESC`,
  );
  const counts = Object.fromEntries(rows.map(({ state, count }) => [state, count]));
  const worst = rows[0]?.state ?? "PENDING";
  const summary = rows.map(({ state, count }) => `${count} ${state}`).join(", ") || "no device is selected";

  await tx.run(sql`
    INSERT INTO check_selections AS stored (check_id, tenant, counts) VALUES (${id}, ${tenant}, ${JSON.stringify(counts)})
    ON CONFLICT (check_id) DO UPDATE SET counts = excluded.counts WHERE stored.counts <> excluded.counts`);
  const changed = await tx.run(sql`
    UPDATE check_states
    SET status = ${worst}, summary = ${summary}, slot = 0, since = CASE WHEN status = ${worst} THEN since ELSE now() END
    WHERE check_id = ${id} AND summary IS DISTINCT FROM ${summary}`);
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

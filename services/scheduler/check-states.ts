import sql from "sql-template-tag";
import type { StateChange } from "../../shared/contracts/checks.ts";
import type { Transaction } from "../../shared/postgres/database.ts";

/** Returns how many checks now read differently. A result older than the stored one changes nothing. */
export function saveStates(tx: Transaction, changes: readonly StateChange[]): Promise<number> {
  return tx.run(sql`
    INSERT INTO check_states AS stored (check_id, tenant, status, summary, slot, since)
    SELECT check_id, tenant, status, summary, slot, to_timestamp(slot / 1000.0)
    FROM jsonb_to_recordset(${JSON.stringify(changes)}) AS given (check_id bigint, status text, summary text, slot bigint)
    JOIN checks ON id = check_id
    ORDER BY check_id
    -- Passes over a check that is being deleted, instead of waiting for it and then failing.
    FOR KEY SHARE OF checks SKIP LOCKED
    ON CONFLICT (check_id) DO UPDATE SET
      status = excluded.status, summary = excluded.summary, slot = excluded.slot,
      since = CASE WHEN stored.status = excluded.status THEN stored.since ELSE excluded.since END
    WHERE excluded.slot >= stored.slot AND (excluded.status, excluded.summary) <> (stored.status, stored.summary)`);
}

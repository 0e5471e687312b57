import sql from "sql-template-tag";
import type { Transaction } from "../../../shared/postgres/database.ts";

const MAX_FOR_A_TENANT = 100_000;

/** Triggers add to `former_names`. This keeps each name once, and of too many the latest. */
export async function trimFormerNames(tx: Transaction): Promise<void> {
  await tx.run(sql`
    DELETE FROM former_names WHERE ctid IN (
      SELECT place FROM (
        SELECT place, copy, row_number() OVER (PARTITION BY tenant, copy ORDER BY retired_at DESC, name) AS rank
        FROM (
          SELECT ctid AS place, *, row_number() OVER (PARTITION BY tenant, name ORDER BY retired_at DESC, ctid) AS copy
          FROM former_names
        ) AS copies
      ) AS ranked
      WHERE copy > 1 OR rank > ${MAX_FOR_A_TENANT})`);
}

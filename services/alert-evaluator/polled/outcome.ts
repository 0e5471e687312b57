import sql from "sql-template-tag";
import { z } from "zod";
import { recordEvents } from "../../../shared/events/outbox.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";

/** Stores why a rule's evaluation failed, with an event if it began to fail or recovered. Returns whether that was news. */
export async function storeOutcome(
  tx: Transaction,
  tenant: string,
  name: string,
  error: string | null,
): Promise<boolean> {
  const [before] = await tx.column(
    z.string().nullable(),
    sql`SELECT last_error FROM alert_rules WHERE name = ${name} AND last_error IS DISTINCT FROM ${error} FOR UPDATE`,
  );
  if (before === undefined) return false;
  await tx.run(sql`UPDATE alert_rules SET last_error = ${error} WHERE name = ${name}`);
  if (before !== null && error !== null) return true;

  const change =
    error === null
      ? ({ state: "ok", previous: "failing", severity: "Informational" } as const)
      : ({ state: "failing", previous: "ok", severity: "High" } as const);
  const message = error === null ? `Rule ${name} is evaluated again` : `Rule ${name} is failing: ${error}`;
  await recordEvents(tx, [{ ...change, tenant, subject: "rule", name, message }]);
  return true;
}

import sql from "sql-template-tag";
import type { Principal } from "../contracts/access.ts";
import { currentTraceId } from "../log.ts";
import type { Transaction } from "./database.ts";

export type AuditRecord = Readonly<{
  tenant: string;
  actor: Pick<Principal, "type" | "name" | "home_tenant"> & { id?: string };
  address: string | undefined;
  action: string;
  target: string;
  outcome?: "success" | "failure";
  /** Never a secret. */
  details?: object | undefined;
}>;

/** Every service appends here, inside the transaction that it audits. Neither role can change an entry. */
export async function recordAudit(tx: Transaction, record: AuditRecord): Promise<void> {
  const { tenant, actor, address, action, target, outcome = "success", details = {} } = record;
  await tx.run(sql`
    INSERT INTO audit_log
      (tenant, actor_type, actor, actor_id, actor_tenant, action, target, outcome, source_address, trace_id, details)
    VALUES (
      ${tenant}, ${actor.type}, ${actor.name}, ${actor.id ?? null}, ${actor.home_tenant}, ${action}, ${target},
      ${outcome}, ${address ?? null}, ${currentTraceId() ?? null}, ${JSON.stringify(details)}
    )`);
}

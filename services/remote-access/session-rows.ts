import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import type { Principal } from "../../shared/contracts/access.ts";
import { notFound } from "../../shared/contracts/errors.ts";
import { ORDINARY_REASONS, endingOf, type Ending } from "../../shared/contracts/terminal-wire.ts";
import { terminalSession } from "../../shared/contracts/terminals.ts";
import { recordAudit } from "../../shared/postgres/audit.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { decide, isRefusal, type Decision } from "./decision.ts";
import type { Host } from "./host-keys.ts";
import { hostNameOf } from "./known-hosts.ts";

export const sessionRow = terminalSession.extend({
  tenant: z.string(),
  number: z.number(),
  held_until: z.string(),
  user_id: z.string(),
  home_tenant: z.string(),
  sign_in_id: z.string(),
});
export type SessionRow = z.output<typeof sessionRow>;

/** Those that count against the caps. */
export const LIVE = sql`status IN ('connecting', 'open') AND held_until > now()`;

export function fromNow(ms: number): Sql {
  return sql`now() + make_interval(secs => ${ms / 1000})`;
}

export async function lockSession(tx: Transaction, id: string): Promise<SessionRow> {
  const row = await tx.first(sessionRow, sql`SELECT * FROM terminal_sessions WHERE id = ${id} FOR UPDATE`);
  if (!row) throw notFound("terminal session", id);
  return row;
}

/** Enough to name the user. What they may do is asked anew each time. */
function userOf({ user_id, username, home_tenant, tenant }: SessionRow): Principal {
  return { type: "user", id: user_id, name: username, role: "viewer", permissions: [], home_tenant, tenant };
}

export function hostOf({ tenant, partition, ip, port }: SessionRow, { device }: Decision): Host {
  const others = device.hostname === undefined ? [] : [hostNameOf(device.hostname, port)];
  return { tenant, partition, names: [hostNameOf(ip, port), ...others] };
}

/** What every entry about a session says. */
export function factsOf(row: SessionRow): object {
  const { id, mode, device_uid, partition, ip, port, principal, method, policies, agent } = row;
  return { session: id, mode, device_uid, partition, ip, port, principal, method, policies, agent };
}

export function auditStep(
  tx: Transaction,
  row: SessionRow,
  action: string,
  details: object = {},
  outcome: "success" | "failure" = "success",
): Promise<void> {
  return recordAudit(tx, {
    tenant: row.tenant,
    actor: userOf(row),
    address: row.source_address ?? undefined,
    action,
    target: row.device_name,
    outcome,
    details: { ...factsOf(row), ...details },
  });
}

export function endingIn({ close_reason, close_message }: SessionRow): Ending | undefined {
  return close_reason === null ? undefined : { reason: close_reason, message: close_message ?? "" };
}

/** Gives the ending that stands, which is the first. */
export async function closeSession(tx: Transaction, id: string, ending: Ending): Promise<Ending> {
  const row = await lockSession(tx, id);
  const earlier = endingIn(row);
  if (earlier) return earlier;
  const { reason, message } = ending;
  await tx.run(sql`
    UPDATE terminal_sessions SET status = 'closed', closed_at = now(), close_reason = ${reason}, close_message = ${message}
    WHERE id = ${id}`);
  const { opened_at, host_key_fingerprint } = row;
  const duration_ms = opened_at === null ? null : Math.max(0, Date.now() - Date.parse(opened_at));
  const details = { reason, message, opened_at, duration_ms, host_key_fingerprint };
  await auditStep(
    tx,
    row,
    "terminal.close",
    details,
    ORDINARY_REASONS.includes(reason) ? "success" : "failure",
  );
  return ending;
}

/** A step in a session's life, which consoles hear of. */
export async function takeStep<T>(
  { db, notify }: ServiceContext,
  tenant: string,
  work: (tx: Transaction) => Promise<T>,
): Promise<T> {
  const result = await db.inTurn(tenant, () => db.inTenant(tenant, work));
  notify(tenant, ["terminals", "audit"]);
  return result;
}

/** The decision on a session as things stand now, or why it must end. It throws if it cannot find out. */
export async function decideAgain(context: ServiceContext, row: SessionRow): Promise<Decision | Ending> {
  const origin = { principal: userOf(row), session_id: row.sign_in_id };
  try {
    const decision = await decide(context, origin, { ...row, device: row.device_uid, mode: "ssh" });
    const { device, grant } = decision;
    if (device.partition !== row.partition || ![device.ip, ...device.addresses].includes(row.ip))
      return endingOf("access_revoked", `the device no longer has the address ${row.ip}`);
    if (row.agent !== null && row.agent !== (grant?.agent ?? row.agent))
      return endingOf("access_revoked", `the credential rule no longer allows the agent ${row.agent}`);
    return decision;
  } catch (error) {
    if (isRefusal(error) && error.code !== "rate_limited") return endingOf("access_revoked", error.message);
    throw error;
  }
}

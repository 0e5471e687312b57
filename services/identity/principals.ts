import sql from "sql-template-tag";
import { z } from "zod";
import {
  isAtLeast,
  permissionsOf,
  role,
  type Permission,
  type Principal,
  type Role,
} from "../../shared/contracts/access.ts";
import type { InputOf, OutputOf } from "../../shared/contracts/action.ts";
import { RookeryError, notFound } from "../../shared/contracts/errors.ts";
import type { authenticate, recheckPrincipal } from "../../shared/contracts/identity.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { hashToken } from "../../shared/tokens.ts";

export const holder = z.object({ id: z.string(), name: z.string(), tenant: z.string(), role });

export function principalOf(
  type: "user" | "api_key",
  { id, name, tenant, role: held }: z.output<typeof holder>,
  scopes?: readonly Permission[] | null,
): Principal {
  return {
    type,
    id,
    name,
    role: held,
    permissions: permissionsOf(held, scopes),
    home_tenant: tenant,
    tenant,
  };
}

export const userRow = holder.extend({ needs_totp: z.boolean() });
export const USER_COLUMNS = sql`
  users.id, username AS name, users.tenant, role,
  provider IS NULL AND sealed_totp IS NULL
    AND EXISTS (SELECT FROM sign_in_settings WHERE tenant = users.tenant AND require_totp) AS needs_totp`;

export function principalOfUser(user: z.output<typeof userRow>): Principal {
  return user.needs_totp ? { ...principalOf("user", user, []), needs_totp: true } : principalOf("user", user);
}

const keyRow = holder.extend({ scopes: z.array(z.string()).nullable(), ended: z.string().nullable() });
const KEY_COLUMNS = sql`
  id, name, tenant, role, scopes,
  CASE WHEN revoked_at IS NOT NULL THEN 'was revoked' WHEN expires_at <= now() THEN 'has expired' END AS ended`;

function principalOfKey(key: z.output<typeof keyRow>): Principal {
  // A scope that this release does not know grants nothing.
  return principalOf("api_key", key, key.scopes as Permission[] | null);
}

async function keyHolder(tx: Transaction, token: string): Promise<Principal> {
  const key = await tx.first(
    keyRow.extend({ noted: z.boolean().nullable() }),
    sql`
      SELECT ${KEY_COLUMNS}, last_used_at > now() - interval '1 minute' AS noted
      FROM api_keys WHERE key_hash = ${hashToken(token)}`,
  );
  if (!key || key.ended)
    throw new RookeryError("unauthenticated", `this API key ${key?.ended ?? "is not known"}`);
  if (!key.noted) await tx.run(sql`UPDATE api_keys SET last_used_at = now() WHERE id = ${key.id}`);
  return principalOfKey(key);
}

type Identified = OutputOf<typeof authenticate>;

async function sessionHolder(tx: Transaction, token: string): Promise<Identified> {
  const session = await tx.first(
    userRow.extend({ session_id: z.string() }),
    sql`
      SELECT ${USER_COLUMNS}, sessions.id AS session_id
      FROM sessions JOIN users ON users.id = user_id
      WHERE token_hash = ${hashToken(token)} AND expires_at > now() AND NOT disabled`,
  );
  if (!session) throw new RookeryError("unauthenticated", "this session has ended; sign in again");
  return { principal: principalOfUser(session), session_id: session.session_id };
}

/** Nothing is cached, so a revocation or a new role holds from the next request on, on every node. */
export async function identify(tx: Transaction, input: InputOf<typeof authenticate>): Promise<Identified> {
  const { type, token, tenant } = input;
  const found =
    type === "api_key" ? { principal: await keyHolder(tx, token) } : await sessionHolder(tx, token);
  if (tenant === undefined || tenant === found.principal.tenant) return found;

  // Or the answer would tell them which tenants exist.
  if (found.principal.needs_totp) return found;
  if (found.principal.role !== "super_admin") {
    throw new RookeryError("forbidden", "only a super_admin can act on another tenant; leave out X-Tenant");
  }
  if ((await tx.run(sql`SELECT FROM tenants WHERE slug = ${tenant}`)) === 0) throw notFound("tenant", tenant);
  return { ...found, principal: { ...found.principal, tenant } };
}

type Rechecked = OutputOf<typeof recheckPrincipal>;

async function recheckKey(tx: Transaction, id: string): Promise<Rechecked> {
  const key = await tx.first(keyRow, sql`SELECT ${KEY_COLUMNS} FROM api_keys WHERE id = ${id}`);
  if (!key || key.ended) return { active: false, reason: `the API key ${key?.ended ?? "is gone"}` };
  return { active: true, principal: principalOfKey(key), email: null, groups: [] };
}

async function recheckUser(tx: Transaction, id: string, session: string | undefined): Promise<Rechecked> {
  const user = await tx.first(
    userRow.extend({
      email: z.string().nullable(),
      groups: z.array(z.string()),
      disabled: z.boolean(),
      signed_in: z.boolean(),
    }),
    sql`
      SELECT ${USER_COLUMNS}, email, groups, disabled, EXISTS (
        SELECT FROM sessions WHERE id = ${session ?? null} AND user_id = users.id AND expires_at > now()
      ) AS signed_in
      FROM users WHERE id = ${id}`,
  );
  if (!user) return { active: false, reason: "the user was deleted" };
  if (user.disabled) return { active: false, reason: "the user was disabled" };
  if (!user.signed_in) return { active: false, reason: "the session has ended" };
  if (user.needs_totp) return { active: false, reason: "the user has yet to set up a second factor" };
  return { active: true, principal: principalOfUser(user), email: user.email, groups: user.groups };
}

/** Takes the `principal` and `session_id` of an earlier call's origin. */
export async function recheck(tx: Transaction, input: InputOf<typeof recheckPrincipal>): Promise<Rechecked> {
  const { type, id, tenant } = input.principal;
  if (type !== "user" && type !== "api_key")
    return { active: false, reason: "it is neither a user nor a key" };
  const found = await (type === "user" ? recheckUser(tx, id, input.session_id) : recheckKey(tx, id));
  if (!found.active || tenant === found.principal.tenant) return found;

  if (found.principal.role !== "super_admin") {
    return { active: false, reason: "only a super_admin can act on another tenant" };
  }
  if ((await tx.run(sql`SELECT FROM tenants WHERE slug = ${tenant}`)) === 0) {
    return { active: false, reason: "the tenant was deleted" };
  }
  return { ...found, principal: { ...found.principal, tenant } };
}

/** Nobody may hand out, or take over, more than they have. */
export function requireAtLeast(caller: Principal, other: Role, scopes?: readonly Permission[] | null): void {
  if (!isAtLeast(caller.role, other)) {
    throw new RookeryError("forbidden", `the role ${other} is above your own, ${caller.role}`);
  }
  const beyond = permissionsOf(other, scopes).filter((each) => !caller.permissions.includes(each));
  if (beyond.length > 0) {
    throw new RookeryError("forbidden", `that takes permissions that this key lacks: ${beyond.join(", ")}`);
  }
}

import { isDeepStrictEqual } from "node:util";
import sql from "sql-template-tag";
import { z } from "zod";
import type { Call } from "../../shared/cluster/call.ts";
import { handle, type Handler } from "../../shared/cluster/service.ts";
import { RookeryError, invalid, notFound } from "../../shared/contracts/errors.ts";
import { createUser, deleteUser, listUsers, updateUser } from "../../shared/contracts/identity.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { contains, queryPage } from "../../shared/postgres/paging.ts";
import { enforceQuotas } from "../../shared/quotas/enforce.ts";
import { hashPassword } from "./passwords.ts";
import { requireAtLeast } from "./principals.ts";

const user = createUser.output;
export const SHOWN_COLUMNS = sql`
  username, role, CASE WHEN provider IS NULL THEN 'local' ELSE 'oidc' END AS source, provider, email, groups,
  sealed_totp IS NOT NULL AS totp, disabled, created_at, last_sign_in_at`;
const WRITE = { topics: ["users"] } as const;

const locked = user.extend({ id: z.string() });
type Locked = z.output<typeof locked>;

/** Locks a user whom the caller may manage. */
export async function lockUser(tx: Transaction, call: Call, username: string): Promise<Locked> {
  const found = await tx.first(
    locked,
    sql`SELECT id, ${SHOWN_COLUMNS} FROM users WHERE username = ${username} FOR UPDATE`,
  );
  if (!found) throw notFound("user", username);
  requireAtLeast(call.principal, found.role);
  return found;
}

function refuseLockOut(what: string): never {
  throw new RookeryError("conflict", `you cannot ${what}; another administrator can`);
}

function tidyGroups(groups: readonly string[]): string[] {
  return [...new Set(groups)].sort();
}

type Change = z.output<typeof updateUser.input>;

function refuseOwnChange(own: Locked, next: Pick<Locked, "role" | "email" | "groups">, change: Change): void {
  if (change.password !== undefined) {
    // Or a session left open would be enough to take the account for good.
    throw new RookeryError(
      "conflict",
      "changing your own password takes the current one: use Change password, or POST /api/session/password",
    );
  }
  if (change.disabled) refuseLockOut("disable yourself");
  if (next.role !== own.role) refuseLockOut("change your own role");
  // Policies grant access by these.
  if (next.email !== own.email) refuseLockOut("change your own e-mail");
  if (!isDeepStrictEqual(next.groups, own.groups)) refuseLockOut("change your own groups");
}

function refuseProvidedFields({ provider }: Locked, change: Change): void {
  if (provider === null) return;
  const given = (["password", "role", "email", "groups"] as const).filter(
    (each) => change[each] !== undefined,
  );
  const message = `cannot be set here; this user signs in through the provider "${provider}"`;
  if (given.length > 0) throw invalid(given.map((field) => ({ field, message })));
}

export const userHandlers: readonly Handler[] = [
  handle(listUsers, (input, call) =>
    call.read((tx) =>
      queryPage(tx, input, {
        row: user,
        select: SHOWN_COLUMNS,
        from: sql`users`,
        where: [contains(["username", "email"], input.search)],
        order: [["username", "text"]],
      }),
    ),
  ),

  handle(createUser, async ({ username, password, role: granted, ...given }, call) => {
    const [email, groups] = [given.email?.toLowerCase() ?? null, tidyGroups(given.groups)];
    requireAtLeast(call.principal, granted);
    const hash = await hashPassword(password);
    return call.write(WRITE, async (tx) => {
      const result = await tx.first(
        user,
        sql`
          INSERT INTO users (tenant, username, password_hash, role, email, groups)
          VALUES (${call.tenant}, ${username}, ${hash}, ${granted}, ${email}, ${groups})
          ON CONFLICT DO NOTHING RETURNING ${SHOWN_COLUMNS}`,
      );
      if (!result) throw new RookeryError("conflict", `a user named "${username}" exists already`);
      await enforceQuotas(tx, call.tenant, { users: 1 });
      return { result, target: username, details: { role: granted, email, groups } };
    });
  }),

  handle(updateUser, async (change, call) => {
    const { username, password, role: granted, email, groups, disabled } = change;
    if (granted !== undefined) requireAtLeast(call.principal, granted);
    const hash = password === undefined ? null : await hashPassword(password);
    return call.write(WRITE, async (tx) => {
      const before = await lockUser(tx, call, username);
      const next = {
        role: granted ?? before.role,
        email: email === undefined ? before.email : (email?.toLowerCase() ?? null),
        groups: groups === undefined ? before.groups : tidyGroups(groups ?? []),
      };
      refuseProvidedFields(before, change);
      if (before.id === call.principal.id) refuseOwnChange(before, next, change);
      const result = await tx.one(
        user,
        sql`
          UPDATE users SET
            password_hash = coalesce(${hash}, password_hash),
            role = ${next.role}, email = ${next.email}, groups = ${next.groups},
            disabled = coalesce(${disabled ?? null}, disabled)
          WHERE id = ${before.id} RETURNING ${SHOWN_COLUMNS}`,
      );
      if (hash !== null || disabled) await tx.run(sql`DELETE FROM sessions WHERE user_id = ${before.id}`);
      const details = { role: granted, email, groups, disabled, new_password: hash !== null };
      return { result, target: username, details };
    });
  }),

  handle(deleteUser, ({ username }, call) =>
    call.write(WRITE, async (tx) => {
      const { id } = await lockUser(tx, call, username);
      if (id === call.principal.id) refuseLockOut("delete yourself");
      await tx.run(sql`DELETE FROM users WHERE id = ${id}`);
      return { result: {}, target: username };
    }),
  ),
];

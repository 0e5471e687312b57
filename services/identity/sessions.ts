import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import type { Principal } from "../../shared/contracts/access.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { changePassword, getSession, signIn, signOut } from "../../shared/contracts/identity.ts";
import { recordAudit } from "../../shared/postgres/audit.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { generateToken, hashToken } from "../../shared/tokens.ts";
import { hashPassword } from "./passwords.ts";
import { principalOfUser } from "./principals.ts";
import { checkCode, checkPassword, proveOwnPassword, sessionOf, type LocalUser } from "./proofs.ts";

/** Long, because the console is meant to stay on a wall. */
const LOCAL_SESSION_MS = 30 * 86_400_000;

type Opening = Readonly<{ address: string; lifetimeMs: number; providerEdition?: string; details: object }>;
export type Session = Readonly<{ principal: Principal; expires_at: string; token: string }>;

export async function openSession(tx: Transaction, principal: Principal, opening: Opening): Promise<Session> {
  const { address, lifetimeMs, providerEdition = null, details } = opening;
  const { id, tenant, name } = principal;
  const token = generateToken("rks");
  const { expires_at } = await tx.one(
    z.object({ expires_at: z.string() }),
    sql`
      INSERT INTO sessions (tenant, user_id, token_hash, provider_edition, expires_at)
      VALUES (${tenant}, ${id}, ${hashToken(token)}, ${providerEdition}, now() + ${lifetimeMs} * interval '1 millisecond')
      RETURNING expires_at`,
  );
  await recordAudit(tx, {
    tenant,
    actor: principal,
    address,
    action: "session.create",
    target: name,
    details,
  });
  return { principal, expires_at, token };
}

async function noteSignIn(tx: Transaction, { id, password_hash, sealed_totp }: LocalUser): Promise<void> {
  // No row is touched if what was to be proved changed while it was being checked.
  const touched = await tx.run(sql`
    UPDATE users SET last_sign_in_at = now()
    WHERE id = ${id} AND password_hash = ${password_hash} AND sealed_totp IS NOT DISTINCT FROM ${sealed_totp}`);
  if (touched === 0) {
    throw new RookeryError("unauthenticated", "the password or second factor has just been changed");
  }
}

async function signInLocally(
  context: ServiceContext,
  { tenant, username, password, code }: z.output<typeof signIn.input>,
  address: string,
): Promise<Session> {
  const trial = { action: "session.create", tenant, username: username.trim().toLowerCase(), address };
  const user = await checkPassword(context.db, trial, password);
  if (!user) throw new RookeryError("unauthenticated", "the tenant, user name or password is wrong");

  let details = {};
  if (user.sealed_totp !== null) {
    if (code === undefined) {
      throw new RookeryError("totp_required", "this user has a second factor; send its code too, as `code`");
    }
    const second_factor = await checkCode(context, trial, user.id, code);
    if (!second_factor)
      throw new RookeryError("unauthenticated", "the code is wrong, or has been used already");
    details = { second_factor };
  }
  return context.db.inTenant(tenant, async (tx) => {
    await noteSignIn(tx, user);
    return openSession(tx, principalOfUser(user), { address, lifetimeMs: LOCAL_SESSION_MS, details });
  });
}

export function sessionHandlers(context: ServiceContext): Handler[] {
  const { db, notify } = context;
  return [
    handle(signIn, (input, { origin: { address = "" } }) =>
      signInLocally(context, input, address).finally(() => notify(input.tenant, ["audit"])),
    ),

    handle(getSession, (_, call) => ({ principal: call.principal })),

    handle(signOut, (_, call) =>
      call.write({ topics: [], atHome: true }, async (tx) => {
        await tx.run(sql`DELETE FROM sessions WHERE id = ${sessionOf(call)}`);
        return { result: {}, target: call.principal.name };
      }),
    ),

    handle(changePassword, async ({ current_password, new_password }, call) => {
      const proof = { action: "user.change_password", field: "current_password", password: current_password };
      const { id, name } = await proveOwnPassword(db, call, proof);
      const hash = await hashPassword(new_password);
      return call.write({ topics: [], atHome: true }, async (tx) => {
        await tx.run(sql`UPDATE users SET password_hash = ${hash} WHERE id = ${id}`);
        await tx.run(sql`DELETE FROM sessions WHERE user_id = ${id} AND id <> ${sessionOf(call)}`);
        return { result: {}, target: name };
      });
    }),
  ];
}

export async function sweepExpired(tx: Transaction): Promise<void> {
  await tx.run("DELETE FROM sessions WHERE expires_at < now()");
  await tx.run(
    "UPDATE sessions SET sealed_new_totp = NULL, new_totp_until = NULL WHERE new_totp_until < now()",
  );
  await tx.run("DELETE FROM sign_in_attempts WHERE resets_at < now()");
}

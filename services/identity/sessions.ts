import sql from "sql-template-tag";
import { z } from "zod";
import type { Call } from "../../shared/cluster/call.ts";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { DEFAULT_TENANT } from "../../shared/contracts/access.ts";
import type { OutputOf } from "../../shared/contracts/action.ts";
import { RookeryError, invalid } from "../../shared/contracts/errors.ts";
import { changePassword, getSession, signIn, signOut } from "../../shared/contracts/identity.ts";
import { recordAudit } from "../../shared/postgres/audit.ts";
import type { Database, Transaction } from "../../shared/postgres/database.ts";
import { generateToken, hashToken } from "../../shared/tokens.ts";
import { hashPassword, verifyPassword } from "./passwords.ts";
import { holder, principalOf } from "./principals.ts";
import { countAttempt, forgiveAttempt, type Attempt } from "./sign-in-limit.ts";

/** Long, because the console is meant to stay on a wall. */
const SESSION_DAYS = 30;

const account = holder.extend({ password_hash: z.string(), disabled: z.boolean() });
type Account = z.output<typeof account>;

async function auditFailure(
  tx: Transaction,
  action: string,
  attempt: Attempt,
  reason: string,
): Promise<void> {
  const { tenant, username, address } = attempt;
  const tenantExists = (await tx.run(sql`SELECT FROM tenants WHERE slug = ${tenant}`)) > 0;
  await recordAudit(tx, {
    tenant: tenantExists ? tenant : DEFAULT_TENANT,
    actor: { type: "anonymous", name: username, home_tenant: tenant },
    address,
    action,
    target: username,
    outcome: "failure",
    details: { reason },
  });
}

/** The account, if the password is its own. Failures are limited in number and audited as `action`. */
async function checkPassword(
  db: Database,
  action: string,
  attempt: Attempt,
  password: string,
): Promise<Account | undefined> {
  const { refusal, user } = await db.asSystem(async (tx) => {
    const refused = await countAttempt(tx, attempt);
    // Only the first, or whoever is refused could fill the log.
    if (refused?.isFirst) await auditFailure(tx, action, attempt, "too many failures");
    const found = await tx.first(
      account,
      sql`
        SELECT id, username AS name, tenant, role, password_hash, disabled FROM users
        WHERE tenant = ${attempt.tenant} AND username = ${attempt.username}`,
    );
    return { refusal: refused, user: found };
  });
  if (refusal) throw refusal.error;

  const matches = await verifyPassword(password, user?.password_hash);
  if (matches && user?.disabled === false) {
    await db.asSystem((tx) => forgiveAttempt(tx, attempt));
    return user;
  }
  const reason = matches ? "the user is disabled" : user ? "wrong password" : "no such user";
  await db.asSystem((tx) => auditFailure(tx, action, attempt, reason));
  return undefined;
}

async function openSession(
  tx: Transaction,
  user: Account,
  address: string,
): Promise<OutputOf<typeof signIn>> {
  const token = generateToken("rks");
  const principal = principalOf("user", user);
  // No row is touched if the password changed while it was being checked.
  const touched = await tx.run(sql`
    UPDATE users SET last_sign_in_at = now() WHERE id = ${user.id} AND password_hash = ${user.password_hash}`);
  if (touched === 0) throw new RookeryError("unauthenticated", "the password has just been changed");

  const { expires_at } = await tx.one(
    z.object({ expires_at: z.string() }),
    sql`
      INSERT INTO sessions (tenant, user_id, token_hash, expires_at)
      VALUES (${user.tenant}, ${user.id}, ${hashToken(token)}, now() + ${SESSION_DAYS} * interval '1 day')
      RETURNING expires_at`,
  );
  await recordAudit(tx, {
    tenant: user.tenant,
    actor: principal,
    address,
    action: "session.create",
    target: user.name,
  });
  return { principal, expires_at, token };
}

function sessionOf(call: Call): string {
  if (call.origin.session_id !== undefined) return call.origin.session_id;
  throw new RookeryError("forbidden", "this is for a user who has signed in; an API key has no session");
}

export function sessionHandlers({ db, notify }: ServiceContext): Handler[] {
  return [
    handle(signIn, async ({ tenant, username, password }, { origin: { address = "" } }) => {
      const attempt = { tenant, username: username.trim().toLowerCase(), address };
      const user = await checkPassword(db, "session.create", attempt, password);
      const session = user && (await db.inTenant(tenant, (tx) => openSession(tx, user, address)));
      notify(tenant, ["audit"]);
      if (!session) throw new RookeryError("unauthenticated", "the tenant, user name or password is wrong");
      return session;
    }),

    handle(getSession, (_, call) => ({ principal: call.principal })),

    handle(signOut, (_, call) =>
      call.write({ topics: [], atHome: true }, async (tx) => {
        await tx.run(sql`DELETE FROM sessions WHERE id = ${sessionOf(call)}`);
        return { result: {}, target: call.principal.name };
      }),
    ),

    handle(changePassword, async ({ current_password, new_password }, call) => {
      const session = sessionOf(call);
      const { id, name, home_tenant } = call.principal;
      const attempt = { tenant: home_tenant, username: name, address: call.origin.address ?? "" };
      if (!(await checkPassword(db, "user.change_password", attempt, current_password))) {
        throw invalid([{ field: "current_password", message: "is wrong" }]);
      }
      const hash = await hashPassword(new_password);
      return call.write({ topics: [], atHome: true }, async (tx) => {
        await tx.run(sql`UPDATE users SET password_hash = ${hash} WHERE id = ${id}`);
        await tx.run(sql`DELETE FROM sessions WHERE user_id = ${id} AND id <> ${session}`);
        return { result: {}, target: name };
      });
    }),
  ];
}

export async function sweepExpired(tx: Transaction): Promise<void> {
  await tx.run("DELETE FROM sessions WHERE expires_at < now()");
  await tx.run("DELETE FROM sign_in_attempts WHERE resets_at < now()");
}

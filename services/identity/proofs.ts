import sql from "sql-template-tag";
import { z } from "zod";
import type { Call } from "../../shared/cluster/call.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { DEFAULT_TENANT } from "../../shared/contracts/access.ts";
import { RookeryError, invalid } from "../../shared/contracts/errors.ts";
import { recordAudit } from "../../shared/postgres/audit.ts";
import type { Database, Transaction } from "../../shared/postgres/database.ts";
import { verifyPassword } from "./passwords.ts";
import { USER_COLUMNS, userRow } from "./principals.ts";
import { countAttempt, forgiveAttempt, passwordBuckets, type Attempt } from "./sign-in-limit.ts";
import { codeBuckets, spendCode, type Factor } from "./totp/factor.ts";

const localUser = userRow.extend({
  password_hash: z.string(),
  sealed_totp: z.string().nullable(),
  disabled: z.boolean(),
});
export type LocalUser = z.output<typeof localUser>;

/** Its failures are limited in number, and audited as `action`. */
export type Trial = Attempt & Readonly<{ action: string }>;

async function auditFailure(tx: Transaction, trial: Trial, reason: string): Promise<void> {
  const { tenant, username, address, action } = trial;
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

/** The user, if the password is their own. */
export async function checkPassword(
  db: Database,
  trial: Trial,
  password: string,
): Promise<LocalUser | undefined> {
  const buckets = passwordBuckets(trial);
  const { refusal, user } = await db.asSystem(async (tx) => {
    const refused = await countAttempt(tx, buckets);
    // Only the first, or whoever is refused could fill the log.
    if (refused?.isFirst) await auditFailure(tx, trial, "too many failures");
    const found = await tx.first(
      localUser,
      sql`
        SELECT ${USER_COLUMNS}, password_hash, sealed_totp, disabled FROM users
        WHERE tenant = ${trial.tenant} AND username = ${trial.username} AND password_hash IS NOT NULL`,
    );
    return { refusal: refused, user: found };
  });
  if (refusal) throw refusal.error;

  const matches = await verifyPassword(password, user?.password_hash);
  if (matches && user?.disabled === false) {
    await db.asSystem((tx) => forgiveAttempt(tx, buckets));
    return user;
  }
  const reason = matches ? "the user is disabled" : user ? "wrong password" : "no such user";
  await db.asSystem((tx) => auditFailure(tx, trial, reason));
  return undefined;
}

/** Uses the code up, and says which kind it was; undefined if it is wrong or used. */
export async function checkCode(
  { db, keyring }: ServiceContext,
  trial: Trial,
  userId: string,
  code: string,
): Promise<Factor | undefined> {
  const buckets = codeBuckets(userId, code);
  const outcome = await db.asSystem(async (tx) => {
    const refusal = await countAttempt(tx, buckets);
    if (refusal?.isFirst) await auditFailure(tx, trial, "too many wrong codes");
    if (refusal) return refusal.error;
    const factor = await spendCode(tx, keyring, userId, code);
    await (factor ? forgiveAttempt(tx, buckets) : auditFailure(tx, trial, "wrong or used code"));
    return factor;
  });
  // Only now, as throwing would have undone the count.
  if (outcome instanceof RookeryError) throw outcome;
  return outcome;
}

export function sessionOf(call: Call): string {
  if (call.origin.session_id !== undefined) return call.origin.session_id;
  throw new RookeryError("forbidden", "this is for a user who has signed in; an API key has no session");
}

export function trialOf(call: Call, action: string): Trial {
  const { name, home_tenant } = call.principal;
  return { action, tenant: home_tenant, username: name, address: call.origin.address ?? "" };
}

/** A session that was left open must not be enough to change how its user signs in. */
export async function proveOwnPassword(
  db: Database,
  call: Call,
  { action, field, password }: Readonly<{ action: string; field: string; password: string }>,
): Promise<LocalUser> {
  sessionOf(call);
  const [provider] = await db.inTenant(call.principal.home_tenant, (tx) =>
    tx.column(z.string().nullable(), sql`SELECT provider FROM users WHERE id = ${call.principal.id}`),
  );
  if (provider) {
    throw new RookeryError(
      "conflict",
      `your password and second factor are kept by the provider "${provider}"`,
    );
  }
  const user = await checkPassword(db, trialOf(call, action), password);
  if (!user) throw invalid([{ field, message: "is wrong" }]);
  return user;
}

import sql from "sql-template-tag";
import { z } from "zod";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { MAX_GROUPS } from "../../../shared/contracts/identity.ts";
import type { GroupRule, SignInFailure } from "../../../shared/contracts/sign-in-providers.ts";
import { takeTurn } from "../../../shared/kinds/store.ts";
import { recordAudit } from "../../../shared/postgres/audit.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { enforceQuotas } from "../../../shared/quotas/enforce.ts";
import { systemPrincipal } from "../../../shared/contracts/access.ts";
import { holder, principalOf } from "../principals.ts";
import { openSession, type Session } from "../sessions.ts";
import { bestRule, spareUsername, type Person } from "./claims.ts";
import type { Provider } from "./providers.ts";

/** `reason` and `details` are for the audit log. */
export type Refused = Readonly<{ failure: SignInFailure; reason: string; details?: object }>;

type Grant = GroupRule & Readonly<{ tenant: string }>;
type Entry = Readonly<{ provider: Provider; person: Person; address: string }>;

const known = holder.extend({ disabled: z.boolean() });
type Known = z.output<typeof known>;

const MAX_AUDITED_GROUPS = 50;

/** A rule into a tenant that has been deleted matches nobody. */
async function grantOf(tx: Transaction, { provider, person }: Entry): Promise<Grant | undefined> {
  const rules = provider.spec.rules.map((rule) => ({ ...rule, tenant: rule.tenant ?? provider.tenant }));
  const tenants = await tx.column(
    z.string(),
    sql`SELECT slug FROM tenants WHERE slug = ANY(${rules.map(({ tenant }) => tenant)})`,
  );
  return bestRule(
    rules.filter(({ tenant }) => tenants.includes(tenant)),
    person.groups ?? [],
  );
}

function auditUser(
  tx: Transaction,
  action: string,
  user: Known,
  { provider, address }: Entry,
): Promise<void> {
  const { tenant, name: target, role } = user;
  const details = { role, provider: provider.name };
  return recordAudit(tx, { tenant, actor: systemPrincipal(tenant), address, action, target, details });
}

async function createUser(tx: Transaction, entry: Entry, { tenant, role }: Grant): Promise<Known> {
  const { provider, person } = entry;
  const insert = (name: string, onConflict = sql``): Promise<Known[]> =>
    tx.rows(
      known,
      sql`
        INSERT INTO users (tenant, username, role, provider_tenant, provider, issuer, subject)
        VALUES (${tenant}, ${name}, ${role}, ${provider.tenant}, ${provider.name}, ${person.issuer}, ${person.subject})
        ${onConflict} RETURNING id, username AS name, tenant, role, disabled`,
    );
  // A name proves nothing, so whoever has it already is someone else.
  const [named] = await insert(person.username, sql`ON CONFLICT (tenant, username) DO NOTHING`);
  const user = named ?? known.parse((await insert(spareUsername(person, provider.tenant)))[0]);
  await enforceQuotas(tx, tenant, { users: 1 });
  await auditUser(tx, "user.create", user, entry);
  return user;
}

/** A user belongs to one tenant, so one who is mapped into another is made afresh there. */
async function userIn(
  tx: Transaction,
  entry: Entry,
  grant: Grant,
  before: Known | undefined,
): Promise<Known> {
  if (before?.tenant === grant.tenant) return before;
  if (before) {
    await tx.run(sql`DELETE FROM users WHERE id = ${before.id}`);
    await auditUser(tx, "user.delete", before, entry);
  }
  return createUser(tx, entry, grant);
}

function noMatch({ provider, person: { groups } }: Entry): Refused {
  const reason = groups
    ? "no rule matches any of their groups"
    : `neither the ID token nor userinfo has the claim "${provider.spec.groups_claim}"`;
  return { failure: "no_matching_group", reason, details: { groups: groups?.slice(0, MAX_AUDITED_GROUPS) } };
}

/** Brings the person's user up to date and opens a session. The transaction must span tenants. */
export async function admit(tx: Transaction, entry: Entry): Promise<Session | Refused> {
  const { provider, person, address } = entry;
  const { issuer, subject, email } = person;
  // Holds off a change of the provider until there is a session for it to end.
  if (
    (await tx.run(sql`SELECT FROM sign_in_providers WHERE edition = ${provider.edition} FOR KEY SHARE`)) === 0
  ) {
    return { failure: "provider_changed", reason: "the provider was changed or deleted meanwhile" };
  }
  await takeTurn(tx, provider.tenant, "subject", issuer, subject);
  const before = await tx.first(
    known,
    sql`
      SELECT id, username AS name, tenant, role, disabled FROM users
      WHERE provider_tenant = ${provider.tenant} AND issuer = ${issuer} AND subject = ${subject} FOR UPDATE`,
  );
  if (before?.disabled) return { failure: "user_disabled", reason: "the user is disabled" };

  const grant = await grantOf(tx, entry);
  if (!grant) {
    // They have lost their access, and now that is known.
    if (before) await tx.run(sql`DELETE FROM sessions WHERE user_id = ${before.id}`);
    return noMatch(entry);
  }

  const { role, group } = grant;
  const user = { ...(await userIn(tx, entry, grant, before)), role };
  const groups = [...new Set([group, ...(person.groups ?? [])])].slice(0, MAX_GROUPS).sort();
  await tx.run(sql`
    UPDATE users SET role = ${role}, email = ${email}, groups = ${groups}, provider = ${provider.name}, last_sign_in_at = now()
    WHERE id = ${user.id}`);
  return openSession(tx, principalOf("user", user), {
    address,
    lifetimeMs: durationMs(provider.spec.session_lifetime),
    providerEdition: provider.edition,
    details: { provider: provider.name, subject, role, group },
  });
}

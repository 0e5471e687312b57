import sql from "sql-template-tag";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { DEFAULT_TENANT, systemPrincipal } from "../../shared/contracts/access.ts";
import { recordAudit } from "../../shared/postgres/audit.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { generatePassword, hashToken } from "../../shared/tokens.ts";
import { resealCredentials } from "./credentials.ts";
import { resealProviders } from "./oidc/providers.ts";
import { hashPassword } from "./passwords.ts";
import { resealFactors } from "./totp/factor.ts";

const ADMIN = "admin";
const RESEALS = { credential: resealCredentials, sign_in_provider: resealProviders, totp: resealFactors };

function audit(tx: Transaction, action: string, target: string): Promise<void> {
  const actor = systemPrincipal(DEFAULT_TENANT);
  return recordAudit(tx, { tenant: DEFAULT_TENANT, actor, address: undefined, action, target });
}

/** Returns the password, on the one node that created the tenant. */
async function seedAdmin(tx: Transaction): Promise<string | undefined> {
  const isNew = await tx.run(sql`
    INSERT INTO tenants (slug, name) VALUES (${DEFAULT_TENANT}, 'Default') ON CONFLICT DO NOTHING`);
  if (!isNew) return undefined;

  const password = generatePassword();
  await tx.run(sql`
    INSERT INTO users (tenant, username, password_hash, role)
    VALUES (${DEFAULT_TENANT}, ${ADMIN}, ${await hashPassword(password)}, 'super_admin')`);
  await audit(tx, "user.create", ADMIN);
  return password;
}

/** A new key replaces the last one from the same source. One that was revoked stays so. */
async function installKey(tx: Transaction, source: "bootstrap" | "local", key: string): Promise<void> {
  const hash = hashToken(key);
  const isNew = await tx.run(sql`
    INSERT INTO api_keys (tenant, name, role, key_hash, hint, source, created_by)
    VALUES (${DEFAULT_TENANT}, ${source}, 'super_admin', ${hash}, '', ${source}, 'rookery')
    ON CONFLICT DO NOTHING`);
  if (!isNew) return;

  await tx.run(sql`
    UPDATE api_keys SET revoked_at = now() WHERE source = ${source} AND key_hash <> ${hash} AND revoked_at IS NULL`);
  await audit(tx, "api_key.create", source);
}

/** What each start makes sure of: a first admin, the keys from the settings, and secrets under the current key. */
export async function prepareIdentity({ db, settings, options, keyring }: ServiceContext): Promise<void> {
  const password = await db.asSystem(seedAdmin);
  if (password !== undefined) options.showAdminPassword(password);

  await db.asSystem(async (tx) => {
    if (settings.bootstrapApiKey !== undefined) await installKey(tx, "bootstrap", settings.bootstrapApiKey);
    if (options.localApiKey !== undefined) await installKey(tx, "local", options.localApiKey);
    for (const [what, reseal] of Object.entries(RESEALS)) {
      const resealed = await reseal(tx, keyring);
      if (resealed > 0) await audit(tx, `${what}.reseal`, `${resealed} with key ${keyring.currentId}`);
    }
  });
}

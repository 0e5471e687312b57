import sql from "sql-template-tag";
import { z } from "zod";
import type { Keyring } from "../../shared/keyring.ts";
import { generateSigningKey, type SigningKey } from "../../shared/plugins/release.ts";
import type { Transaction } from "../../shared/postgres/database.ts";

const row = z.object({ tenant: z.string(), public_key: z.string(), sealed: z.string() });
const labelOf = (tenant: string): string => `plugin key/${tenant}`;

/** A tenant gets its key when that is first needed. */
export async function signingKeyOf(tx: Transaction, tenant: string, keyring: Keyring): Promise<SigningKey> {
  const fresh = generateSigningKey();
  await tx.run(sql`
    INSERT INTO plugin_keys VALUES (${tenant}, ${fresh.publicKey}, ${keyring.seal(fresh.privateKey, labelOf(tenant))})
    ON CONFLICT DO NOTHING`);
  const { public_key, sealed } = await tx.one(row, sql`SELECT * FROM plugin_keys WHERE tenant = ${tenant}`);
  return { publicKey: public_key, privateKey: keyring.open(sealed, labelOf(tenant)) };
}

/** Seals with the current key whatever an earlier one sealed. */
export async function resealSigningKeys(tx: Transaction, keyring: Keyring): Promise<void> {
  const stale = await tx.rows(
    row,
    sql`SELECT * FROM plugin_keys WHERE split_part(sealed, '.', 2) = ANY(${keyring.previousIds}) FOR UPDATE`,
  );
  for (const { tenant, sealed } of stale.filter((each) =>
    keyring.canOpen(each.sealed, labelOf(each.tenant)),
  )) {
    const resealed = keyring.reseal(sealed, labelOf(tenant));
    await tx.run(sql`UPDATE plugin_keys SET sealed = ${resealed} WHERE tenant = ${tenant}`);
  }
}

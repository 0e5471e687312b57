import sql from "sql-template-tag";
import { z } from "zod";
import { omit } from "../../shared/collections.ts";
import { CHANNEL_SECRETS, CHANNEL_TYPES, type ChannelSpec } from "../../shared/contracts/channels.ts";
import type { Keyring } from "../../shared/keyring.ts";
import { storedSpec } from "../../shared/kinds/store.ts";
import type { Transaction } from "../../shared/postgres/database.ts";

export const channelRow = z.object({
  id: z.number(),
  tenant: z.string(),
  name: z.string(),
  type: z.enum(CHANNEL_TYPES),
  fields: storedSpec,
  sealed: z.string().nullable(),
  revision: z.number(),
});
export type ChannelRow = z.output<typeof channelRow>;

function sealLabel(tenant: string, name: string): string {
  return `channel/${tenant}/${name}`;
}

export function sealChannel(keyring: Keyring, tenant: string, spec: ChannelSpec): object {
  const fields = omit(spec, CHANNEL_SECRETS[spec.type]);
  const secrets = JSON.stringify(omit(spec, Object.keys(fields)));
  const { protocol, host } = new URL(spec.url ?? "");
  return {
    name: spec.name,
    fields,
    sealed: secrets === "{}" ? null : keyring.seal(secrets, sealLabel(tenant, spec.name)),
    target: `${protocol}//${host}`,
  };
}

/** The spec with its secrets. It was validated when it was saved. */
export function openChannel(keyring: Keyring, { tenant, name, fields, sealed }: ChannelRow): ChannelSpec {
  const secrets = sealed === null ? "{}" : keyring.open(sealed, sealLabel(tenant, name));
  return { ...fields, ...(JSON.parse(secrets) as object) } as ChannelSpec;
}

/** Those of the transaction's tenant, but for any whose key is lost. */
export async function openChannels(tx: Transaction, keyring: Keyring): Promise<ChannelSpec[]> {
  return (await tx.rows(channelRow, sql`SELECT * FROM channels`))
    .filter(({ tenant, name, sealed }) => sealed === null || keyring.canOpen(sealed, sealLabel(tenant, name)))
    .map((row) => openChannel(keyring, row));
}

/** Seals with the current key whatever an earlier one sealed. */
export async function resealChannels(tx: Transaction, keyring: Keyring): Promise<void> {
  const stale = await tx.rows(
    channelRow,
    sql`
      SELECT * FROM channels WHERE split_part(sealed, '.', 2) = ANY(${keyring.previousIds})
      ORDER BY id FOR NO KEY UPDATE`,
  );
  for (const { id, tenant, name, sealed } of stale) {
    const label = sealLabel(tenant, name);
    // A damaged one must not stop the start, as only a running API can set it again.
    if (sealed === null || !keyring.canOpen(sealed, label)) continue;
    await tx.run(sql`UPDATE channels SET sealed = ${keyring.reseal(sealed, label)} WHERE id = ${id}`);
  }
}

/** Has the senders of these channels start afresh: with no wait, and with the outbox as it is now. */
export async function restartSenders(tx: Transaction, ids: readonly number[]): Promise<void> {
  await tx.run(sql`UPDATE channels SET revision = revision + 1 WHERE id = ANY(${ids})`);
  await tx.run(sql`
    UPDATE channel_states SET paused_until = NULL, resend_at = CASE WHEN resend_at IS NOT NULL THEN now() END
    WHERE channel_id = ANY(${ids})`);
}

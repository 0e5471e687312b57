import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { getOrAdd } from "../../../shared/collections.ts";
import { findChannelSecrets, findCredentialSecrets } from "../../../shared/contracts/masking.ts";
import { findSecrets } from "../../../shared/text/find-secrets.ts";
import type { Span } from "../../../shared/text/readings.ts";

/** Where a tenant's secrets stand, for each text that has any. */
export type StoredSecrets = ReadonlyMap<string, readonly Span[]>;

/** `held` are those that the caller has opened anyway. */
export async function storedSecretsIn(
  rpc: Rpc,
  tenant: string,
  held: readonly string[],
  texts: readonly string[],
): Promise<StoredSecrets> {
  const input = { tenant, texts: [...texts] };
  const places = await Promise.all([rpc(findCredentialSecrets, input), rpc(findChannelSecrets, input)]);
  const found = new Map<string, Span[]>();
  for (const { index, ...span } of [...places.flat(), ...findSecrets(held, texts)]) {
    getOrAdd(found, texts[index] ?? "", () => []).push(span);
  }
  return found;
}

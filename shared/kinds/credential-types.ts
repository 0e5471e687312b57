import type { Rpc } from "../cluster/rpc.ts";
import { getSealedCredentials } from "../contracts/credentials.ts";
import type { ItemProblem } from "./store.ts";

/** The item `name` needs the credential in its `field` to be of this type. */
export type CredentialUse = Readonly<{ name: string; field: string; credential: string; type: string }>;

/** One that does not exist yet is left to the check of references. */
export async function wrongCredentials(
  rpc: Rpc,
  tenant: string,
  uses: readonly CredentialUse[],
): Promise<ItemProblem[]> {
  if (uses.length === 0) return [];
  const names = [...new Set(uses.map(({ credential }) => credential))];
  const stored = await rpc(getSealedCredentials, { tenant, names });
  const types = new Map(stored.map(({ name, fields }) => [name, fields.type]));
  return uses
    .filter(({ credential, type }) => (types.get(credential) ?? type) !== type)
    .map(({ name, field, credential, type }) => ({
      name,
      field,
      message: `the credential "${credential}" is not of type ${type}`,
    }));
}

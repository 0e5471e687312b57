import { isDeepStrictEqual } from "node:util";
import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import type { Call } from "../../../shared/cluster/call.ts";
import type { Handler, ServiceContext } from "../../../shared/cluster/service.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { RookeryError, type Problem } from "../../../shared/contracts/errors.ts";
import {
  providerReadFields,
  signInProviders,
  type ProviderSpec,
  type SignInProvider,
} from "../../../shared/contracts/sign-in-providers.ts";
import type { Keyring } from "../../../shared/keyring.ts";
import { implementKind } from "../../../shared/kinds/implement.ts";
import type { Edit, ItemProblem, StoredSpec } from "../../../shared/kinds/store.ts";
import type { Database, Transaction } from "../../../shared/postgres/database.ts";
import { allOf, contains, oneOf, queryPage } from "../../../shared/postgres/paging.ts";
import { requireAtLeast } from "../principals.ts";

const row = z.object({
  tenant: z.string(),
  name: z.string(),
  edition: z.string(),
  spec: signInProviders.spec,
  sealed_secret: z.string().nullable(),
  created_at: z.string(),
  updated_at: z.string(),
});
export type Provider = z.output<typeof row>;

const view = row.transform(({ spec, created_at, updated_at }): SignInProvider => ({
  ...spec,
  created_at,
  updated_at,
}));

export function secretLabel({ tenant, name }: Pick<Provider, "tenant" | "name">): string {
  return `the client secret of the sign-in provider ${tenant}/${name}`;
}

export function providersWhere(tx: Transaction, condition: Sql | undefined): Promise<Provider[]> {
  return tx.rows(row, sql`SELECT * FROM sign_in_providers ${allOf([condition])} ORDER BY name`);
}

/** One whose key is lost has no secret, so that it can be given one again. */
function withSecret(keyring: Keyring, provider: Provider): StoredSpec {
  const [{ spec, sealed_secret }, label] = [provider, secretLabel(provider)];
  if (sealed_secret === null || !keyring.canOpen(sealed_secret, label)) return spec;
  return { ...spec, client_secret: keyring.open(sealed_secret, label) };
}

export async function clientSecrets(tx: Transaction, keyring: Keyring): Promise<string[]> {
  return (await providersWhere(tx, undefined))
    .map((provider) => withSecret(keyring, provider).client_secret)
    .filter((secret) => typeof secret === "string");
}

function review(
  spec: ProviderSpec,
  stored: StoredSpec | undefined,
): { spec: ProviderSpec; problems: Problem[] } {
  if (spec.public_client) {
    const given = (["client_secret", "client_auth"] as const).filter((field) => spec[field] !== undefined);
    return { spec, problems: given.map((field) => ({ field, message: "is not used by a public client" })) };
  }
  if (spec.client_secret !== undefined) return { spec, problems: [] };
  const refuse = (message: string): ReturnType<typeof review> => ({
    spec,
    problems: [{ field: "client_secret", message }],
  });
  if (typeof stored?.client_secret !== "string") return refuse("is required, unless public_client is true");
  // Or whoever may edit a provider could have its secret sent to a server of their own.
  if (stored.issuer !== spec.issuer || stored.ca !== spec.ca)
    return refuse("must be given again when the issuer or ca changes");
  return { spec: { ...spec, client_secret: stored.client_secret }, problems: [] };
}

/** Whoever controls a provider can become anyone that it lets in, so they must have all that its rules give. */
function requireAuthority({ principal, tenant }: Call, { name, rules }: ProviderSpec): void {
  const refuse = (reason: string): never => {
    throw new RookeryError(
      "forbidden",
      `you cannot manage the sign-in provider "${name}" with these rules: ${reason}`,
    );
  };
  for (const rule of rules) {
    if ((rule.tenant ?? tenant) !== tenant && principal.role !== "super_admin") {
      refuse("only a super_admin can map a group into another tenant");
    }
    try {
      requireAtLeast(principal, rule.role);
    } catch (error) {
      if (error instanceof RookeryError) refuse(error.message);
      throw error;
    }
  }
}

async function unknownTenants(
  db: Database,
  own: string,
  saved: readonly ProviderSpec[],
): Promise<ItemProblem[]> {
  const named = saved.flatMap(({ name, rules }) =>
    rules.flatMap(({ tenant = own }, index) => (tenant === own ? [] : { name, tenant, index })),
  );
  if (named.length === 0) return [];
  const known = await db.asSystem((tx) =>
    tx.column(
      z.string(),
      sql`SELECT slug FROM tenants WHERE slug = ANY(${named.map(({ tenant }) => tenant)})`,
    ),
  );
  return named
    .filter(({ tenant }) => !known.includes(tenant))
    .map(({ name, tenant, index }) => ({
      name,
      field: `rules[${index}].tenant`,
      message: `there is no tenant "${tenant}"`,
    }));
}

/** Two providers of one issuer would share their users, and each could change what the other's may do. */
function sharedIssuers(saved: readonly ProviderSpec[], kept: readonly ProviderSpec[]): ItemProblem[] {
  const issuerOf = ({ issuer }: ProviderSpec): string => new URL(issuer).href.replace(/\/+$/, "");
  return saved.flatMap((spec) => {
    const other = [...kept, ...saved].find(
      (each) => each.name !== spec.name && issuerOf(each) === issuerOf(spec),
    );
    return other
      ? { name: spec.name, field: "issuer", message: `is also that of the provider "${other.name}"` }
      : [];
  });
}

async function crossCheck(
  db: Database,
  tx: Transaction,
  edit: Edit<ProviderSpec>,
  call: Call,
): Promise<ItemProblem[]> {
  const touched = new Set([...edit.saved.map(({ name }) => name), ...edit.deleted]);
  const stored = (await providersWhere(tx, undefined)).map(({ spec }) => spec);
  for (const spec of [...stored.filter(({ name }) => touched.has(name)), ...edit.saved])
    requireAuthority(call, spec);
  // A document's deletions follow its other writes, so a provider that it prunes still holds its issuer.
  const kept = stored.filter(({ name }) => !edit.saved.some((each) => each.name === name));
  return [...sharedIssuers(edit.saved, kept), ...(await unknownTenants(db, call.tenant, edit.saved))];
}

/** Whether someone who was let in before might not be now, or not as far or for as long. */
export function endsSessions(before: ProviderSpec, after: ProviderSpec): boolean {
  const terms = ["issuer", "client_id", "scopes", "groups_claim", "enabled"] as const;
  return (
    terms.some((field) => !isDeepStrictEqual(before[field], after[field])) ||
    durationMs(after.session_lifetime) < durationMs(before.session_lifetime) ||
    before.rules.some((rule) => !after.rules.some((each) => isDeepStrictEqual(rule, each)))
  );
}

async function save(tx: Transaction, keyring: Keyring, tenant: string, given: ProviderSpec): Promise<void> {
  const { client_secret, ...spec } = given;
  const { name } = spec;
  const [before] = await providersWhere(tx, sql`name = ${name}`);
  if (before && endsSessions(before.spec, spec))
    await tx.run(sql`DELETE FROM sign_in_providers WHERE name = ${name}`);
  const sealed =
    client_secret === undefined ? null : keyring.seal(client_secret, secretLabel({ tenant, name }));
  await tx.run(sql`
    INSERT INTO sign_in_providers (tenant, name, spec, sealed_secret, created_at)
    VALUES (${tenant}, ${name}, ${JSON.stringify(spec)}, ${sealed}, coalesce(${before?.created_at ?? null}::timestamptz, now()))
    ON CONFLICT (tenant, name) DO UPDATE
    SET spec = excluded.spec, sealed_secret = excluded.sealed_secret, updated_at = now()`);
}

export function providerHandlers({ db, keyring, rpc }: ServiceContext): Handler[] {
  return implementKind(
    signInProviders,
    {
      topic: "users",
      readFields: Object.keys(providerReadFields),
      secretFields: () => ["client_secret"],
      review,
      crossCheck: async (tx, edit, call) => crossCheck(db, tx, edit, call),
      list: (tx, input) =>
        queryPage(tx, input, {
          row: view,
          select: sql`*`,
          from: sql`sign_in_providers`,
          where: [contains(["name"], input.search)],
          order: [["name", "text"]],
        }),
      get: (tx, name) => tx.first(view, sql`SELECT * FROM sign_in_providers WHERE name = ${name}`),
      load: async (tx, names) =>
        (await providersWhere(tx, oneOf("name", names))).map((each) => withSecret(keyring, each)),
      save: async (tx, tenant, specs) => {
        for (const spec of specs) await save(tx, keyring, tenant, spec);
      },
    },
    rpc,
  );
}

/** Seals with the current key whatever an earlier one sealed, and returns how many that was. */
export async function resealProviders(tx: Transaction, keyring: Keyring): Promise<number> {
  let count = 0;
  for (const provider of await providersWhere(
    tx,
    sql`split_part(sealed_secret, '.', 2) = ANY(${keyring.previousIds})`,
  )) {
    const [{ edition, sealed_secret: sealed }, label] = [provider, secretLabel(provider)];
    if (sealed === null || !keyring.canOpen(sealed, label)) continue;
    count += await tx.run(sql`
      UPDATE sign_in_providers SET sealed_secret = ${keyring.reseal(sealed, label)}
      WHERE edition = ${edition} AND sealed_secret = ${sealed}`);
  }
  return count;
}

import { X509Certificate, createPrivateKey } from "node:crypto";
import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { omit } from "../../shared/collections.ts";
import {
  SECRET_FIELDS,
  credentialReadFields,
  credentialSealLabel,
  credentials,
  getSealedCredentials,
  secretsNeededBy,
  type Credential,
  type CredentialSpec,
} from "../../shared/contracts/credentials.ts";
import type { Problem } from "../../shared/contracts/errors.ts";
import { keyIdOf, type Keyring } from "../../shared/keyring.ts";
import { implementKind } from "../../shared/kinds/implement.ts";
import { storedSpec, type StoredSpec } from "../../shared/kinds/store.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { allOf, contains, equals, oneOf, queryPage } from "../../shared/postgres/paging.ts";
import { fingerprintOf, reviewSsh } from "./ssh-keys.ts";

const row = z.object({
  tenant: z.string(),
  name: z.string(),
  fields: storedSpec,
  sealed: z.string(),
  created_at: z.string(),
  updated_at: z.string(),
});
type Row = z.output<typeof row>;

const view = row.transform(({ fields, sealed, created_at, updated_at }): Credential =>
  credentials.view.parse({ ...fields, key_id: keyIdOf(sealed), created_at, updated_at }),
);

function rowsNamed(tx: Transaction, names: readonly string[] | undefined): Promise<Row[]> {
  return tx.rows(row, sql`SELECT * FROM credentials ${allOf([oneOf("name", names)])} ORDER BY name`);
}

/** One whose key is lost has no secrets, so that it can be given them again. */
function withSecrets(keyring: Keyring, { tenant, name, fields: shown, sealed }: Row): StoredSpec {
  const fields = omit(shown, ["fingerprint"]);
  try {
    const secrets: unknown = JSON.parse(keyring.open(sealed, credentialSealLabel(tenant, name)));
    return { ...fields, ...z.record(z.string(), z.string()).parse(secrets) };
  } catch {
    return fields;
  }
}

/** Each secret of the transaction's tenant, and a password also as HTTP sends it. */
export async function credentialSecrets(tx: Transaction, keyring: Keyring): Promise<string[]> {
  return (await rowsNamed(tx, undefined)).flatMap((each) => {
    const spec = withSecrets(keyring, each);
    const { username, password } = spec;
    const pair =
      typeof username === "string" && typeof password === "string" ? `${username}:${password}` : undefined;
    return [
      ...SECRET_FIELDS.map((field) => spec[field]),
      pair && Buffer.from(pair).toString("base64"),
    ].filter((secret) => typeof secret === "string");
  });
}

function* snmpProblems(spec: CredentialSpec): Generator<Problem> {
  if (spec.type !== "snmp") return;
  if (spec.version !== "3") {
    for (const field of ["username", "auth_protocol", "privacy_protocol"] as const) {
      if (spec[field] !== undefined) yield { field, message: "is accepted only with version 3" };
    }
  } else if (spec.username === undefined) {
    yield { field: "username", message: "is required with version 3" };
  } else if (spec.privacy_protocol !== undefined && spec.auth_protocol === undefined) {
    yield { field: "auth_protocol", message: "is required with privacy_protocol" };
  }
}

function* certificateProblems(spec: CredentialSpec): Generator<Problem> {
  if (spec.type !== "certificate" || spec.private_key === undefined) return;
  let problem = { field: "certificate", message: "is not a certificate that can be read" };
  try {
    const certificate = new X509Certificate(spec.certificate);
    problem = { field: "private_key", message: "must be a private key in PEM, without a passphrase" };
    if (certificate.checkPrivateKey(createPrivateKey(spec.private_key))) return;
    yield { field: "private_key", message: "is not the key of this certificate" };
  } catch {
    yield problem;
  }
}

function review(
  given: CredentialSpec,
  stored: StoredSpec | undefined,
): { spec: CredentialSpec; problems: Problem[] } {
  if (given.type === "ssh") return reviewSsh(given, stored);
  const spec: CredentialSpec & Record<string, unknown> = { ...given };
  const problems = [...snmpProblems(spec)];
  const needed = secretsNeededBy(spec);
  for (const field of SECRET_FIELDS) {
    if (needed.includes(field)) {
      spec[field] ??= stored?.[field];
      if (spec[field] === undefined) problems.push({ field, message: "is required; expected text" });
    } else if (spec[field] !== undefined) {
      problems.push({
        field,
        message: "is not used with this version and these protocols; set its protocol, or leave it out",
      });
    }
  }
  return { spec, problems: [...problems, ...certificateProblems(spec)] };
}

export function credentialHandlers({ db, keyring, rpc }: ServiceContext): Handler[] {
  const toRow = (tenant: string, spec: CredentialSpec): object => {
    const fields = omit(spec, SECRET_FIELDS);
    const secrets = JSON.stringify(omit(spec, Object.keys(fields)));
    return {
      name: spec.name,
      fields: { ...fields, fingerprint: fingerprintOf(spec) },
      sealed: keyring.seal(secrets, credentialSealLabel(tenant, spec.name)),
    };
  };

  return [
    ...implementKind(
      credentials,
      {
        topic: "credentials",
        readFields: Object.keys(credentialReadFields),
        secretFields: () => SECRET_FIELDS,
        review,
        list: (tx, input) =>
          queryPage(tx, input, {
            row: view,
            select: sql`*`,
            from: sql`credentials`,
            where: [contains(["name"], input.search), equals("fields ->> 'type'", input.type)],
            order: [["name", "text"]],
          }),
        get: (tx, name) => tx.first(view, sql`SELECT * FROM credentials WHERE name = ${name}`),
        load: async (tx, names) => (await rowsNamed(tx, names)).map((each) => withSecrets(keyring, each)),
        save: async (tx, tenant, specs) => {
          const rows = JSON.stringify(specs.map((spec) => toRow(tenant, spec)));
          await tx.run(sql`
            INSERT INTO credentials (tenant, name, fields, sealed)
            SELECT ${tenant}, * FROM jsonb_to_recordset(${rows}) AS given (name text, fields jsonb, sealed text)
            ON CONFLICT (tenant, name) DO UPDATE
            SET fields = excluded.fields, sealed = excluded.sealed, updated_at = now()`);
        },
      },
      rpc,
    ),
    handle(getSealedCredentials, ({ tenant, names }) => db.inTenant(tenant, (tx) => rowsNamed(tx, names))),
  ];
}

/** Seals with the current key whatever an earlier one sealed, and returns how many that was. */
export async function resealCredentials(tx: Transaction, keyring: Keyring): Promise<number> {
  const stale = await tx.rows(
    row,
    sql`SELECT * FROM credentials WHERE split_part(sealed, '.', 2) = ANY(${keyring.previousIds}) FOR UPDATE`,
  );
  let count = 0;
  for (const { tenant, name, sealed } of stale) {
    const label = credentialSealLabel(tenant, name);
    // A damaged one must not stop the start, as only a running API can set it again.
    if (!keyring.canOpen(sealed, label)) continue;
    const fresh = keyring.reseal(sealed, label);
    count += await tx.run(
      sql`UPDATE credentials SET sealed = ${fresh} WHERE tenant = ${tenant} AND name = ${name}`,
    );
  }
  return count;
}

import { createPrivateKey, generateKeyPairSync } from "node:crypto";
import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import {
  authorityKey,
  getSshAuthority,
  getSshAuthorityKeys,
  getSshAuthorityText,
  nextSteps,
  rotateSshAuthority,
  type AuthorityKey,
  type RotationStep,
} from "../../shared/contracts/ssh-authority.ts";
import type { Keyring } from "../../shared/keyring.ts";
import { takeTurn } from "../../shared/kinds/store.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { ED25519, fingerprintOf, pointOf, strings } from "../../shared/ssh/wire.ts";
import { signCertificate, type CertificateTerms } from "./certificate.ts";

type State = AuthorityKey["state"];

const storedKey = authorityKey.omit({ fingerprint: true });
const sealedKey = z.object({ tenant: z.string(), public_key: z.string(), sealed: z.string() });
const labelOf = (tenant: string): string => `SSH CA/${tenant}`;
const fingerprint = (base64: string): string => fingerprintOf(Buffer.from(base64, "base64"));

async function addKey(tx: Transaction, tenant: string, keyring: Keyring, state: State): Promise<void> {
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  const blob = strings(ED25519, pointOf(publicKey)).toString("base64");
  const sealed = keyring.seal(
    privateKey.export({ type: "pkcs8", format: "pem" }).toString(),
    labelOf(tenant),
  );
  await tx.run(sql`INSERT INTO ssh_authority_keys VALUES (${tenant}, ${state}, ${blob}, ${sealed})`);
}

/** A tenant gets its first key when that is first needed. They stay as they are until the transaction ends. */
async function keysOf(tx: Transaction, tenant: string, keyring: Keyring): Promise<AuthorityKey[]> {
  await takeTurn(tx, tenant, "ssh authority");
  if ((await tx.run("SELECT FROM ssh_authority_keys")) === 0) await addKey(tx, tenant, keyring, "signing");
  const keys = await tx.rows(storedKey, sql`SELECT * FROM ssh_authority_keys ORDER BY state <> 'signing'`);
  return keys.map((key) => ({
    ...key,
    public_key: `${ED25519} ${key.public_key} rookery-${tenant}-${key.created_at.slice(0, 19)}Z`,
    fingerprint: fingerprint(key.public_key),
  }));
}

export async function issueCertificate(
  tx: Transaction,
  tenant: string,
  keyring: Keyring,
  terms: CertificateTerms,
): Promise<Readonly<{ blob: Buffer; authority: string }>> {
  await keysOf(tx, tenant, keyring);
  const { sealed, public_key } = await tx.one(
    sealedKey,
    sql`
      UPDATE ssh_authority_keys SET signed_until = greatest(signed_until, to_timestamp(${terms.validBefore}))
      WHERE state = 'signing' RETURNING *`,
  );
  const privateKey = createPrivateKey(keyring.open(sealed, labelOf(tenant)));
  return { blob: signCertificate(privateKey, terms), authority: fingerprint(public_key) };
}

/** Seals with the current key whatever an earlier one sealed. */
export async function resealAuthorityKeys(tx: Transaction, keyring: Keyring): Promise<void> {
  const stale = await tx.rows(
    sealedKey,
    sql`SELECT * FROM ssh_authority_keys WHERE split_part(sealed, '.', 2) = ANY(${keyring.previousIds}) FOR UPDATE`,
  );
  for (const { tenant, sealed } of stale) {
    if (!keyring.canOpen(sealed, labelOf(tenant))) continue;
    const resealed = keyring.reseal(sealed, labelOf(tenant));
    await tx.run(sql`UPDATE ssh_authority_keys SET sealed = ${resealed} WHERE sealed = ${sealed}`);
  }
}

function refuseOutOfTurn(step: RotationStep, keys: readonly AuthorityKey[], force: boolean): void {
  const due = nextSteps(keys);
  if (!due.includes(step))
    throw new RookeryError("conflict", `the CA cannot ${step} now; its next step is ${due.join(" or ")}`);
  const until = keys.find(({ state }) => state === "previous")?.signed_until;
  if (step === "retire" && !force && until && Date.parse(until) > Date.now()) {
    throw new RookeryError(
      "conflict",
      `the old key's certificates are valid until ${until}; wait, or use force`,
    );
  }
}

export function authorityHandlers({ db, keyring }: ServiceContext): Handler[] {
  const read = (tenant: string): Promise<AuthorityKey[]> =>
    db.inTenant(tenant, (tx) => keysOf(tx, tenant, keyring));
  const lines = async (tenant: string): Promise<string[]> =>
    (await read(tenant)).map(({ public_key }) => public_key);

  return [
    handle(getSshAuthority, async (_, call) => ({ keys: await read(call.tenant) })),
    handle(getSshAuthorityText, async (_, call) => `${(await lines(call.tenant)).join("\n")}\n`),
    handle(getSshAuthorityKeys, async ({ tenant }) => ({ public_keys: await lines(tenant) })),
    handle(rotateSshAuthority, ({ step, force }, call) =>
      call.write({ topics: ["ssh_authority"] }, async (tx) => {
        const before = await keysOf(tx, call.tenant, keyring);
        refuseOutOfTurn(step, before, force);
        if (step === "publish") {
          await addKey(tx, call.tenant, keyring, "next");
        } else if (step === "activate") {
          await tx.run(
            "UPDATE ssh_authority_keys SET state = 'previous', sealed = NULL WHERE state = 'signing'",
          );
          await tx.run("UPDATE ssh_authority_keys SET state = 'signing' WHERE state = 'next'");
        } else {
          await tx.run("DELETE FROM ssh_authority_keys WHERE state <> 'signing'");
        }
        const keys = await keysOf(tx, call.tenant, keyring);
        return {
          result: { keys },
          target: (before[1] ?? keys[1])?.fingerprint ?? "",
          details: { step, force },
        };
      }),
    ),
  ];
}

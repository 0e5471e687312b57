import { createPrivateKey, createPublicKey, generateKeyPairSync, sign, verify } from "node:crypto";
import { z } from "zod";
import { configSchema } from "../contracts/plugin-config.ts";
import { grant } from "../contracts/plugin-grant.ts";
import { sha256, type SignedRelease } from "../contracts/plugin-release.ts";

/** What an approval says. Signed statements are stored, so a field may be added here but never changed. */
const release = z.object({
  format: z.literal(1),
  tenant: z.string(),
  plugin: z.string(),
  version: z.string(),
  module_sha256: sha256,
  manifest_sha256: sha256,
  entrypoint: z.string(),
  grant,
  schema: configSchema,
  widgets: z.array(z.string()).nullable(),
});
export type Release = z.output<typeof release>;

/** Both in base64url, as JSON Web Keys have them. */
export type SigningKey = Readonly<{ publicKey: string; privateKey: string }>;

const CURVE = { kty: "OKP", crv: "Ed25519" };
const signedBytes = (statement: string): Buffer => Buffer.from(`rookery plugin release\0${statement}`);

export function generateSigningKey(): SigningKey {
  const { x = "", d = "" } = generateKeyPairSync("ed25519").privateKey.export({ format: "jwk" });
  return { publicKey: x, privateKey: d };
}

export function signRelease(approved: Release, { publicKey, privateKey }: SigningKey): SignedRelease {
  const key = createPrivateKey({ format: "jwk", key: { ...CURVE, x: publicKey, d: privateKey } });
  const statement = JSON.stringify(approved);
  return { statement, signature: sign(null, signedBytes(statement), key).toString("base64url") };
}

/** What it claims, whoever wrote it. Undefined if this version cannot read it. */
export function readRelease({ statement }: SignedRelease): Release | undefined {
  try {
    return release.parse(JSON.parse(statement));
  } catch {
    return undefined;
  }
}

export function isSignedBy({ statement, signature }: SignedRelease, publicKey: string): boolean {
  try {
    const key = createPublicKey({ format: "jwk", key: { ...CURVE, x: publicKey } });
    return verify(null, signedBytes(statement), key, Buffer.from(signature, "base64url"));
  } catch {
    return false;
  }
}

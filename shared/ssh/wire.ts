import { hash, type KeyObject } from "node:crypto";

// The data types of RFC 4251, section 5, and the public keys that are made of them.

export const ED25519 = "ssh-ed25519";
export const ED25519_CERTIFICATE = "ssh-ed25519-cert-v01@openssh.com";

export function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

export function uint64(value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt(value));
  return bytes;
}

/** Each value behind its length. */
export function strings(...values: readonly (string | Buffer)[]): Buffer {
  return Buffer.concat(values.flatMap((value) => [uint32(Buffer.byteLength(value)), Buffer.from(value)]));
}

/** The inverse of `strings`; undefined if the lengths do not add up. */
export function readStrings(blob: Buffer): Buffer[] | undefined {
  const values: Buffer[] = [];
  let at = 0;
  while (at + 4 <= blob.length) {
    const end = at + 4 + blob.readUInt32BE(at);
    values.push(blob.subarray(at + 4, end));
    at = end;
  }
  return at === blob.length ? values : undefined;
}

/** The number of strings in each type of host key that an agent can verify. */
const KEY_PARTS: ReadonlyMap<string, number> = new Map([
  [ED25519, 2],
  ["ecdsa-sha2-nistp256", 3],
  ["ecdsa-sha2-nistp384", 3],
  ["ecdsa-sha2-nistp521", 3],
  ["ssh-rsa", 3],
  ["ssh-dss", 5],
]);

export function isKeyType(name: string): boolean {
  return KEY_PARTS.has(name);
}

/** Undefined for what is no public key of a known type. */
export function keyTypeOf(blob: Buffer): string | undefined {
  const parts = readStrings(blob);
  const type = parts?.[0]?.toString() ?? "";
  return parts && KEY_PARTS.get(type) === parts.length ? type : undefined;
}

/** As `ssh-keygen -l` prints it. */
export function fingerprintOf(blob: Buffer): string {
  return `SHA256:${hash("sha256", blob, "base64").replace(/=+$/, "")}`;
}

/** The 32 bytes of an Ed25519 public key. */
export function pointOf(publicKey: KeyObject): Buffer {
  return publicKey.export({ type: "spki", format: "der" }).subarray(-32);
}

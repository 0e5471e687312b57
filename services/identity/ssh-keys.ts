import ssh2 from "ssh2";
import type { CredentialSpec } from "../../shared/contracts/credentials.ts";
import type { Problem } from "../../shared/contracts/errors.ts";
import type { StoredSpec } from "../../shared/kinds/store.ts";
import { fingerprintOf as fingerprintOfBlob } from "../../shared/ssh/wire.ts";

type SshCredential = Extract<CredentialSpec, { type: "ssh" }>;

/** A passphrase is checked on the event loop, at about 10 ms a round. `ssh-keygen` uses 16 or 24. */
const MAX_KDF_ROUNDS = 128;
const FORMATS = "a private key in OpenSSH's format, or an RSA or ECDSA key in traditional PEM";

function kdfRoundsOf(key: string): number {
  const [, armoured = ""] = /BEGIN OPENSSH PRIVATE KEY-----([^-]*)/.exec(key) ?? [];
  const bytes = Buffer.from(armoured, "base64");
  try {
    // After the magic: the cipher, the KDF, and its options, which end with the rounds.
    let at = "openssh-key-v1\0".length;
    for (let field = 0; field < 3; field++) at += 4 + bytes.readUInt32BE(at);
    return bytes.readUInt32BE(at - 4);
  } catch {
    return 0;
  }
}

/** Its SHA-256 fingerprint as `ssh-keygen -l` prints it, or why it cannot be read. */
export function readKey(key: string, passphrase: string | undefined): string | Problem {
  if (kdfRoundsOf(key) > MAX_KDF_ROUNDS) {
    return {
      field: "private_key",
      message: `has over ${MAX_KDF_ROUNDS} rounds; lower them with ssh-keygen -p -a 16`,
    };
  }
  // A file with no key in it gives nothing, whatever the types say.
  const parsed = ssh2.utils.parseKey(key.trim(), passphrase) as ssh2.ParsedKey | Error | undefined;
  if (parsed instanceof Error && /passphrase/i.test(parsed.message)) {
    const message =
      passphrase === undefined ? "is required, as the key is encrypted" : "does not open the key";
    return { field: "passphrase", message };
  }
  if (!parsed || parsed instanceof Error) return { field: "private_key", message: `must be ${FORMATS}` };
  if (!parsed.isPrivateKey())
    return { field: "private_key", message: `is a public key; expected ${FORMATS}` };
  return fingerprintOfBlob(parsed.getPublicSSH());
}

/** With neither a password nor a key it keeps its stored secrets. Either one replaces them all. */
export function reviewSsh(
  given: SshCredential,
  stored: StoredSpec | undefined,
): { spec: SshCredential; problems: Problem[] } {
  const spec: SshCredential & Record<string, unknown> = { ...given };
  const refused = (field: string, message: string): ReturnType<typeof reviewSsh> => ({
    spec,
    problems: [{ field, message }],
  });
  if (given.password === undefined && given.private_key === undefined && stored?.type === "ssh") {
    for (const field of ["password", "private_key", "passphrase"] as const) {
      if (typeof stored[field] === "string") spec[field] ??= stored[field];
    }
  }
  const { password, private_key, passphrase } = spec;
  if (private_key === undefined) {
    if (password === undefined) return refused("private_key", "is required, unless there is a password");
    if (passphrase !== undefined) return refused("passphrase", "is accepted only with private_key");
    return { spec, problems: [] };
  }
  if (password !== undefined) return refused("password", "cannot be set together with private_key");
  const isKnown = private_key === stored?.private_key && passphrase === stored.passphrase;
  const key = isKnown ? "" : readKey(private_key, passphrase);
  return { spec, problems: typeof key === "string" ? [] : [key] };
}

export function fingerprintOf(spec: CredentialSpec): string | undefined {
  if (spec.type !== "ssh" || spec.private_key === undefined) return undefined;
  const key = readKey(spec.private_key, spec.passphrase);
  return typeof key === "string" ? key : undefined;
}

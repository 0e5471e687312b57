import type { Algorithms, ServerHostKeyAlgorithm } from "ssh2";
import type { SshTarget } from "../../shared/contracts/ssh-target.ts";

const HOST_KEYS: readonly ServerHostKeyAlgorithm[] = [
  "ssh-ed25519",
  "ecdsa-sha2-nistp256",
  "ecdsa-sha2-nistp384",
  "ecdsa-sha2-nistp521",
  "rsa-sha2-512",
  "rsa-sha2-256",
];

const also = <T>(...append: T[]): Record<"append" | "prepend" | "remove", T[]> => ({
  append,
  prepend: [],
  remove: [],
});

export function algorithmsFor({ known_key_types, legacy_algorithms }: SshTarget): Algorithms {
  const offered = legacy_algorithms ? ([...HOST_KEYS, "ssh-rsa", "ssh-dss"] as const) : HOST_KEYS;
  const isKnown = (name: string): number =>
    Number(known_key_types.includes(name.replace(/^rsa-.*/, "ssh-rsa")));
  return {
    serverHostKey: offered.toSorted((a, b) => isKnown(b) - isKnown(a)),
    // A little that is compressed could fill any buffer.
    compress: ["none"],
    ...(legacy_algorithms && {
      kex: also(
        "diffie-hellman-group-exchange-sha1",
        "diffie-hellman-group14-sha1",
        "diffie-hellman-group1-sha1",
      ),
      cipher: also("aes256-cbc", "aes192-cbc", "aes128-cbc", "3des-cbc"),
    }),
  };
}

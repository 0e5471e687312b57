import type { SecretPlace } from "../contracts/masking.ts";
import { Phrases } from "./phrases.ts";
import { fold, readingsOf } from "./readings.ts";

/** A shorter line of a key, or the base64 of a shorter secret, could be anything. */
const SHORTEST_PART = 8;

function formsOf(secret: string): string[] {
  const lines = secret.split(/\r?\n/).filter((line) => !line.startsWith("-----"));
  const bytes = Buffer.from(secret);
  const parts = [
    ...lines,
    // What is left once `password=` has had its first word taken out.
    secret.replace(/^\S+ +/, ""),
    bytes.toString("base64").replace(/=+$/, ""),
    bytes.toString("base64url"),
    bytes.toString("hex"),
  ];
  return [
    secret.trim(),
    JSON.stringify(secret).slice(1, -1),
    secret.trim().replaceAll(" ", "+"),
    ...parts.filter((part) => part.length >= SHORTEST_PART),
  ];
}

/** Where any of these secrets stands in the texts: in any case, escaped, encoded, or as one line of a key. */
export function findSecrets(secrets: readonly string[], texts: readonly string[]): SecretPlace[] {
  const phrases = new Phrases(
    secrets
      .filter((secret) => secret.trim() !== "")
      .flatMap(formsOf)
      .map(fold),
  );
  if (secrets.length === 0) return [];
  return texts.flatMap((original, index) =>
    readingsOf(original).flatMap(({ text, inOriginal }) =>
      phrases.find(text).map((span) => ({ index, ...inOriginal(span) })),
    ),
  );
}

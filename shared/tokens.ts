import { hash, randomBytes } from "node:crypto";

/** 256 random bits. The prefix lets a person, or a secret scanner, tell what it is. */
export function generateToken(prefix: string): string {
  return `${prefix}_${randomBytes(32).toString("base64url")}`;
}

/** 120 random bits, in letters and digits that a double click selects whole. */
export function generatePassword(): string {
  const alphabet = "abcdefghijkmnpqrstuvwxyz23456789";
  return Array.from(randomBytes(24), (byte) => alphabet.charAt(byte % alphabet.length)).join("");
}

/** Tokens are long and random, so a fast hash is enough, and can be looked up by index. */
export function hashToken(token: string): Buffer {
  return hash("sha256", token, "buffer");
}

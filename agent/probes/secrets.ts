import type { Finding, HttpSecret } from "../../shared/contracts/probes.ts";
import { finding } from "./finding.ts";

/** A shorter one occurs in ordinary words, where the gap would give it away. */
export const MIN_HIDDEN_LENGTH = 6;

export function credentialHeader(secret: HttpSecret | undefined): Record<string, string> {
  if (!secret) return {};
  if (secret.type === "basic") {
    return {
      authorization: `Basic ${Buffer.from(`${secret.username}:${secret.password}`).toString("base64")}`,
    };
  }
  if (secret.header === undefined) return { authorization: `Bearer ${secret.token}` };
  return { [secret.header.toLowerCase()]: secret.token };
}

/** The last guard: a summary may name a redirect's host or a certificate, which the server chose. */
export function withoutSecret(found: Finding, secret: HttpSecret): Finding {
  const value = secret.type === "basic" ? secret.password : secret.token;
  if (value.length < MIN_HIDDEN_LENGTH) return found;
  // Host names arrive in lower case.
  const summary = found.summary.replaceAll(value, "[secret]").replaceAll(value.toLowerCase(), "[secret]");
  return finding(found.status, summary, found.metrics);
}

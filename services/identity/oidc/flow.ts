import { z } from "zod";
import { OIDC_FLOW_SECONDS } from "../../../shared/contracts/sign-in-providers.ts";
import type { Keyring } from "../../../shared/keyring.ts";

const LABEL = "a sign-in through a provider";

const flow = z.object({
  tenant: z.string(),
  provider: z.string(),
  edition: z.string(),
  state: z.string(),
  nonce: z.string(),
  verifier: z.string(),
  redirect_uri: z.string(),
  return_to: z.string(),
  expires_ms: z.number(),
});
/** A sign-in that is under way. Its browser keeps it, sealed, so any node can finish it and starting one stores nothing. */
export type Flow = z.output<typeof flow>;

export function sealFlow(keyring: Keyring, started: Omit<Flow, "expires_ms">, nowMs = Date.now()): string {
  return keyring.seal(JSON.stringify({ ...started, expires_ms: nowMs + OIDC_FLOW_SECONDS * 1000 }), LABEL);
}

export function openFlow(keyring: Keyring, sealed: string | undefined): Flow | undefined {
  if (sealed === undefined || !keyring.canOpen(sealed, LABEL)) return undefined;
  return flow.safeParse(JSON.parse(keyring.open(sealed, LABEL))).data;
}

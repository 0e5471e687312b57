import { z } from "zod";
import {
  MAX_CHUNK_BYTES,
  browserMessage,
  ending,
  serverMessage,
  terminalSize,
  typedSecret,
  type Ending,
} from "../contracts/terminal-wire.ts";
import { sshTarget } from "../contracts/ssh-target.ts";

// A terminal's messages behind the api: those of the browser's WebSocket, with the bytes in base64.

/** An agent runs no more than this, whatever the core's caps are. */
export const MAX_AGENT_TERMINALS = 100;
export const REMOTE_ACCESS_CAPABILITY = "remote_access";

const data = z.object({
  type: z.literal("data"),
  data: z
    .base64()
    .min(1)
    .max(Math.ceil(MAX_CHUNK_BYTES / 3) * 4),
});

export const toDevice = z.discriminatedUnion("type", [
  ...browserMessage.options,
  data,
  ending.extend({ type: z.literal("closed") }),
]);
export type ToDevice = z.output<typeof toDevice>;

export const fromDevice = z.discriminatedUnion("type", [...serverMessage.options, data]);
export type FromDevice = z.output<typeof fromDevice>;

const login = typedSecret.extend({
  certificate: z.object({ blob: z.base64(), ttl_ms: z.number() }).optional(),
});
export type Login = z.output<typeof login>;

export const toAgent = z.discriminatedUnion("type", [
  ...toDevice.options,
  z.object({ type: z.literal("open"), target: sshTarget, size: terminalSize }),
  /** The answer to `host_key`, if the core trusts it. */
  z.object({ type: z.literal("login"), login }),
]);
export type ToAgent = z.output<typeof toAgent>;

export const fromAgent = z.discriminatedUnion("type", [
  ...fromDevice.options,
  /** The device has proved this key. `public_key` is the one that a certificate is wanted for. */
  z.object({
    type: z.literal("host_key"),
    host_key: z.base64().max(4096),
    public_key: z.base64().length(44).optional(),
  }),
]);
export type FromAgent = z.output<typeof fromAgent>;

/** What the api tells a poller, sealed, as it holds the tunnel's key and what the user typed. */
export const terminalOrder = z.object({
  key: z.base64(),
  target: sshTarget,
  size: terminalSize,
  typed: typedSecret,
});
export type TerminalOrder = z.output<typeof terminalOrder>;

export function orderSealLabel(tenant: string, id: string, agent: string): string {
  return `terminal/${tenant}/${id}/${agent}`;
}

export function closing(why: Ending): Ending & { type: "closed" } {
  return { type: "closed", reason: why.reason, message: why.message };
}

import type { Grant } from "../../../shared/contracts/plugin-grant.ts";
import type { HttpSecret } from "../../../shared/contracts/probes.ts";

/** What a host function answers in place of a count or a handle. */
export const CODES = {
  invalid: -1,
  denied: -2,
  too_large: -3,
  failed: -5,
  timeout: -6,
  bad_handle: -7,
} as const;
export type Code = (typeof CODES)[keyof typeof CODES];

export const MAX_PAYLOAD_BYTES = 2 * 1024 * 1024;

/** What the agent adds to HTTP requests and WebSocket handshakes for these hosts. The guest never sees it. */
export type Injection = Readonly<{
  hosts: readonly string[];
  credential?: HttpSecret | undefined;
  /** PEM. `ca` is trusted in place of the agent's own roots. */
  certificate?: Readonly<{ certificate: string; private_key: string; ca?: string | undefined }> | undefined;
}>;

/** Plain data, so that it can cross to a thread. */
export type NetworkTerms = Readonly<{ grant: Grant; timeoutMs: number; injection?: Injection | undefined }>;

/**
 * The network of one run. No method throws or rejects, and none keeps a view that it was given past its return.
 * A `timeoutMs` of 0 means what remains of the run. The caller checks capabilities and memory ranges.
 */
export interface GuestNetwork {
  /** Connections, requests and datagrams that were asked for, refused ones included. */
  readonly calls: number;
  /** Why calls were refused or failed, for the plugin's author: a few distinct lines, with no secret. */
  readonly notes: readonly string[];
  httpRequest(request: Uint8Array, capacity: number): Promise<Uint8Array | Code>;
  tcpConnect(host: string, port: number, timeoutMs: number): Promise<number>;
  tcpRead(handle: number, capacity: number, timeoutMs: number): Promise<Uint8Array | Code>;
  tcpWrite(handle: number, data: Uint8Array, timeoutMs: number): Promise<number>;
  tcpClose(handle: number): number;
  udpSend(host: string, port: number, data: Uint8Array, timeoutMs: number): Promise<number>;
  websocketConnect(request: Uint8Array, timeoutMs: number): Promise<number>;
  websocketSend(handle: number, data: Uint8Array, timeoutMs: number): Promise<number>;
  websocketReceive(handle: number, capacity: number, timeoutMs: number): Promise<Uint8Array | Code>;
  websocketClose(handle: number): number;
  /** Ends every call that is waiting and every socket, without waiting for a peer. */
  close(): void;
}

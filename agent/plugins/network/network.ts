import { setImmediate as nextTurn } from "node:timers/promises";
import { formatBytes } from "../../../shared/contracts/errors.ts";
import { dialSocket } from "../../probes/connect.ts";
import { systemNameConfig } from "../../probes/name-config.ts";
import { Names } from "../../probes/names.ts";
import { CallFailure, Calls } from "./calls.ts";
import type { Channel } from "./channel.ts";
import { CODES, MAX_PAYLOAD_BYTES, type Code, type GuestNetwork, type NetworkTerms } from "./contract.ts";
import { socketTarget, type Context, type NetworkParts } from "./reach.ts";
import { openTcp } from "./tcp.ts";
import { sendDatagram, sendUdp } from "./udp.ts";

/** Connections, requests and datagrams of one run. */
export const MAX_CALLS = 1024;

type Family = "tcp" | "websocket";

const names = new Names(systemNameConfig());
const SYSTEM: NetworkParts = {
  resolve: (run, name) => names.lookUp(run, name),
  dial: dialSocket,
  sendDatagram,
};

function textOf(request: Uint8Array): string {
  if (request.length <= MAX_PAYLOAD_BYTES) return Buffer.from(request).toString();
  throw new CallFailure(CODES.too_large, `the request is over ${formatBytes(MAX_PAYLOAD_BYTES)}`);
}

/**
 * Most plugins need one protocol, so a thread loads HTTP, TLS and WebSocket only when it must. Much of an import runs
 * at once, and within a guest's call its 50 ms would count against that guest's budget.
 */
async function loadAside<T>(load: () => Promise<T>): Promise<T> {
  await nextTurn();
  return load();
}

class Network implements GuestNetwork {
  calls = 0;
  readonly #context: Context;
  readonly #handles = new Map<number, Readonly<{ family: Family; channel: Channel }>>();
  #lastHandle = 0;
  #opening = 0;

  constructor(terms: NetworkTerms, parts: NetworkParts) {
    this.#context = { terms, parts, calls: new Calls(terms.timeoutMs, terms.injection?.credential) };
  }

  get notes(): readonly string[] {
    return this.#context.calls.notes;
  }

  httpRequest(request: Uint8Array, capacity: number): Promise<Uint8Array | Code> {
    return this.#count("http_request", async () => {
      const text = textOf(request);
      const { requestHttp } = await loadAside(() => import("./http.ts"));
      return requestHttp(this.#context, text, capacity);
    });
  }

  tcpConnect(host: string, port: number, timeoutMs: number): Promise<number> {
    return this.#open("tcp", () => openTcp(this.#context, socketTarget(host, port), timeoutMs));
  }

  tcpRead(handle: number, capacity: number, timeoutMs: number): Promise<Uint8Array | Code> {
    return this.#use("tcp", "read", handle, (channel) => channel.read(capacity, timeoutMs));
  }

  tcpWrite(handle: number, data: Uint8Array, timeoutMs: number): Promise<number> {
    return this.#use("tcp", "write", handle, (channel) => channel.write(data, timeoutMs));
  }

  tcpClose(handle: number): number {
    return this.#close("tcp", handle);
  }

  udpSend(host: string, port: number, data: Uint8Array, timeoutMs: number): Promise<number> {
    return this.#count("udp_sendto", () => sendUdp(this.#context, socketTarget(host, port), data, timeoutMs));
  }

  websocketConnect(request: Uint8Array, timeoutMs: number): Promise<number> {
    return this.#open("websocket", async () => {
      const text = textOf(request);
      const { openWebsocket } = await loadAside(() => import("./websocket.ts"));
      return openWebsocket(this.#context, text, timeoutMs);
    });
  }

  websocketSend(handle: number, data: Uint8Array, timeoutMs: number): Promise<number> {
    return this.#use("websocket", "send", handle, (channel) => channel.write(data, timeoutMs));
  }

  websocketReceive(handle: number, capacity: number, timeoutMs: number): Promise<Uint8Array | Code> {
    return this.#use("websocket", "recv", handle, (channel) => channel.read(capacity, timeoutMs));
  }

  websocketClose(handle: number): number {
    return this.#close("websocket", handle);
  }

  close(): void {
    this.#context.calls.close();
    for (const { channel } of this.#handles.values()) channel.close();
    this.#handles.clear();
  }

  #count<T>(hostFunction: string, work: () => Promise<T>): Promise<T | Code> {
    return this.#context.calls.answer(hostFunction, () => {
      if (++this.calls <= MAX_CALLS) return work();
      throw new CallFailure(
        CODES.too_large,
        `a run may ask for ${MAX_CALLS} connections, requests and datagrams`,
      );
    });
  }

  #open(family: Family, connect: () => Promise<Channel>): Promise<number> {
    return this.#count(`${family}_connect`, async () => {
      const { terms, calls } = this.#context;
      const limit = terms.grant.max_open_connections;
      if (this.#handles.size + this.#opening >= limit) {
        throw new CallFailure(CODES.too_large, `max_open_connections is ${limit}, and that many are open`);
      }
      this.#opening++;
      const channel = await connect().finally(() => this.#opening--);
      if (calls.closed) {
        channel.close();
        return CODES.failed;
      }
      this.#handles.set(++this.#lastHandle, { family, channel });
      return this.#lastHandle;
    });
  }

  #channel(family: Family, handle: number): Channel | undefined {
    const open = this.#handles.get(handle);
    return open?.family === family ? open.channel : undefined;
  }

  #use<T>(
    family: Family,
    verb: string,
    handle: number,
    work: (channel: Channel) => Promise<T>,
  ): Promise<T | Code> {
    const channel = this.#channel(family, handle);
    if (!channel) return Promise.resolve(CODES.bad_handle);
    return this.#context.calls.answer(`${family}_${verb}`, () => work(channel));
  }

  #close(family: Family, handle: number): number {
    const channel = this.#channel(family, handle);
    if (!channel) return CODES.bad_handle;
    this.#handles.delete(handle);
    channel.close();
    return 0;
  }
}

export function openNetwork(terms: NetworkTerms, parts?: Partial<NetworkParts>): GuestNetwork {
  return new Network(terms, parts ? { ...SYSTEM, ...parts } : SYSTEM);
}

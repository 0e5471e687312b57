import type { LookupAddress } from "node:dns";
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { connect, isIP, type LookupFunction, type Socket } from "node:net";
import { hostOf } from "../contracts/addresses.ts";
import { codeOf } from "../contracts/errors.ts";
import { addressGuard, type AddressGuard } from "./addresses.ts";
import { Resolver } from "./resolver.ts";

/** The destination is one that the core does not call, so trying again will not help. */
export class EgressRefused extends Error {
  override readonly name: string = "EgressRefused";
}

export type EgressRequest = Readonly<{
  method: "GET" | "POST";
  url: string;
  headers: Readonly<Record<string, string>>;
  /** Not passed on when a redirect leads to another origin. */
  secretHeaders?: Readonly<Record<string, string>>;
  body?: string;
  /** Replaces the usual authorities. */
  ca?: string | undefined;
  /** Unless this is false, up to three are followed. */
  followRedirects?: boolean;
  /** The rest of a longer answer is not read. */
  maxAnswerBytes: number;
  /** Bounds the whole exchange, with its redirects. */
  signal: AbortSignal;
}>;

export type StreamRequest = Pick<EgressRequest, "method" | "url" | "headers" | "body" | "ca" | "signal">;

export type EgressAnswer = Readonly<{ status: number; headers: http.IncomingHttpHeaders; body: Buffer }>;

const MAX_REDIRECTS = 3;
/** Each is followed with the same method and body. */
const REDIRECTS = [301, 302, 307, 308];
const POOL = { keepAlive: true, timeout: 30_000, maxFreeSockets: 32 };

/** The only way in which the core calls an address that a user gave. It connects to the address that it checked. */
export class Egress {
  readonly #guard: AddressGuard;
  readonly #resolver: Resolver;
  readonly #agents = { http: new http.Agent(POOL), https: new https.Agent(POOL) };

  constructor(allowed: readonly string[] = [], resolver: Resolver = new Resolver()) {
    this.#resolver = resolver;
    this.#guard = addressGuard(allowed);
  }

  /** The socket is destroyed when `signal` aborts. */
  async connect(host: string, port: number, signal: AbortSignal): Promise<Socket> {
    const socket = connect({ host, port, signal, noDelay: true, lookup: this.#lookupFor(host) });
    // Its user adds a listener only later, and an unheard error would end the process.
    socket.on("error", () => undefined);
    await once(socket, "connect");
    return socket;
  }

  async request(request: EgressRequest): Promise<EgressAnswer> {
    let url = new URL(request.url);
    let headers = { ...request.headers, ...request.secretHeaders };
    for (let redirects = 0; ; redirects++) {
      const answer = await this.#exchange(url, headers, request);
      const { location } = answer.headers;
      if (request.followRedirects === false) return answer;
      if (!REDIRECTS.includes(answer.status) || location === undefined) return answer;

      const next = URL.parse(location, url.href);
      if (redirects === MAX_REDIRECTS) throw new EgressRefused(`more than ${MAX_REDIRECTS} redirects`);
      if (!next || !["https:", url.protocol].includes(next.protocol)) {
        throw new EgressRefused("redirected to a URL that is not HTTP, or from https to http");
      }
      if (next.origin !== url.origin) headers = request.headers;
      url = next;
    }
  }

  /** For an answer that is read as it arrives. The caller bounds its size, and no redirect is followed. */
  stream(request: StreamRequest): Promise<http.IncomingMessage> {
    return this.#send(new URL(request.url), request.headers, request);
  }

  close(): void {
    for (const agent of Object.values(this.#agents)) agent.destroy();
  }

  async #send(
    url: URL,
    headers: http.OutgoingHttpHeaders,
    request: StreamRequest,
  ): Promise<http.IncomingMessage> {
    const { method, body, ca, signal } = request;
    const lookup = this.#lookupFor(hostOf(url));
    const options = { method, headers, signal, lookup };
    const outgoing =
      url.protocol === "https:"
        ? https.request(url, { ...options, agent: this.#agents.https, ...(ca !== undefined && { ca }) })
        : http.request(url, { ...options, agent: this.#agents.http });

    try {
      return await new Promise((resolve, reject) => {
        outgoing.on("response", resolve).on("error", reject);
        outgoing.on("close", () => reject(new Error("the connection closed with no answer"))).end(body);
      });
    } catch (error) {
      // The peer closed an idle connection just as it was taken. Each such try uses one up, so this ends.
      if (outgoing.reusedSocket && codeOf(error) === "ECONNRESET") return this.#send(url, headers, request);
      throw error;
    }
  }

  async #exchange(
    url: URL,
    headers: http.OutgoingHttpHeaders,
    request: EgressRequest,
  ): Promise<EgressAnswer> {
    const incoming = await this.#send(url, headers, request);
    const parts: Buffer[] = [];
    let size = 0;
    for await (const part of incoming as AsyncIterable<Buffer>) {
      parts.push(part);
      size += part.length;
      if (size >= request.maxAnswerBytes) break;
    }
    const kept = Buffer.concat(parts, Math.min(size, request.maxAnswerBytes));
    return { status: incoming.statusCode ?? 0, headers: incoming.headers, body: kept };
  }

  /** Node looks up names only, so an address is checked here and now. */
  #lookupFor(host: string): LookupFunction {
    const refusal = isIP(host) ? this.#guard(host) : undefined;
    if (refusal !== undefined) throw new EgressRefused(`${host} is ${refusal}`);

    return (name, { all }, callback) => {
      this.#permitted(name).then(
        (addresses) =>
          all ? callback(null, addresses) : callback(null, addresses[0].address, addresses[0].family),
        (error: unknown) => callback(error as Error, []),
      );
    };
  }

  async #permitted(name: string): Promise<[LookupAddress, ...LookupAddress[]]> {
    const found = await this.#resolver.resolve(name);
    const [first, ...others] = found.filter(({ address }) => this.#guard(address) === undefined);
    if (first) return [first, ...others];
    const refusals = found.map(({ address }) => `${address}, ${this.#guard(address) ?? ""}`);
    throw new EgressRefused(`${name} resolves to ${refusals[0] ?? "no address"}`);
  }
}

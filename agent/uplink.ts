import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { request, type Agent } from "node:https";
import { buffer, text } from "node:stream/consumers";
import { RookeryError, formatBytes } from "../shared/contracts/errors.ts";
import { errorBody } from "../shared/contracts/http-client.ts";
import { readFrame } from "../shared/link.ts";
import { REQUEST_TIMEOUT_MS } from "../shared/shipments.ts";
import { dialer, endpointOf, tlsOptionsOf, type Identity } from "./identity.ts";

type Route = Readonly<{ url: string; ended: AbortController }>;
type Pool = Readonly<{ credentials: string; connections: Agent }>;

/** Requests to the poller that holds the agent's link. They end with that link, which is quick to notice a death. */
export class Uplink {
  readonly #identity: () => Identity;
  readonly #proxyUrl: string | undefined;
  #route: Route | undefined;
  #pool: Pool | undefined;

  constructor(identity: () => Identity, proxyUrl: string | undefined) {
    this.#identity = identity;
    this.#proxyUrl = proxyUrl;
  }

  get isOpen(): boolean {
    return this.#route !== undefined;
  }

  open(url: string): void {
    this.close();
    this.#route = { url, ended: new AbortController() };
  }

  close(): void {
    this.#route?.ended.abort();
    this.#pool?.connections.destroy();
    this.#route = this.#pool = undefined;
  }

  /** Resolves once the core has it for good. */
  async post(path: string, body: Buffer): Promise<void> {
    await text(await this.#ask(path, body));
  }

  async get(path: string, maxBytes: number): Promise<Buffer> {
    const response = await this.#ask(path);
    if (Number(response.headers["content-length"]) <= maxBytes) return buffer(response);
    response.destroy();
    throw new RookeryError("too_large", `the poller's answer is larger than ${formatBytes(maxBytes)}`);
  }

  /** Gives the answer unread, or throws the poller's refusal. */
  async #ask(path: string, body?: Buffer): Promise<IncomingMessage> {
    if (!this.#route) throw new RookeryError("unavailable", "there is no link to a poller");
    const { url, ended } = this.#route;
    const sent = request(endpointOf(url, "https", path), {
      method: body ? "POST" : "GET",
      agent: this.#connections(),
      signal: ended.signal,
      timeout: REQUEST_TIMEOUT_MS,
    });
    sent.on("timeout", () => sent.destroy(new Error("the poller did not answer"))).end(body);
    const [response] = (await once(sent, "response")) as [IncomingMessage];
    sent.on("error", () => undefined); // The response fails as well.
    if (response.statusCode === 200) return response;
    const refusal = readFrame(errorBody, await text(response));
    throw new RookeryError(
      refusal?.code ?? "unavailable",
      refusal?.error ?? "it did not answer as a poller does",
    );
  }

  /** Node uses a connection again only if the check of the server's identity is the pool's, not the request's. */
  #connections(): Agent {
    const identity = this.#identity();
    const credentials = identity.certificate + identity.ca;
    if (this.#pool?.credentials !== credentials) {
      const connections = dialer(this.#proxyUrl, { ...tlsOptionsOf(identity), keepAlive: true });
      this.#pool = { credentials, connections };
    }
    return this.#pool.connections;
  }
}

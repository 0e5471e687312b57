import { request as startRequest, type IncomingMessage } from "node:http";
import { MAX_REPLY_BYTES, type ApiErrand, type ApiReply } from "../../shared/contracts/api-errand.ts";
import { formatDuration } from "../../shared/contracts/duration.ts";
import { formatBytes } from "../../shared/contracts/errors.ts";
import { unlessAborted } from "../../shared/unless-aborted.ts";
import { ProbeFailure } from "../probes/finding.ts";
import { decompress, readBody } from "../probes/http-body.ts";
import { MAX_HEADER_BYTES, responseFailure } from "../probes/http-exchange.ts";
import { DEFAULT_HEADERS, REDIRECT_STATUSES } from "../probes/http-request.ts";
import type { Names } from "../probes/names.ts";
import type { Run } from "../probes/run.ts";
import { Connections, Refusal } from "./connections.ts";

export type Headers = Readonly<Record<string, string>>;
export type Post = Readonly<{ type: string; body: string }>;

const MAX_REDIRECTS = 3;
const HEADERS = { ...DEFAULT_HEADERS, accept: "application/json", "accept-encoding": "gzip" };

export const TOO_LARGE: ApiReply = {
  failure: "too_large",
  message: `the answer is over ${formatBytes(MAX_REPLY_BYTES)}, or too large for the link once compressed`,
};

/** Seconds, or a date, which counts from the server's own clock. */
export function retryAfterMs({ "retry-after": after, date }: IncomingMessage["headers"]): number | undefined {
  if (after === undefined) return undefined;
  const ms = /^\d+(\.\d+)?$/.test(after)
    ? Number(after) * 1000
    : Date.parse(after) - (Date.parse(date ?? "") || Date.now());
  return Number.isFinite(ms) ? Math.max(0, ms) : undefined;
}

async function replyOf(response: IncomingMessage): Promise<ApiReply> {
  const { statusCode: status = 0, statusMessage: reason = "", headers } = response;
  const sent = await readBody(response, true, MAX_REPLY_BYTES);
  const { bytes, cut } = sent.cut ? sent : await decompress(sent, headers, MAX_REPLY_BYTES);
  if (cut) return TOO_LARGE;
  return { status, reason, retry_after_ms: retryAfterMs(headers), body: new TextDecoder().decode(bytes) };
}

/** Makes the requests of one errand. */
export class ApiClient {
  readonly #base: URL;
  readonly #timeoutMs: number;
  readonly #connections: Connections;

  constructor(run: Run, names: Names, { url, tls, request_timeout_ms }: ApiErrand) {
    this.#base = new URL(url);
    this.#timeoutMs = request_timeout_ms;
    this.#connections = new Connections(run, names, this.#base, tls);
  }

  get hasConnected(): boolean {
    return this.#connections.hasConnected;
  }

  /** Never rejects. */
  async call(path: string, headers: Headers, post?: Post): Promise<ApiReply> {
    const { origin, pathname, host } = this.#base;
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(), this.#timeoutMs).unref();
    try {
      const url = new URL(origin + pathname.replace(/\/+$/, "") + path);
      return await unlessAborted(late.signal, () => this.#follow(url, headers, post, late.signal));
    } catch (error) {
      if (late.signal.aborted)
        return {
          failure: "timeout",
          message: `${host} did not answer within ${formatDuration(this.#timeoutMs)}`,
        };
      const { message } = error instanceof ProbeFailure ? error : responseFailure(error, host);
      return { failure: error instanceof Refusal ? "refused" : "unreachable", message };
    } finally {
      clearTimeout(timer);
    }
  }

  async #follow(
    first: URL,
    headers: Headers,
    post: Post | undefined,
    signal: AbortSignal,
  ): Promise<ApiReply> {
    for (let [url, redirects] = [first, 0]; ; redirects++) {
      const response = await this.#send(url, headers, post, signal);
      const { statusCode: status = 0, headers: given } = response;
      if (given.location === undefined || !REDIRECT_STATUSES.includes(status)) return replyOf(response);

      response.destroy();
      const next = URL.parse(given.location, url.href);
      if (next?.origin !== this.#base.origin) {
        const where = next?.origin ?? "another place";
        throw new Refusal(
          `it redirects to ${where}, which gets no credential; if that is right, put it in \`url\``,
        );
      }
      if (post) throw new Refusal(`it answers a POST with a redirect (HTTP ${status}); check \`url\``);
      if (redirects === MAX_REDIRECTS) throw new Refusal(`it redirects more than ${MAX_REDIRECTS} times`);
      url = next;
    }
  }

  #send(url: URL, headers: Headers, post: Post | undefined, signal: AbortSignal): Promise<IncomingMessage> {
    const framing = post && { "content-type": post.type, "content-length": Buffer.byteLength(post.body) };
    return new Promise((resolve, reject) => {
      startRequest({
        agent: this.#connections,
        method: post ? "POST" : "GET",
        path: url.pathname + url.search,
        headers: { ...HEADERS, ...headers, ...framing, host: url.host },
        maxHeaderSize: MAX_HEADER_BYTES,
        signal,
      })
        .on("response", resolve)
        .on("error", reject)
        .end(post?.body);
    });
  }
}

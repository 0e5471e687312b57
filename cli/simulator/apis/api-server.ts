import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import type { Identity } from "../../demo/servers/authority.ts";
import { Listeners } from "../../demo/servers/listeners.ts";

export type ApiCall = Readonly<{ method: string; url: URL; headers: IncomingHttpHeaders; body: string }>;

/** A body that is no text is sent as JSON. */
export type ApiAnswer = Readonly<{
  status?: number;
  headers?: Readonly<Record<string, string>>;
  body?: unknown;
}>;

export type Api = (call: ApiCall) => ApiAnswer;

export type ApiServer = {
  readonly url: string;
  readonly calls: ApiCall[];
  /** Answers in the API's place, unless it gives undefined. */
  interfere: ((call: ApiCall) => ApiAnswer | undefined | Promise<ApiAnswer | undefined>) | undefined;
  readonly close: () => Promise<void>;
};

const KEPT_CALLS = 10_000;

/** Serves a simulated API on a free port of loopback. */
export async function serveApi(api: Api, identity?: Identity): Promise<ApiServer> {
  const scheme = identity ? "https" : "http";
  const respond = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const { method = "", url = "", headers } = request;
    const call = { method, url: new URL(url, served.url), headers, body: await text(request) };
    if (served.calls.push(call) > KEPT_CALLS) served.calls.shift();
    const { status = 200, headers: own, body = "" } = (await served.interfere?.(call)) ?? api(call);
    const isText = typeof body === "string";
    const plain = isText ? body : JSON.stringify(body);
    const compresses = headers["accept-encoding"]?.includes("gzip") ?? false;
    response
      .writeHead(status, {
        "content-type": isText ? "text/html" : "application/json",
        ...(compresses && { "content-encoding": "gzip" }),
        ...own,
      })
      .end(compresses ? gzipSync(plain, { level: 1 }) : plain);
  };
  const listener = (request: IncomingMessage, response: ServerResponse): void => {
    respond(request, response).catch(() => response.destroy());
  };

  const listeners = new Listeners();
  const { host, port } = await listeners.tcp(
    "127.0.0.1",
    identity ? createTlsServer(identity, listener) : createServer(listener),
  );
  const served: ApiServer = {
    url: `${scheme}://${host}:${port}`,
    calls: [],
    interfere: undefined,
    close: () => listeners.close(),
  };
  return served;
}

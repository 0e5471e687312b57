import type { IncomingMessage, RequestListener } from "node:http";
import { around, atPace } from "./pace.ts";

/** An object as `body` is sent as JSON, and text as HTML. */
export type Reply = Readonly<{ status?: number; headers?: Record<string, string>; body?: string | object }>;
export type Page = Readonly<{ typicalMs: number; reply: Reply | ((request: IncomingMessage) => Reply) }>;
/** By path. */
export type Pages = Readonly<Record<string, Page>>;

export function servePages(pages: Pages): RequestListener {
  const routes = new Map(
    Object.entries(pages).map(([path, { typicalMs, reply }]) => [path, { pace: around(typicalMs), reply }]),
  );
  return (request, response) => {
    const route = routes.get(request.url?.split("?")[0] ?? "");
    if (!route) return void response.writeHead(404).end();
    atPace(route.pace, () => {
      const reply = typeof route.reply === "function" ? route.reply(request) : route.reply;
      const { status = 200, headers, body = "" } = reply;
      const isText = typeof body === "string";
      response
        .writeHead(status, { "content-type": isText ? "text/html" : "application/json", ...headers })
        .end(isText ? body : JSON.stringify(body));
    });
  };
}

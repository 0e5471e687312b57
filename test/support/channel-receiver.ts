import { once } from "node:events";
import { createServer, type IncomingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { afterAll } from "@jest/globals";
import { waitFor } from "./wait.ts";

export type Received = {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  text: string;
  body: any;
  /** Once it has been answered. */
  status?: number;
};
export type Answer = number | { status: number; headers?: Record<string, string>; body?: string };
export type Script = (request: Received) => Answer | Promise<Answer>;

export type Receiver = Awaited<ReturnType<ReturnType<typeof receivers>>>;

export const NEVER = new Promise<never>(() => undefined);

/** Gives a function that starts loopback HTTP servers, which last as long as the test file. */
export function receivers() {
  const closers: (() => void)[] = [];
  afterAll(() => closers.forEach((close) => close()));

  return async (script: Script = () => 200, host = "127.0.0.1") => {
    const requests: Received[] = [];
    const server = createServer(async (incoming, response) => {
      const sent = await text(incoming).catch(() => undefined);
      if (sent === undefined) return;
      const { method = "", url: path = "", headers } = incoming;
      const request: Received = { method, path, headers, text: sent, body: sent && JSON.parse(sent) };
      requests.push(request);
      const given = await receiver.script(request);
      const answer = typeof given === "number" ? { status: given } : given;
      request.status = answer.status;
      response.writeHead(answer.status, answer.headers).end(answer.body);
    });
    await once(server.listen(0, host), "listening");
    const { port } = server.address() as AddressInfo;
    const receiver = {
      script,
      port,
      url: `http://${host}:${port}`,
      requests,
      gets: (count: number) => waitFor(`${count} requests`, () => requests.length >= count && requests),
      close: () => server.close().closeAllConnections(),
      reopen: () => once(server.listen(port, host), "listening"),
    };
    closers.push(receiver.close);
    return receiver;
  };
}

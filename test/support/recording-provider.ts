import { createServer, type ServerResponse } from "node:http";
import { setImmediate as nextTurn } from "node:timers/promises";
import { onLoopback } from "./loopback.ts";
import { WIRES, type Heard, type ScriptedAnswer, type Wire } from "./provider-wires.ts";

export type Recorded = Heard &
  Readonly<{
    wire: Wire;
    url: string;
    headers: Record<string, unknown>;
    body: Buffer;
    json: any;
    /** The request line, the headers and the body. */
    raw: string;
    /** Resolves when the exchange is over, whoever ended it. */
    closed: Promise<void>;
  }>;

export type Reply = ScriptedAnswer &
  Readonly<{
    /** Answers with this status and `body`, and with no stream. */
    status?: number;
    body?: string;
    headers?: Record<string, string>;
    /** After the text, waits for this before it goes on. */
    hold?: Promise<unknown>;
    /** After the text, breaks the connection, or ends the answer as if it were whole. */
    cut?: "reset" | "end";
  }>;

export type Script = (request: Recorded) => Reply | string | Promise<Reply | string>;

/** Stands in for a model on loopback, in both wire formats, and keeps every byte that it is sent. */
export class RecordingProvider {
  readonly requests: Recorded[] = [];
  /** Answers whatever `next` has no reply for. */
  script: Script = ({ question }) => `You asked: ${question}`;
  readonly #queue: (Script | Reply | string)[] = [];
  readonly #server = createServer((request, response) => {
    void request
      .toArray()
      .then((parts) => {
        const body = Buffer.concat(parts);
        const { method, url = "", headers, rawHeaders } = request;
        const wire: Wire = url.includes("/chat/completions") ? "openai" : "anthropic";
        const json = JSON.parse(body.toString());
        const raw = [`${method} ${url}`, ...rawHeaders, body.toString()].join("\n");
        const closed = new Promise<void>((resolve) => response.once("close", resolve));
        return this.#answer(
          { wire, url, headers, body, json, raw, closed, ...WIRES[wire].hear(json) },
          response,
        );
      })
      .catch((error) => {
        if (!response.headersSent) response.writeHead(400);
        response.end(JSON.stringify({ error: { message: `the script failed: ${error}` } }));
      });
  });
  #port = 0;
  #seed = 1;

  static async start(): Promise<RecordingProvider> {
    const provider = new RecordingProvider();
    provider.#port = (await onLoopback(provider.#server)).port;
    return provider;
  }

  /** A `base_url`. Anthropic's SDK adds `/v1` itself. */
  url(wire: Wire): string {
    return `http://127.0.0.1:${this.#port}${wire === "openai" ? "/v1" : ""}`;
  }

  /** Replies for the next requests, one each. */
  next(...replies: (Script | Reply | string)[]): void {
    this.#queue.push(...replies);
  }

  /** Every byte so far. */
  get received(): string {
    return this.requests.map(({ raw }) => raw).join("\n");
  }

  get last(): Recorded {
    const last = this.requests.at(-1);
    if (!last) throw new Error("the provider has had no request");
    return last;
  }

  reset(): void {
    this.requests.length = 0;
    this.#queue.length = 0;
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  async #answer(request: Recorded, response: ServerResponse): Promise<void> {
    this.requests.push(request);
    const step = this.#queue.shift() ?? this.script;
    const given = typeof step === "function" ? await step(request) : step;
    const reply: Reply = typeof given === "string" ? { text: given } : given;
    if (reply.status !== undefined) {
      response.writeHead(reply.status, { "content-type": "application/json", ...reply.headers });
      return void response.end(reply.body ?? JSON.stringify({ error: { message: "scripted failure" } }));
    }

    const { start, rest } = WIRES[request.wire].say(reply, (text) =>
      this.#cuts(text.length, 7).map(([from, to]) => text.slice(from, to)),
    );
    response.writeHead(200, { "content-type": "text/event-stream", ...reply.headers });
    await this.#write(response, start);
    await reply.hold;
    if (reply.cut === "reset") return void response.destroy();
    if (reply.cut === undefined) await this.#write(response, rest);
    response.end();
  }

  /** In pieces that end anywhere, also within a character. */
  async #write(response: ServerResponse, events: string): Promise<void> {
    const bytes = Buffer.from(events);
    for (const [from, to] of this.#cuts(bytes.length, Math.max(400, bytes.length >> 5))) {
      if (response.destroyed) return;
      response.write(bytes.subarray(from, to));
      await nextTurn();
    }
  }

  #cuts(length: number, longest: number): [number, number][] {
    const cuts: [number, number][] = [];
    for (let from = 0; from < length;) {
      this.#seed = (this.#seed * 48_271) % 2_147_483_647;
      const to = Math.min(length, from + 1 + (this.#seed % longest));
      cuts.push([from, to]);
      from = to;
    }
    return cuts;
  }
}

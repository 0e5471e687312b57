import { witness } from "./secrets/witness.ts";

export type Reply = { status: number; body: any; headers: Headers };

/** Plain HTTP, as a user's script would send it, and not the client that shares the server's contracts. */
export class Api {
  readonly url: string;
  readonly headers: Record<string, string>;

  constructor(url: string, headers: Record<string, string> = {}) {
    this.url = url;
    this.headers = headers;
  }

  withKey(key: string): Api {
    return new Api(this.url, { authorization: `Bearer ${key}` });
  }

  with(headers: Record<string, string>): Api {
    return new Api(this.url, { ...this.headers, ...headers });
  }

  async send(method: string, path: string, body?: unknown): Promise<Reply> {
    const isRaw = typeof body === "string" || Buffer.isBuffer(body);
    const response = await fetch(this.url + path, {
      method,
      redirect: "manual",
      headers: { ...(body !== undefined && { "content-type": "application/json" }), ...this.headers },
      body: isRaw || body === undefined ? (body as BodyInit) : JSON.stringify(body),
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    witness?.exchanged({ method, url: response.url, sent: body, headers: response.headers, answer: bytes });
    const type = response.headers.get("content-type") ?? "";
    const answer = type.includes("json")
      ? JSON.parse(String(bytes))
      : type.startsWith("text")
        ? String(bytes)
        : bytes;
    return { status: response.status, body: answer, headers: response.headers };
  }

  /** The body of a request that must succeed. */
  async ok(method: string, path: string, body?: unknown): Promise<any> {
    const reply = await this.send(method, path, body);
    if (reply.status >= 300)
      throw new Error(`${method} ${path}: ${reply.status} ${JSON.stringify(reply.body)}`);
    return reply.body;
  }

  get(path: string): Promise<any> {
    return this.ok("GET", path);
  }

  post(path: string, body?: unknown): Promise<any> {
    return this.ok("POST", path, body);
  }

  async list(path: string): Promise<any[]> {
    return (await this.get(path)).results;
  }

  results(check: string, query = ""): Promise<any[]> {
    return this.list(`/api/checks/${encodeURIComponent(check)}/results?limit=10000&${query}`);
  }

  /** Signs in, and gives a client that sends the session's cookie. */
  async signIn(tenant: string, username: string, password: string): Promise<Api> {
    const reply = await new Api(this.url).send("POST", "/api/session", { tenant, username, password });
    if (reply.status !== 200) throw new Error(`signing in: ${reply.status} ${JSON.stringify(reply.body)}`);
    return new Api(this.url, { cookie: reply.headers.get("set-cookie")!.split(";")[0]! });
  }

  /** Opens the live stream. `events` grows until the server ends it or `close` is called. */
  async watch(query = "") {
    const abort = new AbortController();
    const { status, headers, body } = await fetch(`${this.url}/api/stream?${query}`, {
      headers: this.headers,
      signal: abort.signal,
    });
    const events: { name: string; data: any }[] = [];
    const read = async () => {
      let rest = "";
      for await (const part of body!.pipeThrough(new TextDecoderStream())) {
        witness?.answers.push(rest + part);
        const blocks = (rest + part).split("\n\n");
        rest = blocks.pop()!;
        for (const [, name, data] of blocks.map((block) => /^event: (.*)\ndata: (.*)$/.exec(block) ?? [])) {
          if (name) events.push({ name, data: JSON.parse(data!) });
        }
      }
    };
    const topics = (): string[] => events.flatMap(({ data }) => data.topics ?? []);
    return {
      status,
      headers,
      events,
      topics,
      ended: read().catch(() => undefined),
      close: () => abort.abort(),
    };
  }

  /** Creates a tenant, and gives a client with a key of its own. */
  async newTenant(slug: string, role = "admin"): Promise<Api> {
    await this.post("/api/tenants", { slug, name: slug });
    return this.with({ "x-tenant": slug }).newKey(role);
  }

  async newKey(role: string, more: object = {}): Promise<Api> {
    return this.withKey((await this.post("/api/api-keys", { name: role, role, ...more })).key);
  }
}

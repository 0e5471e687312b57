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
      headers: { ...(body !== undefined && { "content-type": "application/json" }), ...this.headers },
      body: isRaw || body === undefined ? (body as BodyInit) : JSON.stringify(body),
    });
    const bytes = Buffer.from(await response.arrayBuffer());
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

  /** Creates a tenant, and gives a client with a key of its own. */
  async newTenant(slug: string, role = "admin"): Promise<Api> {
    await this.post("/api/tenants", { slug, name: slug });
    return this.with({ "x-tenant": slug }).newKey(role);
  }

  async newKey(role: string, more: object = {}): Promise<Api> {
    return this.withKey((await this.post("/api/api-keys", { name: role, role, ...more })).key);
  }
}

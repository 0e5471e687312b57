import { Api } from "../support/api.ts";
import { rookery } from "../support/process.ts";
import { startUp, type Up } from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";

const PASSWORD = "a password of some length";
const RATE_LIMIT = 400;
const check = { name: "c", type: "tcp", host: "127.0.0.1", port: 9, paused: true };

let up: Up;
let count = 0;
let slug: string;
let root: Api;
let admin: Api;

/** Limits count by address, so the tests pose as a trusted proxy that names another for each. */
const from = (api: Api, host = 1) => api.with({ "x-forwarded-for": `127.1.${count}.${host}` });
const statusOf = async (api: Api, method: string, path: string, body?: unknown) =>
  (await from(api).send(method, path, body)).status;
const addUser = (username: string, role: string) =>
  root.post("/api/users", { username, password: PASSWORD, role });
const signIn = (username: string, password: string, api = from(new Api(up.url))) =>
  api.send("POST", "/api/session", { tenant: slug, username, password });

beforeAll(async () => {
  up = await startUp([], { ROOKERY_TRUST_PROXY: "127.0.0.1", ROOKERY_API_RATE_LIMIT: String(RATE_LIMIT) });
});
beforeEach(async () => {
  slug = `tenant-${++count}`;
  admin = from(await from(up.api).newTenant(slug));
  root = from(up.api).with({ "x-tenant": slug });
});
afterAll(() => up.stop());

describe("roles and keys", () => {
  test.each([
    { role: "viewer", want: [200, 403, 403, 403, 403, 403] },
    { role: "operator", want: [200, 201, 200, 403, 403, 403] },
    { role: "admin", want: [200, 201, 200, 201, 200, 403] },
    { role: "super_admin", want: [200, 201, 200, 201, 200, 200] },
    { role: "super_admin", scopes: ["checks:write", "audit:read"], want: [403, 201, 403, 403, 200, 403] },
  ])("each role, and its scopes, allow what they should: $role (%#)", async ({ role, scopes, want }) => {
    const api = await root.newKey(role, { scopes });
    expect([
      await statusOf(api, "GET", "/api/checks"),
      await statusOf(api, "POST", "/api/checks", check),
      await statusOf(api, "GET", "/api/credentials"),
      await statusOf(api, "POST", "/api/partitions", { name: "p" }),
      await statusOf(api, "GET", "/api/audit"),
      await statusOf(api, "GET", "/api/tenants"),
    ]).toEqual(want);
  });

  test("nobody hands out or takes over more than they have", async () => {
    await addUser("boss", "super_admin");
    await addUser("sam", "viewer");
    const { id } = await root.post("/api/api-keys", { name: "high", role: "super_admin" });
    const scoped = await admin.newKey("admin", { scopes: ["keys:write", "users:write"] });
    const attempts: Parameters<typeof statusOf>[] = [
      [admin, "POST", "/api/api-keys", { name: "k", role: "super_admin" }],
      [admin, "POST", "/api/api-keys", { name: "k", role: "super_admin", scopes: ["checks:read"] }],
      [admin, "DELETE", `/api/api-keys/${id}`],
      [admin, "POST", "/api/users", { username: "u", password: PASSWORD, role: "super_admin" }],
      [admin, "PATCH", "/api/users/sam", { role: "super_admin" }],
      [admin, "PATCH", "/api/users/boss", { password: PASSWORD }],
      [admin, "DELETE", "/api/users/boss"],
      [scoped, "POST", "/api/api-keys", { name: "k", role: "viewer" }],
      [scoped, "POST", "/api/users", { username: "u", password: PASSWORD, role: "viewer" }],
      [scoped, "PATCH", "/api/users/sam", { password: PASSWORD }],
    ];
    expect(await Promise.all(attempts.map((each) => statusOf(...each)))).toEqual(attempts.map(() => 403));
    expect(await admin.list("/api/api-keys?search=high")).toMatchObject([{ revoked_at: null }]);

    const beyond = await admin.send("POST", "/api/api-keys", {
      name: "k",
      role: "viewer",
      scopes: ["keys:write"],
    });
    expect(beyond.body.error).toBe("scopes: keys:write takes the role admin or above");
  });

  test("a key is shown once, and is refused as soon as it is revoked", async () => {
    const { id, key } = await admin.post("/api/api-keys", { name: "ci", role: "viewer" });
    expect(await statusOf(admin.withKey(key), "GET", "/api/checks")).toBe(200);
    const listed = await admin.list("/api/api-keys?search=ci");
    expect(listed).toMatchObject([{ hint: key.slice(0, 8), last_used_at: expect.any(String) }]);
    expect(JSON.stringify(listed)).not.toContain(key);

    await admin.ok("DELETE", `/api/api-keys/${id}`);
    const { body, headers } = await admin.withKey(key).send("GET", "/api/checks");
    expect(body).toEqual({ code: "unauthenticated", error: "this API key was revoked" });
    expect(headers.get("www-authenticate")).toBe("Bearer");
  });

  test("a key expires", async () => {
    const api = from(await admin.newKey("viewer", { ttl: "1s" }));
    const error = await waitFor("the refusal", async () => (await api.send("GET", "/api/checks")).body.error);
    expect(error).toBe("this API key has expired");
  });

  test("a key that expires cannot make one that outlives it", async () => {
    const brief = await admin.newKey("admin", { ttl: "1h" });
    const [{ expires_at }] = await admin.list("/api/api-keys?limit=1");
    for (const ttl of [undefined, "2h"]) {
      expect(await brief.post("/api/api-keys", { name: "k", role: "viewer", ttl })).toMatchObject({
        expires_at,
      });
    }
  });

  test("what a super_admin does in a tenant is in that tenant's audit log", async () => {
    await root.post("/api/checks", check);
    expect(await admin.list("/api/audit?search=check.create")).toMatchObject([
      {
        actor_type: "api_key",
        actor: "bootstrap",
        actor_tenant: "default",
        source_address: `127.1.${count}.1`,
      },
    ]);
  });
});

test("an edge package downloads once, and not after it is revoked or has expired", async () => {
  const create = async (ttl: string) =>
    `/api/edge-packages/${(await admin.post("/api/edge-packages", { name: "edge", ttl })).id}`;
  const download = (path: string) => admin.send("GET", `${path}/download`);
  const [brief, used, revoked] = [await create("1s"), await create("1h"), await create("1h")];
  await fetch(`${up.url}${used}/download`, { method: "HEAD", headers: admin.headers });
  expect((await download(used)).headers.get("content-type")).toBe("application/gzip");
  await admin.post(`${revoked}/revoke`);
  await waitFor(
    "the expiry",
    async () => (await admin.list("/api/edge-packages")).at(-1).status === "expired",
  );

  const replies = await Promise.all([used, revoked, brief].map(download));
  expect(replies.map(({ body }) => body.error)).toEqual(
    ["has been downloaded already", "was revoked", "has expired"].map(
      (why) => `this edge package ${why}; create another`,
    ),
  );
});

describe("sessions", () => {
  test("the first admin has the printed password, and reset-password replaces it", async () => {
    const session = await up.api.signIn("default", "admin", up.adminPassword);
    const { stdout } = await rookery(["reset-password", "--data-dir", up.dataDir]);
    expect(await statusOf(session, "GET", "/api/session")).toBe(401);
    const renewed = await up.api.signIn("default", "admin", /is (\S+)/.exec(stdout)![1]!);
    expect((await renewed.get("/api/session")).principal).toMatchObject({
      name: "admin",
      role: "super_admin",
    });
  });

  test("the token is in a cookie that scripts and other sites cannot use, and nowhere else", async () => {
    await addUser("sam", "viewer");
    const plain = await signIn(" Sam ", PASSWORD);
    expect(Object.keys(plain.body).sort()).toEqual(["expires_at", "principal"]);
    expect(plain.headers.get("set-cookie")).toMatch(
      /=rks_[\w-]{43}; Path=\/; Expires=[^;]+; HttpOnly; SameSite=Strict$/,
    );
    const overTls = await signIn("sam", PASSWORD, new Api(up.url, { "x-forwarded-proto": "https" }));
    expect(overTls.headers.get("set-cookie")).toContain("; Secure");
  });

  test("a page of another origin can neither use a session nor start one", async () => {
    await addUser("sam", "admin");
    const session = await admin.signIn(slug, "sam", PASSWORD);
    const foreign: Record<string, string>[] = [
      { origin: "http://127.0.0.1:1" },
      { origin: "null" },
      { "sec-fetch-site": "same-site" },
      { "sec-fetch-site": "cross-site" },
    ];
    for (const headers of foreign) {
      expect(await statusOf(session.with(headers), "POST", "/api/checks", check)).toBe(403);
      expect((await signIn("sam", PASSWORD, new Api(up.url, headers))).status).toBe(403);
      const withKey = await admin.with(headers).send("GET", "/api/checks");
      expect([withKey.status, withKey.headers.get("access-control-allow-origin")]).toEqual([200, null]);
    }
    expect(await statusOf(session.with({ origin: up.url }), "POST", "/api/checks", check)).toBe(201);
  });

  test.each([
    { change: "a lower role", method: "PATCH", body: { role: "viewer" }, want: 403 },
    { change: "disabling", method: "PATCH", body: { disabled: true }, want: 401 },
    { change: "deleting", method: "DELETE", want: 401 },
  ])("$change holds from the next request", async ({ method, body, want }) => {
    await addUser("sam", "operator");
    const session = await admin.signIn(slug, "sam", PASSWORD);
    await admin.ok(method, "/api/users/sam", body);
    expect(await statusOf(session, "POST", "/api/checks", check)).toBe(want);
  });

  test("changing a password takes the old one and ends the other sessions; signing out ends this one", async () => {
    await addUser("sam", "viewer");
    const [here, there] = [
      await admin.signIn(slug, "sam", PASSWORD),
      await admin.signIn(slug, "sam", PASSWORD),
    ];
    const change = (current_password: string) =>
      statusOf(here, "POST", "/api/session/password", {
        current_password,
        new_password: "another long password",
      });
    expect([await change("wrong"), await change(PASSWORD)]).toEqual([400, 200]);
    expect(await statusOf(there, "GET", "/api/session")).toBe(401);
    await here.ok("DELETE", "/api/session");
    expect(await statusOf(here, "GET", "/api/session")).toBe(401);
  });

  test("an admin cannot lock themselves out", async () => {
    await addUser("sam", "admin");
    const sam = await admin.signIn(slug, "sam", PASSWORD);
    expect([
      await statusOf(sam, "PATCH", "/api/users/sam", { disabled: true }),
      await statusOf(sam, "PATCH", "/api/users/sam", { role: "viewer" }),
      await statusOf(sam, "DELETE", "/api/users/sam"),
    ]).toEqual([409, 409, 409]);
  });

  test("a session cannot set its own password without the old one", async () => {
    await addUser("sam", "admin");
    const sam = await admin.signIn(slug, "sam", PASSWORD);
    const { status, body } = await sam.send("PATCH", "/api/users/sam", { password: "another long password" });
    expect([status, body.error]).toEqual([409, expect.stringContaining("/api/session/password")]);
  });

  test("failures look alike from outside, and the audit log tells them apart", async () => {
    await addUser("sam", "viewer");
    await admin.ok("PATCH", "/api/users/sam", { disabled: true });
    const refusal = { code: "unauthenticated", error: "the tenant, user name or password is wrong" };
    for (const [username, password] of [
      ["nobody", PASSWORD],
      ["sam", "wrong"],
      ["sam", PASSWORD],
    ] as const) {
      expect((await signIn(username, password)).body).toEqual(refusal);
    }
    const shared = { action: "session.create", actor_type: "anonymous", source_address: `127.1.${count}.1` };
    expect(await admin.list("/api/audit?outcome=failure")).toMatchObject([
      { ...shared, target: "sam", details: { reason: "the user is disabled" } },
      { ...shared, target: "sam", details: { reason: "wrong password" } },
      { ...shared, target: "nobody", details: { reason: "no such user" } },
    ]);
  });
});

describe("rate limits", () => {
  test("five failed sign-ins, even sent together, shut out that user at that address only", async () => {
    await addUser("sam", "viewer");
    const replies = await Promise.all(Array.from({ length: 8 }, () => signIn("sam", "wrong")));
    expect(replies.map(({ status }) => status).sort()).toEqual([401, 401, 401, 401, 401, 429, 429, 429]);

    const { status, headers, body } = await signIn("sam", PASSWORD);
    expect([status, headers.get("retry-after")]).toEqual([429, String(body.retry_after_seconds)]);
    expect((await signIn("sam", PASSWORD, from(new Api(up.url), 2))).status).toBe(200);
    expect(await admin.list("/api/audit?outcome=failure")).toHaveLength(6);
  });

  test("an address over the API's limit is refused on every path but the health checks", async () => {
    const busy = from(new Api(up.url), 3);
    const statuses = new Set<number>();
    for (let sent = 0; sent < RATE_LIMIT; sent++)
      statuses.add((await busy.send("GET", "/api/checks")).status);
    expect(statuses).toEqual(new Set([401]));

    for (const path of ["/api/checks", "/api/no-such-route", "/"]) {
      expect((await busy.send("GET", path)).body).toEqual({
        code: "rate_limited",
        error: `this address has passed the limit of ${RATE_LIMIT} requests a minute`,
        retry_after_seconds: expect.any(Number),
      });
    }
    expect((await busy.send("GET", "/readyz")).status).toBe(200);
    expect(await statusOf(admin, "GET", "/api/checks")).toBe(200);
  });
});

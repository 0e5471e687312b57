import { createServer } from "node:http";
import { beforeAll, describe, expect, test } from "@jest/globals";
import { Api } from "../../support/api.ts";
import { closedPort, onLoopback } from "../../support/loopback.ts";
import { CLIENT_SECRET, startOidcProvider, type OidcProvider } from "../../support/oidc.ts";
import {
  RULES,
  Visitor,
  lastEntry,
  newProvider,
  providers,
  root,
  statusOf,
  tenantWithProvider,
  throughProvider,
  url,
} from "./world.ts";

const ALL = "/api/sign-in-providers";
const ONE = `${ALL}/company`;

describe("a provider's settings", () => {
  let admin: Api;
  let provider: OidcProvider;
  beforeAll(async () => {
    [admin, provider] = await Promise.all([root.newTenant("settings"), newProvider()]);
  });

  test.each([
    { name: "plain HTTP", more: { issuer: "http://id.invalid" }, error: "issuer: must be an https:// URL" },
    {
      name: "the discovery document",
      more: { issuer: "https://id.invalid/.well-known/x" },
      error: "must end before",
    },
    {
      name: "no secret",
      more: { client_secret: undefined },
      error: "client_secret: is required, unless public_client",
    },
    {
      name: "a public client's secret",
      more: { public_client: true },
      error: "is not used by a public client",
    },
    { name: "no rule", more: { rules: [] }, error: "rules: must not be empty" },
    {
      name: "a higher role",
      more: { rules: [{ group: "a", role: "super_admin" }] },
      error: "above your own",
    },
    {
      name: "another tenant",
      more: { rules: [{ ...RULES[0], tenant: "default" }] },
      error: "only a super_admin",
    },
    {
      name: "an unknown tenant, alike",
      more: { rules: [{ ...RULES[0], tenant: "no" }] },
      error: "only a super_admin",
    },
  ])("refuse $name", async ({ more, error }) => {
    const spec = provider.spec(RULES, more);
    expect((await admin.send("POST", ALL, spec)).body.error).toContain(error);
    expect((await admin.send("POST", "/api/apply", { sign_in_providers: [spec] })).body.error).toContain(
      error,
    );
    expect(await admin.list(ALL)).toEqual([]);
  });

  test("give no more than a narrowed key has", async () => {
    const narrow = await admin.newKey("admin", { scopes: ["users:write"] });
    expect((await narrow.send("POST", ALL, provider.spec(RULES))).body.error).toContain(
      "permissions that this key lacks",
    );
  });

  test("go through the document, and never show the secret or send it to a new issuer", async () => {
    await admin.post("/api/apply", { sign_in_providers: [provider.spec(RULES)] });
    const reader = await admin.newKey("admin", { scopes: ["config:read", "users:read"] });
    const { sign_in_providers } = await reader.get("/api/export");
    expect(JSON.stringify([sign_in_providers, await admin.get(ONE)])).not.toContain(CLIENT_SECRET);
    expect((await admin.post("/api/apply", { sign_in_providers })).changes.sign_in_providers.unchanged).toBe(
      1,
    );

    const moved = await admin.send("PATCH", ONE, { issuer: "https://id.invalid" });
    expect(moved.body.error).toBe("client_secret: must be given again when the issuer or ca changes");
    const twin = await admin.send(
      "POST",
      ALL,
      provider.spec(RULES, { name: "twin", issuer: `${provider.issuer}/` }),
    );
    expect(twin.body.error).toBe('issuer: is also that of the provider "company"');
  });

  test("are out of an admin's reach once a super_admin has mapped further", async () => {
    const there = root.with({ "x-tenant": "settings" });
    const rules = (tenant: string) => ({ rules: [{ group: "noc", role: "viewer", tenant }] });
    expect((await there.send("PATCH", ONE, rules("no"))).body.error).toBe(
      'rules[0].tenant: there is no tenant "no"',
    );
    await there.ok("PATCH", ONE, rules("default"));
    const tries = [
      await admin.send("PATCH", ONE, { groups_claim: "preferred_username" }),
      await admin.send("PUT", ONE, provider.spec(RULES)),
      await admin.send("DELETE", ONE),
      await admin.send("POST", "/api/apply?prune=true", { sign_in_providers: [] }),
    ];
    expect(tries.map(({ status }) => status)).toEqual([403, 403, 403, 403]);
  });

  test("show strangers only the buttons of enabled providers", async () => {
    const choices = (tenant: string) => new Api(url).get(`/api/session/providers?tenant=${tenant}`);
    expect(await choices("settings")).toEqual({ providers: [{ name: "company", label: "Company" }] });
    await root.with({ "x-tenant": "settings" }).ok("PATCH", ONE, { enabled: false });
    expect([await choices("settings"), await choices("no")]).toEqual([{ providers: [] }, { providers: [] }]);
    expect((await new Visitor().start({ tenant: "settings" })).status).toBe(404);
  });
});

describe("a change of a provider", () => {
  test.each([
    { name: "label", patch: { label: "Other" }, status: 200 },
    { name: "secret", patch: { client_secret: "the next client secret" }, status: 200 },
    { name: "new-rule", patch: { rules: [{ group: "leads", role: "admin" }, ...RULES] }, status: 200 },
    { name: "longer-life", patch: { session_lifetime: "1d" }, status: 200 },
    { name: "shorter-life", patch: { session_lifetime: "1h" }, status: 401 },
    { name: "lost-rule", patch: { rules: [RULES[0]] }, status: 401 },
    { name: "claim", patch: { groups_claim: "roles" }, status: 401 },
    { name: "disabled", patch: { enabled: false }, status: 401 },
    { name: "deleted", patch: undefined, status: 401 },
  ])("$name leaves its sessions at $status", async ({ name, patch, status }) => {
    const { admin } = await tenantWithProvider(`change-${name}`);
    const session = await throughProvider(`change-${name}`, "ada");
    await admin.ok(patch ? "PATCH" : "DELETE", ONE, patch);
    expect(await statusOf(session)).toBe(status);
  });
});

describe("the test of a provider", () => {
  let admin: Api;
  let provider: OidcProvider;
  beforeAll(async () => {
    [admin, provider] = await Promise.all([root.newTenant("trial"), newProvider()]);
  });

  async function troubles(more: object): Promise<Record<string, string>> {
    await admin.ok("PUT", ONE, provider.spec(RULES, more));
    const { ok, findings } = await admin.post(`${ONE}/test`);
    expect(ok).toBe(!findings.some(({ status }: any) => status === "failed"));
    const wrong = findings.filter(({ status }: any) => status !== "ok");
    return Object.fromEntries(
      wrong.map(({ check, status, message }: any) => [check, `${status}: ${message}`]),
    );
  }
  const saying = (words: string) => expect.stringContaining(words);

  test.each([
    { name: "a sound one", more: {}, want: {} },
    {
      name: "a public client",
      more: { client_id: "rookery-public", public_client: true, client_secret: undefined },
      want: {},
    },
    {
      name: "a wrong secret",
      more: { client_secret: "a mistyped one" },
      want: { client: saying("failed: it refuses the client id and secret") },
    },
    {
      name: "a wrong client",
      more: { client_id: "no" },
      want: { client: saying("failed"), redirect_uri: saying("the client must exist") },
    },
    {
      name: "an unknown scope",
      more: { scopes: ["roles"] },
      want: { scopes: "warning: it does not list these scopes: roles" },
    },
  ])("judges $name", async ({ more, want }) => {
    expect(await troubles(more)).toEqual(want);
  });

  test("names a redirect URI that is not registered", async () => {
    const other = await startOidcProvider("https://other.invalid", {});
    providers.push(other);
    expect(await troubles({ issuer: other.issuer })).toEqual({
      redirect_uri: saying(`${url}/api/session/oidc/callback`),
    });
  });

  test("says why discovery fails, and follows no redirect", async () => {
    const answers: Record<string, [number, Record<string, string>, string]> = {
      moved: [302, { location: `${provider.issuer}/.well-known/openid-configuration` }, ""],
      page: [200, { "content-type": "text/html" }, "<p>an internal page"],
      broken: [200, { "content-type": "application/json" }, "an internal page"],
      other: [200, { "content-type": "application/json" }, '{"issuer": "https://id.invalid"}'],
      huge: [200, { "content-type": "application/json" }, " ".repeat(2 ** 21)],
    };
    const server = await onLoopback(
      createServer((request, response) => {
        const [status, headers, body] = answers[request.url!.split("/")[1]!]!;
        response.writeHead(status, { ...headers, connection: "close" }).end(body);
      }),
    );
    const said: Record<string, unknown> = {};
    for (const name of Object.keys(answers)) {
      said[name] = (await troubles({ issuer: `http://127.0.0.1:${server.port}/${name}` })).discovery;
    }
    server.close();
    expect(said).toEqual({
      moved: saying("HTTP 302"),
      page: saying("HTTP 200 (text/html)"),
      broken: saying("as JSON"),
      other: saying('calls itself "https://id.invalid"'),
      huge: saying("larger than 1 MiB"),
    });
    expect(JSON.stringify(said)).not.toContain("an intern");
  });

  test("tells an admin that it is down, and a stranger no more than that", async () => {
    const issuer = `http://127.0.0.1:${await closedPort()}`;
    expect(await troubles({ issuer })).toEqual({ discovery: saying("ECONNREFUSED") });
    const started = await new Visitor().start({ tenant: "trial" });
    expect([started.status, await started.text()]).toEqual([503, expect.not.stringContaining("127.0.0.1")]);
    expect(await lastEntry(admin)).toMatchObject({
      outcome: "failure",
      details: { reason: saying("ECONNREFUSED") },
    });
  });
});

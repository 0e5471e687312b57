import { describe, expect, test } from "@jest/globals";
import { Api } from "../../support/api.ts";
import { waitFor } from "../../support/wait.ts";
import {
  PASSWORD,
  RULES,
  Visitor,
  lastEntry,
  newProvider,
  newUser,
  root,
  statusOf,
  tenantWithProvider,
  throughProvider,
  tryProvider,
  url,
} from "./world.ts";

const accountOf = (api: Api) => api.get("/api/session/account");
const principalOf = async (api: Api) => (await api.get("/api/session")).principal;

describe("signing in through a provider", () => {
  test("asks with PKCE, state and nonce, and binds that to the browser", async () => {
    await tenantWithProvider("asking");
    const started = await new Visitor().start({ tenant: "asking" }, { "x-forwarded-host": "other.invalid" });
    const body = await started.json();
    expect(Object.keys(body)).toEqual(["url"]);
    const random = expect.stringMatching(/^[\w-]{43}$/);
    expect(Object.fromEntries(new URL(body.url).searchParams)).toEqual({
      client_id: "rookery",
      response_type: "code",
      scope: "openid profile email",
      redirect_uri: `${url}/api/session/oidc/callback`,
      code_challenge_method: "S256",
      code_challenge: random,
      state: random,
      nonce: random,
    });
    expect(started.headers.get("set-cookie")).toMatch(/Path=\/api\/session\/oidc; HttpOnly; SameSite=Lax$/);
  });

  test("makes a user with the highest role, and returns to the page that was asked for", async () => {
    const ada = { groups: ["staff", "noc", "choir"], email: "Ada@Example.com", email_verified: true };
    const { admin } = await tenantWithProvider("first", { ada });
    const { page, api } = await tryProvider("first", "ada", { return_to: "/alerts?q=a%20b" });
    expect(page).toBe("/alerts?q=a%20b");
    const account = await accountOf(api);
    expect(account).toMatchObject({
      username: "ada",
      role: "operator",
      source: "oidc",
      provider: "company",
      email: "ada@example.com",
      groups: ["choir", "noc", "staff"],
    });
    expect(Date.parse(account.session_expires_at) - Date.parse(account.last_sign_in_at)).toBe(12 * 3_600_000);
    expect(await admin.list("/api/audit?limit=2")).toMatchObject([
      {
        action: "session.create",
        actor: "ada",
        source_address: "127.0.0.1",
        details: { provider: "company", group: "noc" },
      },
      { action: "user.create", target: "ada" },
    ]);
  });

  test("works for a public client, with nested groups, and for as long as is set", async () => {
    const more = {
      client_id: "rookery-public",
      public_client: true,
      client_secret: undefined,
      groups_claim: "realm_access.roles",
    };
    const { admin } = await tenantWithProvider(
      "nested",
      { ada: { groups: ["noc"], realm_access: { roles: ["staff"] } } },
      more,
    );
    expect(await accountOf(await throughProvider("nested", "ada"))).toMatchObject({
      role: "viewer",
      groups: ["staff"],
    });
    await admin.ok("PATCH", "/api/sign-in-providers/company", { session_lifetime: "1s" });
    const brief = await throughProvider("nested", "ada");
    await waitFor("the session to end", async () => (await statusOf(brief)) === 401);
  });

  test("takes the role, groups and e-mail afresh each time, for open sessions too", async () => {
    const ada = { groups: ["noc"], email: "ada@example.com", email_verified: true };
    const { admin, provider } = await tenantWithProvider("afresh", { ada });
    const first = await throughProvider("afresh", "ada");
    provider.accounts.ada = { ...ada, email_verified: false, preferred_username: "renamed" };
    provider.idTokenClaims = { groups: ["staff"] };
    await throughProvider("afresh", "ada");
    expect(await accountOf(first)).toMatchObject({
      username: "ada",
      role: "viewer",
      groups: ["staff"],
      email: null,
    });

    provider.idTokenClaims = { groups: ["choir"] };
    expect((await tryProvider("afresh", "ada")).page).toBe("/?sign_in_failure=no_matching_group");
    expect(await lastEntry(admin)).toMatchObject({
      outcome: "failure",
      target: "renamed",
      details: { groups: ["choir"] },
    });
    expect(await statusOf(first)).toBe(401);
  });

  test("never joins a local user of the same name and e-mail, and gives no password", async () => {
    const ada = { groups: ["staff"], email: "ada@example.com", email_verified: true };
    const { admin } = await tenantWithProvider("namesake", { ada });
    const local = await newUser(admin, "namesake", "ada", "admin");
    await admin.ok("PATCH", "/api/users/ada", { email: ada.email });
    const session = await throughProvider("namesake", "ada");
    const { name, role } = await principalOf(session);
    expect([name, role]).toEqual([expect.stringMatching(/^ada\+[0-9a-f]{8}$/), "viewer"]);
    expect(await accountOf(local)).toMatchObject({ source: "local", role: "admin" });

    const edit = await admin.send("PATCH", `/api/users/${encodeURIComponent(name)}`, {
      password: PASSWORD,
      groups: ["noc"],
    });
    expect(edit.body.problems.map(({ field }: any) => field)).toEqual(["password", "groups"]);
    const attempt = { tenant: "namesake", username: name, password: "" };
    expect((await new Api(url).send("POST", "/api/session", attempt)).status).toBe(401);
    expect((await session.send("POST", "/api/session/totp", { password: "" })).body.error).toContain(
      "kept by the provider",
    );
    await admin.ok("PATCH", "/api/sign-in-settings", { require_totp: true });
    expect(await statusOf(session, "/api/quotas")).toBe(200);
  });

  test("keeps a disabled user out, also once the provider is made anew", async () => {
    const { admin, provider } = await tenantWithProvider("barred");
    const session = await throughProvider("barred", "ada");
    await admin.ok("PATCH", "/api/users/ada", { disabled: true });
    expect(await statusOf(session)).toBe(401);
    await admin.ok("DELETE", "/api/sign-in-providers/company");
    await provider.addTo(admin, RULES, { name: "anew" });
    expect((await tryProvider("barred", "ada", { provider: "anew" })).page).toBe(
      "/?sign_in_failure=user_disabled",
    );
  });

  test("makes one user of several first sign-ins at once, within the quota", async () => {
    const { admin } = await tenantWithProvider("crowd", {
      ada: { groups: ["noc"] },
      bob: { groups: ["noc"] },
    });
    await root.with({ "x-tenant": "crowd" }).ok("PUT", "/api/quotas/users", { limit: 1 });
    await Promise.all([1, 2, 3, 4].map(() => throughProvider("crowd", "ada")));
    expect((await tryProvider("crowd", "bob")).page).toBe("/?sign_in_failure=too_many_users");
    expect(await admin.list("/api/users")).toMatchObject([{ username: "ada" }]);
  });

  test("maps into other tenants, moves a user between them, and ends their sessions there", async () => {
    const [, east, west] = await Promise.all(["hub", "east", "west"].map((slug) => root.newTenant(slug)));
    const hub = root.with({ "x-tenant": "hub" });
    const provider = await newProvider({ ada: { groups: ["east"] } });
    await provider.addTo(
      hub,
      ["east", "west"].map((tenant) => ({ group: tenant, role: "admin", tenant })),
    );
    const inEast = await throughProvider("hub", "ada");
    expect(await principalOf(inEast)).toMatchObject({ home_tenant: "east", role: "admin" });

    // The same issuer and subject, through a provider that the tenant's own admin has added, is another user.
    await provider.addTo(east!, [{ group: "east", role: "viewer" }]);
    expect((await principalOf(await throughProvider("east", "ada"))).name).toMatch(/^ada\+/);
    expect(await principalOf(inEast)).toMatchObject({ role: "admin" });

    provider.accounts.ada = { groups: ["west"] };
    const inWest = await throughProvider("hub", "ada");
    expect([await statusOf(inEast), await west!.list("/api/users")]).toMatchObject([
      401,
      [{ username: "ada" }],
    ]);
    await hub.ok("PATCH", "/api/sign-in-providers/company", { groups_claim: "groups", scopes: ["profile"] });
    expect(await statusOf(inWest)).toBe(401);
    await root.ok("DELETE", "/api/tenants/west");
    expect((await tryProvider("hub", "ada")).page).toBe("/?sign_in_failure=no_matching_group");
  });
});

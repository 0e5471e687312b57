import { beforeAll, beforeEach, describe, expect, test } from "@jest/globals";
import { openFlow, sealFlow } from "../../../services/identity/oidc/flow.ts";
import { Keyring } from "../../../shared/keyring.ts";
import type { Api } from "../../support/api.ts";
import type { OidcProvider } from "../../support/oidc.ts";
import { nodeSettings } from "../../support/rookery.ts";
import { KEY, Visitor, engines, lastEntry, root, statusOf, tenantWithProvider, url } from "./world.ts";

const TENANT = "failures";

describe("a sign-in through a provider fails", () => {
  let admin: Api;
  let provider: OidcProvider;
  let visitor: Visitor;
  beforeAll(async () => {
    ({ admin, provider } = await tenantWithProvider(TENANT, { ada: { groups: ["noc"] }, bob: {} }));
  });
  beforeEach(() => {
    Object.assign(provider, { idTokenClaims: {}, breaksSignatures: false });
    visitor = new Visitor();
  });

  async function expectFailure(callback: URL, failure: string, reason: string, log = admin): Promise<void> {
    expect(await visitor.bring(callback)).toBe(`/?sign_in_failure=${failure}`);
    expect(await statusOf(visitor.api)).toBe(401);
    expect(await lastEntry(log)).toMatchObject({
      action: "session.create",
      outcome: "failure",
      details: { failure, reason: expect.stringContaining(reason) },
    });
  }
  const flowCookie = (): [string, string] =>
    [...visitor.jar].find(([name]) => name.startsWith("rookery_sign_in"))!;

  test.each([
    { name: "a wrong nonce", claims: { nonce: "other" }, reason: '"nonce"' },
    { name: "no nonce", claims: { nonce: undefined }, reason: '"nonce"' },
    { name: "a wrong audience", claims: { aud: "other" }, reason: '"aud"' },
    { name: "a wrong issuer", claims: { iss: "https://id.invalid" }, reason: '"iss"' },
    { name: "a past end", claims: { exp: 1_000_000_000 }, reason: '"exp"' },
    { name: "another subject than userinfo's", claims: { sub: "other" }, reason: '"sub"' },
    { name: "a subject that cannot be stored", claims: { sub: "a\0b" }, reason: "printable" },
  ])("with an ID token that has $name", async ({ claims, reason }) => {
    provider.idTokenClaims = claims;
    await expectFailure(await visitor.authorize(TENANT, "ada"), "provider_failed", reason);
  });

  test("with a signature that does not fit", async () => {
    provider.breaksSignatures = true;
    await expectFailure(await visitor.authorize(TENANT, "ada"), "provider_failed", "signature");
  });

  test("with no groups, and says which claim is missing, or that the provider had too many", async () => {
    await expectFailure(await visitor.authorize(TENANT, "bob"), "no_matching_group", 'the claim "groups"');
    provider.idTokenClaims = { _claim_names: { groups: "src1" } };
    await expectFailure(await visitor.authorize(TENANT, "bob"), "provider_failed", "left the groups out");
  });

  test("when the provider refuses", async () => {
    await expectFailure(await visitor.authorize(TENANT, "nobody"), "provider_refused", "access_denied");
  });

  test("with a tampered state, which leaves the real answer good", async () => {
    const callback = await visitor.authorize(TENANT, "ada");
    const tampered = new URL(callback);
    tampered.searchParams.set("state", "x".repeat(43));
    await expectFailure(tampered, "not_started", "state");
    expect(await visitor.bring(callback)).toBe("/");
  });

  test.each([
    { name: "iss", value: () => "https://id.invalid", reason: '"iss"' },
    {
      name: "code",
      value: async () => (await new Visitor().authorize(TENANT, "ada")).searchParams.get("code")!,
      reason: "invalid_grant",
    },
  ])("with the $name of another sign-in", async ({ name, value, reason }) => {
    const callback = await visitor.authorize(TENANT, "ada");
    callback.searchParams.set(name, await value());
    await expectFailure(callback, "provider_failed", reason);
  });

  test("in another browser, or with a cookie that was changed", async () => {
    await expectFailure(
      await new Visitor().authorize(TENANT, "ada"),
      "not_started",
      "no sign-in under way",
      root,
    );
    const callback = await visitor.authorize(TENANT, "ada");
    const [name, value] = flowCookie();
    visitor.jar.set(name, value.replace(/^((?:[^.]+\.){3})/, "$1AAAA"));
    await expectFailure(callback, "not_started", "no sign-in under way", root);
  });

  test("when it is brought again, even at the same time", async () => {
    const callback = await visitor.authorize(TENANT, "ada");
    const pages = await Promise.all([1, 2, 3].map(() => visitor.copy().bring(callback)));
    expect(pages.sort()).toEqual(["/", "/?sign_in_failure=already_used", "/?sign_in_failure=already_used"]);
    await expectFailure(callback, "already_used", "a second time");
  });

  test("after ten minutes", async () => {
    const callback = await visitor.authorize(TENANT, "ada");
    const keyring = new Keyring(nodeSettings(engines, KEY).ROOKERY_ENCRYPTION_KEY!);
    const [name, value] = flowCookie();
    visitor.jar.set(name, sealFlow(keyring, openFlow(keyring, value)!, Date.now() - 601_000));
    await expectFailure(callback, "expired", "expired");
  });

  test("when the rules changed meanwhile", async () => {
    const callback = await visitor.authorize(TENANT, "ada");
    await admin.ok("PATCH", "/api/sign-in-providers/company", { rules: [{ group: "noc", role: "viewer" }] });
    await expectFailure(callback, "provider_changed", "changed");
  });

  test("to start for a page elsewhere, from another site, or at another address", async () => {
    expect((await visitor.start({ tenant: TENANT, return_to: "//other.invalid" })).status).toBe(400);
    expect((await visitor.start({ tenant: TENANT }, { origin: "https://other.invalid" })).status).toBe(403);
    const aside = await visitor.start(
      { tenant: TENANT },
      { origin: "http://localhost", "sec-fetch-site": "same-origin" },
    );
    expect((await aside.json()).error).toContain(`back to ${url}; open Rookery there`);
    expect(visitor.jar.size).toBe(0);
  });

  test("any number of times without filling the audit log or keeping anyone out", async () => {
    const noisy = await tenantWithProvider("noisy");
    const callback = await visitor.authorize("noisy", "ada");
    for (let count = 0; count < 40; count++)
      await visitor.bring(new URL(`${url}${callback.pathname}?state=no`));
    const entries = await noisy.admin.list("/api/audit?outcome=failure");
    expect([entries.length, entries[0].details.reason]).toEqual([
      31,
      expect.stringContaining("too many failures"),
    ]);
    expect(await visitor.bring(callback)).toBe("/");
  });
});

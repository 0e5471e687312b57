import { describe, expect, test } from "@jest/globals";
import { recheck } from "../../../services/identity/principals.ts";
import { NodeMeter } from "../../../shared/cluster/meter.ts";
import { Database } from "../../../shared/postgres/database.ts";
import type { Api } from "../../support/api.ts";
import { PASSWORD, engines, inDatabase, newUser, root } from "./world.ts";

/** Gives the means to ask again about the caller that `api` is now, as a service does. */
async function rechecker(api: Api) {
  const { principal } = await api.get("/api/session");
  const [session] = await inDatabase(`SELECT id FROM sessions WHERE user_id = '${principal.id}'`);
  return async () => {
    const db = new Database(engines.postgresUrl, { meter: new NodeMeter("test").for("test"), name: "test" });
    return db.asSystem((tx) => recheck(tx, { principal, session_id: session?.id })).finally(() => db.close());
  };
}

describe("users", () => {
  test("get an e-mail and groups from an admin, but not from themselves", async () => {
    const admin = await root.newTenant("attributes");
    const given = { email: "Ada@Example.com", groups: ["noc", "dba", "noc"] };
    const shown = {
      source: "local",
      provider: null,
      email: "ada@example.com",
      groups: ["dba", "noc"],
      totp: false,
    };
    const user = { username: "ada", password: PASSWORD, role: "admin", ...given };
    expect(await admin.post("/api/users", user)).toMatchObject(shown);
    expect(
      (await admin.post("/api/query", { query: "in:users groups:dba source:local totp:false" })).results,
    ).toMatchObject([shown]);

    const ada = await admin.signIn("attributes", "ada", PASSWORD);
    const change = async (body: object) => (await ada.send("PATCH", "/api/users/ada", body)).body;
    expect((await change({ groups: ["dba", "noc", "root"] })).error).toContain("change your own groups");
    expect((await change({ email: "ada@example.org" })).error).toContain("change your own e-mail");
    expect(await change(given)).toMatchObject(shown);
    const cleared = { email: null, groups: [] };
    expect(await admin.ok("PATCH", "/api/users/ada", { email: null, groups: null })).toMatchObject(cleared);
  });

  test("are rechecked as they are now", async () => {
    const admin = await root.newTenant("rechecks");
    const session = await newUser(admin, "rechecks", "ada", "admin");
    const again = await rechecker(session);
    await admin.ok("PATCH", "/api/users/ada", { role: "viewer", groups: ["noc"], email: "ada@example.com" });
    const now = { active: true, groups: ["noc"], email: "ada@example.com", principal: { role: "viewer" } };
    expect(await again()).toMatchObject(now);

    const steps: [() => Promise<unknown>, string][] = [
      [
        () => admin.ok("PATCH", "/api/sign-in-settings", { require_totp: true }),
        "the user has yet to set up a second factor",
      ],
      [() => session.ok("DELETE", "/api/session"), "the session has ended"],
      [() => admin.ok("PATCH", "/api/users/ada", { disabled: true }), "the user was disabled"],
      [() => admin.ok("DELETE", "/api/users/ada"), "the user was deleted"],
    ];
    for (const [step, reason] of steps) {
      await step();
      expect(await again()).toEqual({ active: false, reason });
    }
  });

  test("and keys are rechecked in the tenant that they act on", async () => {
    await root.newTenant("visited");
    const key = await root.newKey("super_admin");
    const user = await newUser(root, "default", "visitor", "super_admin");
    const [ofKey, ofUser] = await Promise.all(
      [key, user].map((api) => rechecker(api.with({ "x-tenant": "visited" }))),
    );
    expect(await ofKey!()).toMatchObject({
      active: true,
      principal: { tenant: "visited" },
      email: null,
      groups: [],
    });

    await root.ok("PATCH", "/api/users/visitor", { role: "admin" });
    expect(await ofUser!()).toEqual({
      active: false,
      reason: "only a super_admin can act on another tenant",
    });
    await root.ok("DELETE", `/api/api-keys/${(await key.get("/api/session")).principal.id}`);
    expect(await ofKey!()).toEqual({ active: false, reason: "the API key was revoked" });
  });
});

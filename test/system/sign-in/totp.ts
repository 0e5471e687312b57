import { beforeAll, describe, expect, test } from "@jest/globals";
import { Api } from "../../support/api.ts";
import { rookery } from "../../support/process.ts";
import { appCode, wrongCode } from "../../support/totp.ts";
import { KEY, PASSWORD, enrol, inDatabase, lastEntry, newUser, root, statusOf, url } from "./world.ts";

const TENANT = "factors";

describe("a second factor", () => {
  let admin: Api;
  beforeAll(async () => {
    admin = await root.newTenant(TENANT);
  });

  const signIn = (username: string, code?: string, password = PASSWORD) =>
    new Api(url).send("POST", "/api/session", { tenant: TENANT, username, password, code });
  async function enrolled(username: string, role?: string) {
    const session = await newUser(admin, TENANT, username, role);
    return { session, ...(await enrol(session)) };
  }

  test("takes the password and a confirming code, and ends the other sessions", async () => {
    const session = await newUser(admin, TENANT, "new");
    expect((await session.send("POST", "/api/session/totp", { password: "wrong" })).body.error).toBe(
      "password: is wrong",
    );
    const { secret, uri } = await session.post("/api/session/totp", { password: PASSWORD });
    expect(decodeURIComponent(uri)).toMatch(`otpauth://totp/Rookery:new (factors, 127.0.0.1)?`);
    expect(new URL(uri).searchParams.get("secret")).toBe(secret);

    const other = await admin.signIn(TENANT, "new", PASSWORD);
    const confirm = (api: Api, code: string) => api.send("POST", "/api/session/totp/confirm", { code });
    expect((await confirm(other, appCode(secret))).status).toBe(409);
    expect((await confirm(session, wrongCode(secret))).status).toBe(400);
    const code = appCode(secret);
    expect(new Set((await confirm(session, code)).body.recovery_codes).size).toBe(10);
    expect([await statusOf(session), await statusOf(other)]).toEqual([200, 401]);
    expect([(await confirm(session, code)).status, (await signIn("new", code)).status]).toEqual([409, 401]);
    expect(await admin.list("/api/users?search=new")).toMatchObject([{ totp: true }]);
  });

  test("shows only to whoever has the password, and is asked for before any session", async () => {
    const { secret } = await enrolled("hidden");
    const code = appCode(secret, 1);
    const refusals = [
      await signIn("hidden", undefined, "no"),
      await signIn("hidden", code, "no"),
      await signIn("nobody", code, "no"),
    ];
    const same = { code: "unauthenticated", error: "the tenant, user name or password is wrong" };
    expect(refusals.map(({ body }) => body)).toEqual([same, same, same]);

    const asked = await signIn("hidden");
    expect([asked.status, asked.body.code, asked.headers.get("set-cookie")]).toEqual([
      401,
      "totp_required",
      null,
    ]);
    expect((await signIn("hidden", `${code.slice(0, 3)} ${code.slice(3)}`)).status).toBe(200);
    expect(await lastEntry(admin)).toMatchObject({ outcome: "success", details: { second_factor: "totp" } });
  });

  test.each(["app", "recovery"])(
    "lets in one of several who bring the same %s code at once",
    async (kind) => {
      const { secret, recovery, session } = await enrolled(kind);
      const code = kind === "app" ? appCode(secret, 1) : recovery[0]!.toUpperCase();
      const replies = await Promise.all([1, 2, 3, 4].map(() => signIn(kind, code)));
      expect(replies.map(({ status }) => status).sort()).toEqual([200, 401, 401, 401]);
      expect((await session.get("/api/session/account")).recovery_codes_left).toBe(kind === "app" ? 10 : 9);
    },
  );

  test("takes five wrong codes in five minutes and thirty a day, and then still a recovery code", async () => {
    const { secret, recovery } = await enrolled("guessed");
    for (let count = 0; count < 5; count++)
      expect((await signIn("guessed", wrongCode(secret))).status).toBe(401);
    expect(await lastEntry(admin)).toMatchObject({
      outcome: "failure",
      details: { reason: "wrong or used code" },
    });
    expect((await signIn("guessed", appCode(secret, 1))).status).toBe(429);

    // As after five more such rounds.
    await inDatabase(
      "UPDATE sign_in_attempts SET attempts = 30 WHERE bucket LIKE 'totp day %' AND attempts = 5",
    );
    await inDatabase("DELETE FROM sign_in_attempts WHERE bucket LIKE 'totp %' AND attempts = 6");
    expect((await signIn("guessed", appCode(secret, 1))).body.retry_after_seconds).toBeGreaterThan(80_000);
    expect((await signIn("guessed", recovery[0])).status).toBe(200);
  });

  test("is replaced, given new recovery codes and turned off only with a code", async () => {
    const { session, secret, recovery } = await enrolled("changing");
    const post = (path: string, code?: string) =>
      session.send("POST", `/api/session/totp${path}`, { password: PASSWORD, code });
    expect((await post("")).body.error).toContain("code: is required");
    const next = (await post("", recovery[0])).body.secret;
    await session.post("/api/session/totp/confirm", { code: appCode(next) });
    expect((await post("/disable", appCode(secret, 1))).status).toBe(400);
    expect((await post("/disable", recovery[1])).status).toBe(400);

    const { recovery_codes } = (await post("/recovery-codes", appCode(next, 1))).body;
    expect((await post("/disable", recovery_codes[0])).status).toBe(200);
    expect((await signIn("changing")).status).toBe(200);
  });

  test("outlasts a new password, and is reset by another admin or from the command line", async () => {
    const { session } = await enrolled("lost", "admin");
    expect((await session.send("DELETE", "/api/users/lost/totp")).status).toBe(409);
    await root.with({ "x-tenant": TENANT }).ok("PATCH", "/api/users/lost", { role: "super_admin" });
    expect((await admin.send("DELETE", "/api/users/lost/totp")).status).toBe(403);
    await root.with({ "x-tenant": TENANT }).ok("PATCH", "/api/users/lost", { password: PASSWORD });
    expect((await signIn("lost")).body.code).toBe("totp_required");

    const { stdout } = await rookery([
      "reset-totp",
      "lost",
      "--url",
      url,
      "--api-key",
      KEY,
      "--tenant",
      TENANT,
    ]);
    expect(stdout).toBe("Removed the second factor of lost\n");
    expect((await signIn("lost")).status).toBe(200);
  });

  test("can be required, which leaves a user without one nothing but to set it up", async () => {
    const strict = await root.newTenant("strict");
    const open = await newUser(root.with({ "x-tenant": "strict" }), "strict", "ada", "super_admin");
    await strict.ok("PATCH", "/api/sign-in-settings", { require_totp: true });
    const fresh = await strict.signIn("strict", "ada", PASSWORD);
    for (const session of [open, fresh, fresh.with({ "x-tenant": "default" })]) {
      expect((await session.get("/api/session")).principal).toMatchObject({
        needs_totp: true,
        permissions: [],
      });
      const paths = ["/api/users", "/api/stream", "/api/query/catalogue"];
      expect(await Promise.all(paths.map((path) => statusOf(session, path)))).toEqual([403, 403, 403]);
    }
    expect(await statusOf(strict, "/api/users")).toBe(200);

    const { recovery } = await enrol(fresh);
    expect(await statusOf(fresh, "/api/users")).toBe(200);
    const off = await fresh.send("POST", "/api/session/totp/disable", {
      password: PASSWORD,
      code: recovery[0],
    });
    expect(off.body.error).toContain("requires a second factor");
    await root.with({ "x-tenant": "strict" }).ok("DELETE", "/api/users/ada/totp");
    expect(await statusOf(fresh)).toBe(401);
  });
});

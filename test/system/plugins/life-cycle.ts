import { createHash } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { onLoopback } from "../../support/loopback.ts";
import { ECHO, bundle, saying } from "../../support/plugins.ts";
import { rookery } from "../../support/process.ts";
import { removeDirectory, temporaryDirectory } from "../../support/rookery.ts";
import { wat } from "../../support/wasm.ts";
import { KEY, admin, check, cleanUps, publish } from "./world.ts";

const sha256 = (bytes: Buffer) => createHash("sha256").update(bytes).digest("hex");

test.concurrent("a bad bundle is refused with its cause, and leaves nothing", async () => {
  const api = await admin.newTenant("bad");
  const good = bundle("bad", ECHO);
  const tampered = Buffer.from(good);
  tampered[good.indexOf("plugin.wasm") + 30]! ^= 1;
  const unknown = wat(`(module (import "env" "emit_telemetry" (func)) (func (export "run_check")))`);
  const cases: [Buffer | undefined, RegExp, string?][] = [
    [undefined, /bundle: is empty/],
    [Buffer.from("id: bad"), /not a zip/],
    [tampered, /plugin\.wasm/],
    [good, /sha256: does not match the bundle/, `?sha256=${"0".repeat(64)}`],
    [bundle("bad", ECHO, { files: { "../../evil": ECHO } }), /leads out of the bundle/],
    [
      bundle("bad", ECHO, { files: { "config.schema.json": new Uint8Array(4 << 20) } }),
      /config\.schema\.json.*256 KiB/,
    ],
    [bundle("bad", unknown), /env\.emit_telemetry/],
  ];
  for (const [zip, cause, query = ""] of cases) {
    const { status, body } = await api.send("POST", `/api/plugins${query}`, zip);
    expect([status === 413 ? 400 : status, body.error]).toEqual([400, expect.stringMatching(cause)]);
  }
  expect(await api.list("/api/plugins")).toEqual([]);
});

test.concurrent("a release is imported by its checksum, from where the core may call", async () => {
  const api = await admin.newTenant("importing");
  const zip = bundle("fetched", ECHO);
  const server = createServer(({ url }, response) => {
    if (url!.startsWith("/release")) response.writeHead(302, { location: "/asset" }).end();
    else if (url === "/astray") response.writeHead(302, { location: `http://127.0.0.2:${port}/asset` }).end();
    else response.writeHead(url === "/asset" ? 200 : 404).end(zip);
  });
  const { port } = await onLoopback(server);
  cleanUps.push(() => server.close().closeAllConnections());
  const fetching = async (path: string, sum = sha256(zip)) =>
    (await api.send("POST", "/api/plugin-imports", { url: `http://127.0.0.1:${port}${path}`, sha256: sum }))
      .body;

  expect((await fetching("/release", "f".repeat(64))).error).toContain(`whose SHA-256 is ${sha256(zip)}`);
  expect((await fetching("/gone")).error).toBe("url: cannot be downloaded: the server answered HTTP 404");
  expect((await fetching("/astray")).error).toContain("ROOKERY_EGRESS_ALLOW");
  expect(await fetching("/release?token=secret")).toMatchObject({
    status: "staged",
    source: `http://127.0.0.1:${port}/release`,
  });
  expect(await api.get("/api/plugins/fetched/versions/1.0.0/bundle")).toEqual(zip);
  expect(JSON.stringify(await api.list("/api/audit"))).not.toContain("secret");
});

test.concurrent(
  "a review shows what is new, an approval only narrows, and each step is audited",
  async () => {
    const api = await admin.newTenant("review");
    const operator = await api.newKey("operator");
    const permissions = { allowed_domains: ["*.example.com"], allowed_ports: [80, 443] };
    const first = bundle("site", ECHO, { permissions });
    await publish(api, first, { allowed_domains: ["api.example.com"], allowed_ports: [443] });
    await api.post("/api/checks", check("old", "site", { paused: true }));

    const schema = { type: "object", required: ["url"], properties: { url: { type: "string" } } };
    await operator.post(
      "/api/plugins",
      bundle("site", saying("2"), { version: "2.0.0", permissions: { allowed_domains: ["*"] }, schema }),
    );
    const second = "/api/plugins/site/versions/2.0.0";
    expect(await operator.get(second)).toMatchObject({
      compared_with: "1.0.0",
      module_changed: true,
      changes: [
        { field: "allowed_domains", effect: "wider", text: "adds *" },
        { field: "allowed_ports", effect: "wider", text: "drops the list, which allows any port" },
      ],
      warnings: [expect.stringContaining("any host")],
      checks: 1,
      misfits: [{ check: "old", problem: expect.stringContaining("params.url is required") }],
    });

    const refusal = async (method: string, path: string, body?: unknown, client = api) =>
      (await client.send(method, path, body)).body.error;
    expect(await refusal("POST", `${second}/approve`, {}, operator)).toContain("plugins:approve");
    expect(await refusal("POST", `${second}/approve`, { grant: { memory_mb: 2 } })).toContain(
      "at most the 1",
    );
    expect(await refusal("POST", `${second}/approve`, { bundle_sha256: sha256(first) })).toContain(
      "review it again",
    );
    expect(await refusal("POST", "/api/plugins/site/rollback", { version: "2.0.0" })).toContain("is staged");
    expect(await refusal("POST", "/api/plugins", bundle("site", saying("other")))).toContain(
      "raise `version`",
    );
    expect(await refusal("DELETE", "/api/plugins/site/versions/1.0.0")).toContain("is the active one");
    expect(await refusal("DELETE", "/api/plugins/site")).toContain("still used by checks");
    expect(await api.post("/api/plugins", first)).toMatchObject({ status: "approved", active: true });

    await api.post(`${second}/revoke`, { note: "too wide" });
    expect(await refusal("POST", `${second}/approve`)).toContain("is revoked");
    expect(await api.list("/api/plugins")).toMatchObject([
      { active_version: "1.0.0", latest_version: "2.0.0", staged: 0 },
    ]);
    const audited = (await api.list("/api/audit")).filter(
      (each) => /^plugin/.test(each.action) && each.outcome === "success",
    );
    expect(audited.map(({ action, target }) => `${action} ${target}`).reverse()).toEqual([
      "plugin.upload site 1.0.0",
      "plugin.approve site 1.0.0",
      "plugin.upload site 2.0.0",
      "plugin.upload site 1.0.0",
      "plugin.revoke site 2.0.0",
    ]);
  },
);

test.concurrent("a check must fit its plugin, and holds on to the credentials that it names", async () => {
  const api = await admin.newTenant("fitting");
  const properties = { port: { type: "integer", maximum: 10 }, key: { type: "string", secretRef: true } };
  await api.post("/api/plugins", bundle("strict", ECHO, { schema: { type: "object", properties } }));
  const problems = async (more: object) =>
    (await api.send("POST", "/api/checks", check("c", "strict", { paused: true, ...more }))).body.problems;

  expect(await problems({ plugin: "other" })).toEqual([
    { field: "plugin", message: expect.stringContaining("upload it") },
  ]);
  expect(await problems({ params: { port: 11 } })).toEqual([
    { field: "params.port", message: "must be at most 10" },
  ]);
  expect(await problems({ params: { key: "in the clear" } })).toMatchObject([{ field: "params.key" }]);
  expect(await problems({ params: { key: "secretref:api" } })).toEqual([
    { field: "params.key", message: 'there is no credential "api"; create it first' },
  ]);
  await api.post("/api/credentials", { name: "api", type: "token", token: "t" });
  expect(await problems({ credential: "api" })).toMatchObject([{ field: "credential_hosts" }]);
  expect(await problems({ params: { key: "secretref:api" } })).toBeUndefined();
  expect((await api.send("DELETE", "/api/credentials/api")).status).toBe(409);
  await api.ok("PATCH", "/api/checks/c", { params: { key: null } });
  await api.ok("DELETE", "/api/credentials/api");

  await admin.with({ "x-tenant": "fitting" }).ok("PUT", "/api/quotas/plugins", { limit: 1 });
  expect((await api.send("POST", "/api/plugins", bundle("more", ECHO))).body.code).toBe("quota_exceeded");
});

test.concurrent("the commands upload, review, narrow and revoke", async () => {
  await admin.newTenant("typed");
  const directory = await temporaryDirectory();
  cleanUps.push(() => removeDirectory(directory));
  const file = join(directory, "typed.zip");
  await writeFile(file, bundle("typed", ECHO, { permissions: { allowed_domains: ["example.com"] } }));
  const env = { ROOKERY_URL: admin.url, ROOKERY_API_KEY: KEY, ROOKERY_TENANT: "typed" };
  const output = async (...args: string[]) => {
    const { stdout, stderr } = await rookery(["plugin", ...args], env);
    return stdout + stderr;
  };

  expect(await output("upload", file)).toContain("rookery plugin review typed 1.0.0");
  expect(await output("review", "typed", "1.0.0")).toMatch(/domains +example\.com\n/);
  expect(await output("approve", "typed", "1.0.0", "--domains", "", "--ports", "443")).toMatch(
    /domains +none\n.*\n +ports +443\n/,
  );
  expect(await output("approve", "typed", "1.0.0", "--cpu-ms", "9")).toMatch(
    /domains +none\n.*\n +ports +443\n.* 9 ms/,
  );
  expect(await output("approve", "typed", "1.0.0", "--afresh")).toMatch(
    /example\.com\n.*\n +ports +any\n.* 1000 ms/,
  );
  expect(await output("list", "typed")).toMatch(/1\.0\.0 +active/);
  expect(await output("revoke", "typed", "1.0.0")).toContain("No version is active");
  expect(await output("rollback", "typed")).toContain("has no earlier version that is approved");
  expect(await output("upload", file)).toContain("already, which is revoked");
  expect(await output("delete", "typed")).toBe("typed is deleted.\n");
});

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import type { Api } from "../support/api.ts";
import { rookery, type Env } from "../support/process.ts";
import { startUp, type Up } from "../support/rookery.ts";

const tcp = (name: string, more = {}) => ({
  name,
  type: "tcp",
  host: "127.0.0.1",
  port: 9,
  paused: true,
  ...more,
});
const web = { name: "web", type: "http", url: "http://127.0.0.1:9/", credential: "key", paused: true };
const DOCUMENT = {
  checks: [tcp("db", { partition: "site" }), web],
  credentials: [{ name: "key", type: "token", token: "secret" }],
  partitions: [{ name: "site" }],
};
const none = { created: [], updated: [], deleted: [], unchanged: 0 };

let up: Up;
let api: Api;
let slug: string;
let count = 0;

const apply = async (document: unknown, query = "") =>
  (await api.post(`/api/apply?${query}`, document)).changes;
const yaml = (body: string | Buffer, query = "") =>
  api.with({ "content-type": "application/yaml" }).send("POST", `/api/apply?${query}`, body);
const cli = (args: string[], input?: string | Buffer, env: Env = {}) =>
  rookery([...args, "--data-dir", up.dataDir, "--tenant", slug], env, input);

beforeAll(async () => {
  up = await startUp();
});
beforeEach(async () => {
  api = await up.api.newTenant((slug = `tenant-${++count}`));
});
afterAll(() => up.stop());

describe("apply", () => {
  test("creates, then leaves alone, then updates; a dry run says the same and does nothing", async () => {
    const empty = await api.get("/api/export");
    const created = {
      partitions: { ...none, created: ["site"] },
      credentials: { ...none, created: ["key"] },
      checks: { ...none, created: ["db", "web"] },
    };
    expect(await apply(DOCUMENT, "dry_run=true")).toEqual(created);
    expect(await api.get("/api/export")).toEqual(empty);
    expect(await apply(DOCUMENT)).toEqual(created);

    const audit = await api.list("/api/audit");
    expect(await apply(DOCUMENT)).toEqual({
      partitions: { ...none, unchanged: 1 },
      credentials: { ...none, unchanged: 1 },
      checks: { ...none, unchanged: 2 },
    });
    expect(await api.list("/api/audit")).toEqual(audit);

    expect(await apply({ checks: [tcp("db", { port: 10 })] })).toEqual({
      checks: { ...none, updated: ["db"] },
    });
    expect(await api.list("/api/checks")).toMatchObject([
      { port: 10, partition: "default" },
      { name: "web" },
    ]);
  });

  test("prunes only the kinds that are listed, and never the default partition", async () => {
    await apply(DOCUMENT);
    expect(await apply({ checks: null }, "prune=true")).toEqual({});
    expect(await apply({ partitions: [], checks: [web] }, "prune=true")).toEqual({
      partitions: { ...none, deleted: ["site"] },
      checks: { ...none, deleted: ["db"], unchanged: 1 },
    });
    expect(await api.get("/api/export")).toMatchObject({
      partitions: [{ name: "default" }],
      credentials: [{ name: "key" }],
      checks: [{ name: "web" }],
    });
  });

  test("does not prune what is still used", async () => {
    await apply(DOCUMENT);
    const { body } = await api.send("POST", "/api/apply?prune=true", { partitions: [], credentials: [] });
    expect(body.error.split("\n")).toEqual([
      'credential of the stored check "web": the credential "key" would be pruned',
      'partition of the stored check "db": the partition "site" would be pruned',
    ]);
  });

  test("names each wrong field, its cause and what is accepted, and changes nothing", async () => {
    const before = await api.get("/api/export");
    const { status, body } = await api.send("POST", "/api/apply", {
      chekcs: [],
      partitions: [{ name: "fine" }, { name: 101 }],
      credentials: [
        { name: "a", type: "basic", username: "u" },
        { name: "b", type: "snmp", version: [3], community: 1234 },
      ],
      checks: [
        tcp("a", { port: 70_000, interval: 30, colour: "red" }),
        tcp("b", { partition: "absent" }),
        tcp("b"),
        tcp("c", { type: "smtp" }),
        tcp("d", { interval: "5s", timeout: "6s" }),
        tcp("e", { cron: "61 * * * *" }),
        "f",
      ],
    });
    expect(status).toBe(400);
    expect(body.error.split("\n")).toEqual([
      expect.stringMatching(
        /^chekcs: is not a known key; accepted here: credentials, partitions, snmp_profiles, devices/,
      ),
      "credentials[0].password: is required; expected text",
      "credentials[1].version: must be one of: 1, 2c, 3",
      "credentials[1].community: expected text, but got a number; put it in quotes to make it text",
      expect.stringMatching(/^partitions\[1\].name: must be 1 to 63 .*; put it in quotes to make it text$/),
      "checks[0].port: must be a whole number from 1 to 65535",
      "checks[0].interval: must be a duration from 1s to 7d, with its unit (ms, s, m, h or d)",
      expect.stringMatching(/^checks\[0\].colour: is not a known key; accepted here: name, type, host, port/),
      'checks[2].name: "b" is also the name of checks[1]; names must be unique',
      "checks[3].type: must be one of: icmp, tcp, http, dns, tls, snmp, plugin",
      "checks[4].timeout: must not be longer than the interval (5s)",
      expect.stringMatching(/^checks\[5\].cron: has an invalid minute; expected /),
      "checks[6]: expected a mapping of keys to values, but got text",
      'checks[1].partition: there is no partition "absent"; create it first',
    ]);
    expect(body.problems[0]).toEqual({ field: "chekcs", message: expect.any(String) });
    expect(await api.get("/api/export")).toEqual(before);
  });

  test("needs the permission of each kind that it changes, and changes nothing without", async () => {
    await apply(DOCUMENT);
    const operator = await api.newKey("operator");
    const exported = await operator.get("/api/export");
    expect((await operator.post("/api/apply?prune=true", exported)).changes.credentials.unchanged).toBe(1);

    const send = async (query: string, document: object) =>
      (await operator.send("POST", `/api/apply?${query}`, document)).status;
    expect(await send("", { partitions: [{ name: "more" }], checks: [tcp("more")] })).toBe(403);
    // The answer would tell whether the secret is the stored one.
    expect(await send("dry_run=true", { credentials: DOCUMENT.credentials })).toBe(403);
    expect(await operator.get("/api/export")).toEqual(exported);
    expect(Object.keys(await (await api.newKey("viewer")).get("/api/export"))).toEqual([
      "partitions",
      "snmp_profiles",
      "devices",
      "discovery",
      "integrations",
      "flow_exporters",
      "flow_metrics",
      "checks",
      "channels",
      "log_rules",
      "alert_rules",
      "maintenance_windows",
      "reports",
      "saved_queries",
    ]);
  });

  test("can be sent several times at once", async () => {
    const document = { checks: Array.from({ length: 500 }, (_, index) => tcp(`c${index}`)) };
    const replies = await Promise.all([1, 2, 3].map(() => api.send("POST", "/api/apply", document)));
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200]);
    expect((await api.get("/api/check-summary")).total).toBe(500);
  });

  test("takes large YAML, and says where it is wrong", async () => {
    const line = (index: number) =>
      `  - { <<: *shared, name: check-${index}, description: ${"x".repeat(200)} }\n`;
    const text = `checks:\n  - &shared ${JSON.stringify(tcp("first"))}\n${Array.from({ length: 5000 }, (_, index) => line(index)).join("")}`;
    const [good, bad] = await Promise.all([yaml(text), yaml(`${text}  - { a: 1, a: 2 }\n`)]);
    expect(good.body.changes.checks.created).toHaveLength(5001);
    expect(bad.body.error).toMatch(/^not valid YAML at line 5003, column \d+: duplicated mapping key/);
    expect(await api.list("/api/checks?limit=10000")).toHaveLength(5001);
  });

  test("gives up on a document that is wrong throughout", async () => {
    const wrong = await api.send("POST", "/api/apply", { checks: Array(500_000).fill(1) });
    expect(wrong.body.problems).toHaveLength(100);
    expect(wrong.body.error).toMatch(/\nand at least 900 more problems$/);
    const many = await api.send("POST", "/api/apply", { partitions: Array(10_001).fill(1) });
    expect(many.body.error).toBe(
      "over the quota partitions: the tenant uses 1 of 10,000, and this needs 10,000 more",
    );
  });

  test("refuses aliases that expand without bound", async () => {
    const levels = Array.from(
      { length: 12 },
      (_, at) => `l${at + 1}: &l${at + 1} [${Array(10).fill(`*l${at}`)}]`,
    );
    expect((await yaml(["l0: &l0 [x]", ...levels].join("\n"))).body).toEqual({
      code: "too_large",
      error: "the document's aliases expand it past 64 MiB",
    });
  });

  test("reads UTF-16 with CRLF over HTTP", async () => {
    const reply = await yaml(
      Buffer.from("\ufeffpartitions:\r\n  - name: a\r\n    description: Zürich\r\n", "utf16le"),
    );
    expect([reply.status, (await api.get("/api/partitions/a")).description]).toEqual([200, "Zürich"]);
  });
});

describe("the commands", () => {
  test("apply fills in variables and reports what it did", async () => {
    const text = `\ufeffchecks:\r\n  - { name: db, type: tcp, host: 127.0.0.1, port: "\${PORT}", ip_version: "\${IP}", paused: true, description: "\${NOTE}" }\r\n`;
    const env = { PORT: "9", IP: "4", NOTE: 'a: "b" # c\n- d' };
    expect(await cli(["apply", "-f", "-"], text, env)).toEqual({
      code: 0,
      stdout: "checks: 1 created, 0 updated, 0 deleted, 0 unchanged\n  + db\n",
      stderr: "",
    });
    expect(await api.get("/api/checks/db")).toMatchObject({ port: 9, ip_version: 4, description: env.NOTE });
  });

  test.each([
    { file: "absent.yaml", input: "", want: "cannot read absent.yaml: there is no such file" },
    {
      file: "-",
      input: "# nothing\n",
      want: "standard input: the document is empty; expected any of the keys",
    },
    {
      file: "-",
      input: "checks: [{ name: a, type: tcp, port: 9 }]",
      want: "input: checks[0].host: is required",
    },
  ])("apply fails in one line: $want", async ({ file, input, want }) => {
    const { code, stdout, stderr } = await cli(["apply", "-f", file], input);
    expect([code, stdout, stderr.trim().split("\n")]).toEqual([1, "", [expect.stringContaining(want)]]);
  });

  test.each(["yaml", "json"])("an export as %s applies unchanged, and holds no secret", async (format) => {
    const awkward = [
      "${HOME} $${A}",
      "no",
      "1e3",
      "0x1f",
      "null",
      "a: b # c",
      " x\r\n\ty \n",
      "<<",
      "日本 🦜",
      "",
    ];
    await apply(DOCUMENT);
    await apply({
      devices: awkward.map((note, index) => ({ ip: `127.0.1.${index}`, tags: { note, "007": note } })),
      checks: awkward.map((description, index) => tcp(String(index), { description })),
      channels: [{ name: "ops", type: "webhook", url: "http://127.0.0.1:9/", secret: "secret" }],
      maintenance_windows: [{ name: "move", starts_at: "2036-03-06T20:00:00+01:00", duration: "6h" }],
      snmp_profiles: [{ name: "acme", match: [{ sys_object_id: "1.3.6.1.4.1.32473" }] }],
      discovery: [{ name: "lab", cidr: "127.0.2.7/29", exclude: ["127.0.2.1-127.0.2.2"] }],
      saved_queries: [{ name: "core", query: 'in:devices tags.note:"a: b # c"' }],
    });
    const { stdout } = await cli(["export", "--format", format]);
    expect(stdout).not.toContain("secret");
    expect((await cli(["apply", "-f", "-", "--prune"], stdout)).stdout.trim().split("\n")).toEqual([
      "credentials: 0 created, 0 updated, 0 deleted, 1 unchanged",
      "partitions: 0 created, 0 updated, 0 deleted, 2 unchanged",
      "snmp_profiles: 0 created, 0 updated, 0 deleted, 1 unchanged",
      "devices: 0 created, 0 updated, 0 deleted, 10 unchanged",
      "discovery: 0 created, 0 updated, 0 deleted, 1 unchanged",
      "credential_rules: 0 created, 0 updated, 0 deleted, 0 unchanged",
      "integrations: 0 created, 0 updated, 0 deleted, 0 unchanged",
      "flow_exporters: 0 created, 0 updated, 0 deleted, 0 unchanged",
      "flow_metrics: 0 created, 0 updated, 0 deleted, 0 unchanged",
      "checks: 0 created, 0 updated, 0 deleted, 12 unchanged",
      "channels: 0 created, 0 updated, 0 deleted, 1 unchanged",
      "log_rules: 0 created, 0 updated, 0 deleted, 0 unchanged",
      "alert_rules: 0 created, 0 updated, 0 deleted, 4 unchanged",
      "maintenance_windows: 0 created, 0 updated, 0 deleted, 1 unchanged",
      "reports: 0 created, 0 updated, 0 deleted, 0 unchanged",
      "ssh_policies: 0 created, 0 updated, 0 deleted, 0 unchanged",
      "saved_queries: 0 created, 0 updated, 0 deleted, 1 unchanged",
      "sign_in_providers: 0 created, 0 updated, 0 deleted, 0 unchanged",
    ]);
  });

  const examples = join(PACKAGE_ROOT, "examples");
  test.each(readdirSync(examples).filter((name) => name.endsWith(".yaml")))(
    "the example %s is valid",
    async (name) => {
      const result = await cli(["apply", "-f", join(examples, name), "--dry-run"], "", {
        INTRANET_PASSWORD: "p",
        WEBHOOK_SECRET: "s",
        SNMP_COMMUNITY: "c",
      });
      expect(result).toMatchObject({
        code: 0,
        stdout: expect.stringMatching(
          /(checks: 3|discovery: 2|flow_metrics: 1) created[^]*nothing was changed/,
        ),
      });
      expect(await api.list("/api/checks")).toEqual([]);
    },
  );
});

describe("one object at a time", () => {
  test("PUT replaces or creates, and takes back what GET gave", async () => {
    await api.ok("PUT", "/api/checks/db", { ...tcp("db"), name: undefined, description: "first" });
    const read = await api.get("/api/checks/db");
    expect(await api.ok("PUT", "/api/checks/db", read)).toEqual(read);
    expect(await api.ok("PUT", "/api/checks/db", tcp("db"))).not.toHaveProperty("description");
    expect((await api.send("PUT", "/api/checks/db", tcp("other"))).body.error).toMatch(
      /^name: must stay "db"/,
    );
    expect((await api.send("POST", "/api/checks", tcp("db"))).status).toBe(409);
  });

  test("PATCH merges, unsets with null, and validates the outcome", async () => {
    await api.post("/api/checks", tcp("Büro 1 (a)", { description: "d", warning: { latency: "1s" } }));
    const path = `/api/checks/${encodeURIComponent("Büro 1 (a)")}`;
    const patched = await api.ok("PATCH", path, { interval: null, cron: "0 * * * *", description: null });
    expect(patched).toMatchObject({ cron: "0 * * * *", port: 9, warning: { latency: "1s" } });
    expect([patched.interval, patched.description]).toEqual([undefined, undefined]);
    expect((await api.send("PATCH", path, { critical: { latency: "1ms" } })).body.error).toBe(
      "warning.latency: must not be above critical.latency",
    );
    expect((await api.list("/api/audit"))[0].details.fields.sort()).toEqual([
      "cron",
      "description",
      "interval",
    ]);
  });

  test("patches that are sent together all hold", async () => {
    await api.post("/api/checks", tcp("db"));
    const patches = [{ port: 10 }, { description: "d" }, { interval: "5m" }, { timeout: "1s" }];
    await Promise.all(patches.map((patch) => api.ok("PATCH", "/api/checks/db", patch)));
    expect(await api.get("/api/checks/db")).toMatchObject(Object.assign({}, ...patches));
  });

  test.each(["name", "severity"])("pages sorted by %s stay put while rows come and go", async (sort) => {
    await apply({ checks: ["B", "a", "c", "d", "é"].map((name) => tcp(name)) });
    const page = (cursor = "") => api.get(`/api/checks?limit=2&sort=${sort}${cursor && `&cursor=${cursor}`}`);
    const first = await page();
    await api.ok("DELETE", "/api/checks/a");
    await api.post("/api/checks", tcp("A"));
    const second = await page(first.pagination.next_cursor);
    const third = await page(second.pagination.next_cursor);
    expect([first, second, third].map(({ results }) => results.map(({ name }: any) => name))).toEqual([
      ["B", "a"],
      ["c", "d"],
      ["é"],
    ]);
    expect(third.pagination).toEqual({ limit: 2, next_cursor: null, total: 5 });
  });
});

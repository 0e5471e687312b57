import { createServer } from "node:http";
import { afterAll, beforeAll, describe, expect, test } from "@jest/globals";
import { connectNats } from "../../shared/bus/connection.ts";
import { range } from "../../shared/collections.ts";
import { createLogger } from "../../shared/log.ts";
import { Api } from "../support/api.ts";
import { freshEngines, onPostgres, type FreshEngines } from "../support/engines.ts";
import { onLoopback } from "../support/loopback.ts";
import { Command } from "../support/process.ts";
import { resultsAfter, stepsOf } from "../support/results.ts";
import { nodeSettings, startAgent } from "../support/rookery.ts";
import { startTcpTarget } from "../support/tcp-target.ts";
import { waitFor } from "../support/wait.ts";

const KEY = "k".repeat(32);
const idle = (name: string, more: object = {}) => ({
  name,
  type: "tcp",
  host: "127.0.0.1",
  port: 9,
  interval: "1d",
  ...more,
});

let engines: FreshEngines;
let admin: Api;
const cleanUps: (() => unknown)[] = [];

beforeAll(async () => {
  engines = await freshEngines();
  const node = new Command(["node"], { ...nodeSettings(engines, KEY), ROOKERY_STREAM_LIMIT_MB: "16" });
  cleanUps.push(() => node.stop("SIGKILL"));
  await node.prints(/is ready/);
  admin = new Api(/http:\/\/[\d.:]+/.exec(node.stdout)![0]).withKey(KEY);
});
afterAll(async () => {
  await Promise.all(cleanUps.map((cleanUp) => cleanUp()));
  await engines.drop();
});

async function tenant(slug: string, limits: Record<string, number> = {}) {
  const api = await admin.newTenant(slug);
  const limit = (name: string, amount: number) =>
    admin.with({ "x-tenant": slug }).ok("PUT", `/api/quotas/${name}`, { limit: amount });
  for (const [name, amount] of Object.entries(limits)) await limit(name, amount);
  const used = async (name: string) =>
    (await api.list("/api/quotas")).find((each) => each.name === name).used;
  return { api, limit, used };
}

describe("a quota", () => {
  test("admits exactly its limit of twenty writes at once, and leaves other tenants alone", async () => {
    const [{ api, used }, other] = [await tenant("race", { checks: 5 }), await tenant("bystander")];
    const replies = await Promise.all(
      range(20).map((each) => api.send("POST", "/api/checks", idle(`c${each}`))),
    );
    const refused = replies.filter(({ status }) => status !== 201);
    expect(refused.map(({ status, body }) => [status, body.code, body.error])).toEqual(
      Array(15).fill([
        409,
        "quota_exceeded",
        "over the quota checks: the tenant uses 5 of 5, and this needs 1 more",
      ]),
    );
    await other.api.post("/api/apply", { checks: range(6).map((each) => idle(`c${each}`)) });
    expect([await used("checks"), await other.used("checks")]).toEqual([5, 6]);
  });

  test("refuses a document whole, counts what it prunes, and when lowered deletes nothing", async () => {
    const { api, used, limit } = await tenant("document", { checks: 2 });
    await api.post("/api/apply", { checks: [idle("a"), idle("b")] });
    const next = { partitions: [{ name: "new" }], checks: [idle("a"), idle("c")] };
    for (const query of ["dry_run=true", ""])
      expect((await api.send("POST", `/api/apply?${query}`, next)).body.code).toBe("quota_exceeded");
    expect(await used("partitions")).toBe(1);
    await api.post("/api/apply?prune=true", next);

    await limit("checks", 1);
    await api.ok("PATCH", "/api/checks/a", { port: 10 });
    expect((await api.list("/api/checks")).map(({ name }) => name)).toEqual(["a", "c"]);
  });

  test("on runs counts intervals, crons and the checks of a selection, but not what is paused", async () => {
    const { api, used } = await tenant("rate", { runs_per_second: 2 });
    const cron = idle("cron", { interval: undefined, cron: "*/4 * * * * *" });
    const checks = [idle("fast", { interval: "1s" }), cron, idle("off", { interval: "1s", paused: true })];
    await api.post("/api/apply", { checks, devices: [{ ip: "127.0.0.2" }, { ip: "127.0.0.3" }] });
    expect(await used("runs_per_second")).toBe(1.25);
    const selection = idle("all", { host: undefined, devices: "in:devices", interval: "2s" });
    const tooMuch = "over the quota runs_per_second: the tenant uses 1.25 of 2, and this needs 1 more";
    expect((await api.send("PATCH", "/api/checks/off", { paused: false })).body.error).toBe(tooMuch);
    expect((await api.send("POST", "/api/checks", selection)).body.error).toBe(tooMuch);
  });

  test.each([
    ["devices", { ip: "127.0.0.2" }],
    ["edge_packages", { name: "edge" }],
    ["partitions", { name: "more" }],
    ["credentials", { name: "more", type: "token", token: "t" }],
    ["alert_rules", { name: "more", type: "check_status" }],
    ["channels", { name: "more", type: "webhook", url: "http://127.0.0.1:9/" }],
    ["maintenance_windows", { name: "more", cron: "0 2 * * *", duration: "1h" }],
    ["reports", { name: "more" }],
    ["silences", { match: "rule:any", duration: "1h" }],
    ["saved_queries", { name: "more", query: "in:checks" }],
    ["discovery", { name: "more", cidr: "127.0.2.0/29" }],
    ["snmp_profiles", { name: "more" }],
    ["users", { username: "more", password: "a password of some length", role: "viewer" }],
    ["api_keys", { name: "more", role: "viewer" }],
  ])("on %s refuses one more than its limit", async (name, body) => {
    const path = name.replace("_", "-");
    const { api, used, limit } = await tenant(path);
    const before = await used(name);
    await limit(name, before);
    expect((await api.send("POST", `/api/${path}`, body)).body.error).toContain(`over the quota ${name}:`);
    await limit(name, before + 1);
    await api.post(`/api/${path}`, body);
    expect(await used(name)).toBe(before + 1);
  });
});

describe("a check is run in every slot", () => {
  let target: Awaited<ReturnType<typeof startTcpTarget>>;
  let silentUrl: string;

  beforeAll(async () => {
    const silent = createServer();
    silentUrl = `http://127.0.0.1:${(await onLoopback(silent)).port}/`;
    target = await startTcpTarget();
    cleanUps.push(target.close, () => silent.close().closeAllConnections());
  });

  async function site(slug: string, capacity: number) {
    const { api } = await tenant(slug);
    const agent = await startAgent(api, "edge", "default", { ROOKERY_AGENT_CAPACITY: String(capacity) });
    cleanUps.push(agent.stop);
    return api;
  }

  async function expectUnbroken(api: Api, from: number) {
    const results = await resultsAfter(api, "steady", from, 4);
    expect([results.filter(({ missed }) => missed), stepsOf(results)]).toEqual([[], [1000]]);
  }

  const missed = async (api: Api, reason: string) =>
    (await api.post("/api/query", { query: `in:services missed:${reason} limit:1` })).results[0];

  test("beside targets that time out and could fill the agent twice over, which take turns", async () => {
    const api = await site("slow", 8);
    const slow = range(16).map((each) => ({
      name: `slow-${each}`,
      type: "http",
      url: silentUrl,
      interval: "1s",
    }));
    await api.post("/api/apply", { checks: [...slow, target.check("steady")] });
    await waitFor("a slot to be passed over", () => missed(api, "slow_target"));
    const from = Date.now();
    for (const { name } of slow)
      await resultsAfter(api, name, from, 1, ({ status }) => status === "CRITICAL");
    await expectUnbroken(api, from);
    await api.post("/api/apply?prune=true", { checks: [] });
  });

  test("while another tenant's backlog would fill the stream of jobs", async () => {
    const [calm, behind] = await Promise.all([site("calm", 8), site("behind", 1)]);
    await calm.post("/api/checks", target.check("steady"));
    const url = silentUrl + "x".repeat(1900);
    const check = { type: "http", url, cron: "* * * * * *", timeout: "30s" };
    await behind.post("/api/apply", { checks: range(1000).map((each) => ({ name: `c${each}`, ...check })) });
    expect(await waitFor("its share to be full", () => missed(behind, "overloaded"))).toMatchObject({
      status: "UNKNOWN",
    });
    await expectUnbroken(calm, Date.now());
    await admin.ok("DELETE", "/api/tenants/behind");
  });
});

test("an outage too large to take at once is set aside, and still reaches every status and alert", async () => {
  const { api } = await tenant("dark");
  const rare = { interval: undefined, cron: "0 0 29 2 *" };
  await api.post("/api/apply", { checks: range(1200).map((each) => idle(`c${each}`, rare)) });
  const checks = await onPostgres(
    engines.postgresUrl,
    "SELECT id::int AS check_id, name AS check, type FROM checks WHERE tenant = 'dark'",
  );
  const nats = await connectNats([engines.natsUrl], createLogger({ level: "silent" }));
  cleanUps.push(() => nats.connection.close());
  const count = async (path: string) => (await api.get(`${path}&limit=1`)).pagination.total;

  // In one message, since results from an agent would trickle in on a slow machine and make no flood.
  async function allTurn(status: string, failing: number) {
    const result = { slot: Date.now(), trigger: "schedule", status, summary: status, agent: "edge" };
    const items = checks.map((check) => ({ ...check, ...result }));
    const message = JSON.stringify({ tenant: "dark", partition: "default", items });
    await nats.connection.jetstream().publish("results.0.dark.default", message);
    await waitFor(`${failing} failing checks`, async () => {
      const counts = [await count("/api/checks?status=CRITICAL"), await count("/api/alerts?status=firing")];
      expect(counts).toEqual([failing, failing]);
      return true;
    });
  }

  await allTurn("CRITICAL", 1200);
  await allTurn("OK", 0);
  const metrics = await admin.get("/metrics");
  expect(metrics).toMatch(/^rookery_results_set_aside_total\S* [1-9]/m);
  expect(metrics).toMatch(/^rookery_statuses_set_aside_total\S* [1-9]/m);
});

import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { publishResults } from "../../shared/bus/results.ts";
import { range } from "../../shared/collections.ts";
import { Api } from "../support/api.ts";
import { onClickHouse, onPostgres } from "../support/engines.ts";
import { Command } from "../support/process.ts";
import { nodeSettings } from "../support/rookery.ts";
import { serviceParts, type ServiceParts } from "../support/service-parts.ts";
import { waitFor } from "../support/wait.ts";

// The test plays the poller, so that it can publish results of any time.

const KEY = "k".repeat(32);
const [HOUR, DAY] = [3_600_000, 86_400_000];
const THIS_HOUR = Math.floor(Date.now() / HOUR) * HOUR;

let parts: ServiceParts;
let api: Api;
let front: Command;
let recorder: Command | undefined;

async function startNode(services: string, env = {}): Promise<Command> {
  const node = new Command(["node", "--services", services], {
    ...nodeSettings(parts.engines, KEY),
    ...env,
  });
  await node.prints(/is ready/);
  return node;
}

/** A recorder does its upkeep as it starts. */
async function restartRecorder(env = {}): Promise<void> {
  await recorder?.stop();
  recorder = await startNode("recorder", env);
  await waitFor("the recorder to answer", () => api.get("/api/check-throughput"));
}

const onStore = (query: string) => onClickHouse(parts.engines.clickhouseUrl, query);

async function record(tenant: string, check: string, results: object[]): Promise<void> {
  const common = { check_id: 1, check, type: "tcp", trigger: "schedule", status: "OK", summary: "" };
  await publishResults(
    parts.bus,
    { tenant, partition: "default" },
    results.map((each): any => ({ ...common, ...each })),
  );
  const { state } = await parts.bus.manager.streams.info("RESULTS_1");
  const query = "SELECT position FROM leases WHERE shard_group = 'recorder RESULTS' AND shard = 1";
  await waitFor(
    "the sink",
    async () => (await onPostgres(parts.engines.postgresUrl, query))[0].position.done === state.last_seq,
  );
}

function addCheck(client: Api, name: string): Promise<unknown> {
  return client.post("/api/checks", { name, type: "tcp", host: "127.0.0.1", port: 1, paused: true });
}

beforeAll(async () => {
  parts = await serviceParts(1024 * 1024 * 1024);
  front = await startNode("api,identity,registry,scheduler");
  api = new Api(/api on (http[^\s,]+)/.exec(front.stdout)![1]!).withKey(KEY);
  await restartRecorder();
});
afterAll(async () => {
  await Promise.all([front?.stop(), recorder?.stop()]);
  await parts.close();
});

test("of a slot's results the first real one stays, whenever `missed` arrives", async () => {
  await addCheck(api, "twice");
  const [early, late] = [Date.now() - 2000, Date.now() - 1000];
  const missed = { status: "UNKNOWN", missed: "expired", summary: "missed" };
  await record("default", "twice", [
    { slot: early, ...missed },
    { slot: late, summary: "first" },
  ]);
  await record("default", "twice", [
    { slot: early, summary: "real" },
    { slot: late, summary: "second", status: "CRITICAL" },
  ]);
  await record("default", "twice", [{ slot: late, ...missed }]);

  const summaries = async () => (await api.results("twice")).map(({ summary }) => summary);
  expect(await summaries()).toEqual(["first", "real"]);
  expect(await api.get("/api/checks/twice/uptime")).toMatchObject({ ok: 2, critical: 0, unknown: 0 });
  await onStore("OPTIMIZE TABLE results FINAL");
  expect(await summaries()).toEqual(["first", "real"]);
});

test("a message that cannot be read is counted, and holds up nothing", async () => {
  await addCheck(api, "after");
  await parts.nats.jetstream().publish("results.1.default.default", "{not json");
  await record("default", "after", [{ slot: Date.now() }]);
  expect(await api.results("after")).toHaveLength(1);
  await waitFor("the count", async () =>
    /lost_total\{.*reason="unreadable".*\} 1\n/.test(await api.get("/metrics")),
  );
});

test("rollups give what the results give, take in late ones, and outlive them", async () => {
  await addCheck(api, "old");
  const hour = THIS_HOUR - 5 * DAY;
  const results = range(6).map((index) => ({
    slot: hour + index * 600_000,
    status: ["OK", "OK", "WARNING", "CRITICAL", "OK", "UNKNOWN"][index],
    ...(index === 5 ? { missed: "no_agent" } : { metrics: { latency_ms: index * 10 } }),
  }));
  await record("default", "old", [...results, { slot: hour + 1, trigger: "manual", status: "CRITICAL" }]);
  await record("default", "old", results);

  const counts = { ok: 3, warning: 1, critical: 1, unknown: 1, missed: 1 };
  const point = {
    time: new Date(hour).toISOString(),
    ...counts,
    metrics: { latency_ms: { min: 0, avg: 20, max: 40 } },
  };
  const history = async () => (await api.get("/api/checks/old/history?range=10d")).points;
  const rolledUp = () =>
    waitFor("the rollup", async () => {
      return (
        (
          await onPostgres(
            parts.engines.postgresUrl,
            `SELECT FROM pending_rollups WHERE hour = ${hour / HOUR}`,
          )
        ).length === 0
      );
    });
  expect(await history()).toEqual([point]);
  await restartRecorder();
  await rolledUp();
  expect(await history()).toEqual([point]);

  await record("default", "old", [{ slot: results[5]!.slot, metrics: { latency_ms: 80 } }]);
  const mended = {
    ...point,
    ok: 4,
    unknown: 0,
    missed: 0,
    metrics: { latency_ms: { min: 0, avg: 30, max: 80 } },
  };
  expect(await history()).toEqual([mended]);

  await restartRecorder({ ROOKERY_RESULT_RETENTION: "2d" });
  await waitFor("the results to expire", async () => (await api.results("old")).length === 0);
  expect(await history()).toEqual([mended]);
  expect((await api.get("/api/checks/old/uptime?range=10d")).uptime_percent).toBeCloseTo(500 / 6);
  expect(await api.results("twice")).toHaveLength(2);
});

test("rollups expire too, and a deleted tenant's results are purged", async () => {
  await api.newTenant("leaver");
  await record("leaver", "db", [{ slot: THIS_HOUR - DAY }]);
  await record("default", "ancient", [{ slot: THIS_HOUR - 500 * DAY }]);
  await record("default", "kept", [{ slot: THIS_HOUR - 399 * DAY }]);
  await api.ok("DELETE", "/api/tenants/leaver");

  await restartRecorder();
  const names = async (table: string) =>
    (await onStore(`SELECT DISTINCT check_name FROM ${table} ORDER BY 1`))
      .map(({ check_name }) => check_name)
      .join();
  await waitFor(
    "the upkeep",
    async () => !(await names("results")).includes("db") && !(await names("result_hours")).includes("db"),
  );
  expect(await names("result_hours")).toMatch(/^(after,)?kept,old(,twice)?$/);
  expect(await names("results")).toBe("after,twice");
});

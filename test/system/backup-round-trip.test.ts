import { once } from "node:events";
import { readFile, stat } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { savedUrl } from "../../cli/embedded/engines.ts";
import { findFreePort } from "../../cli/embedded/ports.ts";
import { HOUR_MS, hourOf } from "../../services/recorder/rollups.ts";
import { migrate } from "../../shared/migrations/migrate.ts";
import { Api } from "../support/api.ts";
import { freshEngines, onClickHouse, onPostgres, type FreshEngines } from "../support/engines.ts";
import { Command, rookery, type Env } from "../support/process.ts";
import { resultsAfter, slotOf } from "../support/results.ts";
import {
  nodeSettings,
  removeDirectory,
  startAgent,
  startUp,
  temporaryDirectory,
} from "../support/rookery.ts";
import { bundle, saying } from "../support/plugins.ts";
import { scratchDatabases } from "../support/scratch-databases.ts";
import { startTcpTarget, type TcpTarget } from "../support/tcp-target.ts";
import { waitFor } from "../support/wait.ts";

const KEY = "k".repeat(32);
const TOKEN = "token-of-the-shop";
const SECRET = { ROOKERY_BACKUP_PASSPHRASE: "correct horse battery" };
const PAST_HOUR = hourOf(Date.now()) - 30;

let engines: FreshEngines;
let directory: string;
let file: string;
let listeners: Env;
let broken: TcpTarget;
let atBackup: Awaited<ReturnType<typeof recordOf>>;
let sinceBackup: any[];
const cleanUps: (() => unknown)[] = [];
/** Every request to the webhook, repeats too. */
const pages: string[] = [];

const site = createServer(async (request, response) => {
  if (request.url === "/pager") {
    const { status, alerts } = (await json(request)) as any;
    pages.push(`${status} ${alerts.map(({ labels }: any) => labels.check)}`);
  } else if (request.headers.authorization !== `Bearer ${TOKEN}`) response.statusCode = 401;
  response.end();
});

const isPaged = (page: string) => waitFor(page, () => pages.includes(page));
const inShop = (api: Api) => api.withKey(KEY).with({ "x-tenant": "shop" });

async function startNode(urls: FreshEngines) {
  const node = new Command(["node"], { ...nodeSettings(urls, KEY), ...listeners });
  cleanUps.push(() => node.stop("SIGKILL"));
  const [, url] = await node.prints(/api on (http[^\s,]+)/);
  return { node, api: inShop(new Api(url!)) };
}

/** What must outlive a restore. */
async function recordOf(api: Api, clickhouseUrl: string) {
  const { enrolled_at } = await api.get("/api/agents/branch");
  const alerts = await api.list("/api/alerts");
  const past = `time:[${new Date(PAST_HOUR * HOUR_MS).toISOString()},${new Date((PAST_HOUR + 1) * HOUR_MS).toISOString()}]`;
  const history = await api.post("/api/query", { query: `in:services ${past}` });
  return {
    enrolled_at,
    credentials: await api.list("/api/credentials"),
    plugin: [await api.get("/api/plugins/kept"), await api.get("/api/plugins/kept/versions/1.0.0/bundle")],
    pluginKey: await api.get("/api/plugin-key"),
    sshAuthority: await api.get("/api/remote-access/ca.pub"),
    audit: await api.list("/api/audit?limit=1000"),
    alerts: alerts.map(({ id, status, fired_at, history }) => ({ id, status, fired_at, history })),
    notifications: await api.list("/api/notifications"),
    history: history.results,
    rollups: await onClickHouse(clickhouseUrl, "SELECT * FROM result_hours FINAL WHERE check_name = 'past'"),
    results: await api.results("shop"),
  };
}

async function expectRestored(api: Api, clickhouseUrl: string) {
  const restoredAt = Date.now();
  // Only the agent can run it, and only with the token does it pass.
  const [next] = await resultsAfter(api, "shop", restoredAt, 2, ({ status }) => status === "OK");
  expect(next.agent_id).toBe("branch");
  expect(await recordOf(api, clickhouseUrl)).toEqual({
    ...atBackup,
    results: expect.arrayContaining(atBackup.results),
  });
}

beforeAll(async () => {
  let flaky: TcpTarget;
  [engines, directory, broken, flaky] = await Promise.all([
    freshEngines(),
    temporaryDirectory(),
    startTcpTarget(),
    startTcpTarget(),
  ]);
  await once(site.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(site.address() as AddressInfo).port}`;
  cleanUps.push(engines.drop, () => removeDirectory(directory), broken.close, flaky.close);
  listeners = {
    ROOKERY_AGENT_LISTEN: `127.0.0.1:${await findFreePort()}`,
    ROOKERY_EGRESS_ALLOW: "127.0.0.0/8",
  };

  await migrate(engines);
  await onClickHouse(
    engines.clickhouseUrl,
    `INSERT INTO results (tenant, check_name, slot, trigger, partition, type, status, metrics)
     SELECT 'shop', 'past', fromUnixTimestamp64Milli(toInt64(${PAST_HOUR * HOUR_MS} + number * 60000)), 'schedule',
       'default', 'tcp', if(number % 7 = 0, 'CRITICAL', 'OK'), map('connect_ms', number / 3) FROM numbers(60)`,
  );
  await onPostgres(
    engines.postgresUrl,
    `SET ROLE rookery_system; INSERT INTO pending_rollups VALUES ('shop', ${PAST_HOUR})`,
  );

  const { node, api } = await startNode(engines);
  await new Api(api.url).withKey(KEY).post("/api/tenants", { slug: "shop", name: "Shop" });
  cleanUps.push((await startAgent(api, "branch")).stop);
  await broken.close();
  await api.post("/api/plugins", bundle("kept", saying("kept")));
  await api.post("/api/plugins/kept/versions/1.0.0/approve");
  await api.get("/api/remote-access/ca.pub");
  await api.post("/api/apply", {
    credentials: [{ name: "shop", type: "token", token: TOKEN }],
    channels: [{ name: "ops", type: "webhook", url: `${url}/pager` }],
    alert_rules: [{ name: "down", type: "check_status", for: "0s", severity: "critical", channels: ["ops"] }],
    checks: [
      { name: "shop", type: "http", url, credential: "shop", interval: "1s" },
      broken.check("broken"),
      flaky.check("flaky"),
    ],
  });
  await waitFor("a delivery", async () => (await api.list("/api/notifications?status=delivered")).length);
  await resultsAfter(api, "shop", 0);
  await waitFor(
    "a rollup",
    async () => (atBackup = await recordOf(api, engines.clickhouseUrl)).rollups.length,
  );
  expect(atBackup.history).toHaveLength(60);

  file = join(directory, "rookery.tar.age");
  const taken = await rookery(["backup", file], { ...nodeSettings(engines, KEY), ...SECRET });
  expect(taken).toMatchObject({ code: 0, stdout: expect.stringMatching(/inside, under the passphrase/) });
  const backedUpAt = Date.now();
  expect((await readFile(file)).includes("ab".repeat(32))).toBe(false);

  await flaky.close();
  await isPaged("firing flaky");
  await flaky.reopen();
  await isPaged("resolved flaky");
  sinceBackup = (await resultsAfter(api, "flaky", backedUpAt, 2)).filter(({ agent_id }) => agent_id);
  await node.stop();
  expect(pages.splice(0)).toEqual(["firing broken", "firing flaky", "resolved flaky"]);
});

afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
  site.close().closeAllConnections();
});

test("with the old NATS, a restore gets back the results since the backup, and pages for none of them", async () => {
  const { postgresUrl, clickhouseUrl, drop } = await scratchDatabases();
  cleanUps.push(drop);
  const urls = { ...engines, postgresUrl, clickhouseUrl };
  const env = { ...nodeSettings(urls, KEY), ...SECRET, ROOKERY_DATA_DIR: join(directory, "unused") };
  expect(await rookery(["restore", "-"], env, await readFile(file))).toMatchObject({ code: 0 });

  const { node, api } = await startNode(urls);
  await expectRestored(api, clickhouseUrl);
  await resultsAfter(api, "flaky", Date.now() - 1000);
  const results = await api.results("flaky");
  expect(results).toEqual(expect.arrayContaining(sinceBackup));
  expect(new Set(results.map(slotOf)).size).toBe(results.length);
  await node.stop();
  expect(pages).toEqual([]);
  await expect(stat(env.ROOKERY_DATA_DIR)).rejects.toThrow("ENOENT");
});

test("from the file and its passphrase alone, a new machine carries on with the same agent and alert", async () => {
  const env = { ROOKERY_DATA_DIR: join(directory, "new") };
  expect(await rookery(["restore", file], { ...env, ...SECRET })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Restored\..*encryption-key\.json/s),
  });

  const up = await startUp([], { ...env, ...listeners, ROOKERY_BOOTSTRAP_API_KEY: KEY });
  cleanUps.push(up.stop);
  const api = inShop(up.api);
  await expectRestored(api, (await savedUrl(up.dataDir, "clickhouse"))!);
  expect(await up.api.list("/api/audit")).toContainEqual(
    expect.objectContaining({ action: "backup.restore" }),
  );

  // The embedded databases of a running Rookery, which the command does not own.
  const [again] = await Promise.all([rookery(["backup", `${directory}/`], env), broken.reopen()]);
  expect(again).toMatchObject({ code: 0, stdout: expect.stringMatching(/rookery-\d+T\d+Z\.tar\.\n/) });
  await isPaged("resolved broken");
  expect(pages).toEqual(["resolved broken"]);
  expect(await api.list("/api/alerts")).toMatchObject([{ id: atBackup.alerts[0]!.id, status: "resolved" }]);
});

import { randomBytes } from "node:crypto";
import { parseEnv } from "node:util";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { connect, type NatsConnection } from "nats";
import { natsOptions } from "../../shared/bus/connection.ts";
import { Api } from "../support/api.ts";
import { onLoopback } from "../support/loopback.ts";
import { Command, rookery, type Env } from "../support/process.ts";
import { descendantsOf, stillRunning } from "../support/processes.ts";
import {
  FREE_PORTS,
  removeDirectory,
  startAgent,
  temporaryDirectory,
  type TestAgent,
} from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";

const API_KEY = randomBytes(24).toString("hex");
const PRINTED = /ROOKERY_ENCRYPTION_KEY=\w+\n/;

let dataDir: string;
let settings: Env;
let engines: Command;
let api: Api;
let agent: TestAgent | undefined;
let bus: NatsConnection | undefined;
const nodes = new Map<string, Command>();
const packets: string[] = [];

function startNode(id: string, services: string, env: Env = {}): Command {
  const node = new Command(["node", "--node-id", id, "--services", services], { ...settings, ...env });
  nodes.set(id, node);
  return node;
}

function status() {
  return rookery(["status", "--format", "json"], { ROOKERY_URL: api.url, ROOKERY_API_KEY: API_KEY });
}

beforeAll(async () => {
  dataDir = await temporaryDirectory();
  engines = new Command(["engines", "--data-dir", dataDir]);
  await engines.prints(PRINTED);
  settings = {
    ...parseEnv(engines.stdout),
    ...FREE_PORTS,
    ROOKERY_BOOTSTRAP_API_KEY: API_KEY,
    ROOKERY_ENGINE_WAIT: "1m",
  };
  await engines.stop();
});
afterAll(async () => {
  await Promise.all([bus?.close(), agent?.stop(), ...[...nodes.values()].map((node) => node.stop())]);
  await engines.stop();
  await removeDirectory(dataDir);
});

test("a node gives up on engines that stay down, in one line", async () => {
  expect(await rookery(["node", "--services", "poller", "--engine-wait", "300ms"], settings)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^rookery: cannot use NATS at .*: connection refused\n$/),
  });
});

test("nodes that start together, and before their engines, migrate once and make one admin", async () => {
  const work = startNode("work", "poller,scheduler", { ROOKERY_LOG_LEVEL: "debug" });
  const front = startNode("front", "api,identity");
  startNode(
    "back",
    "identity,registry,recorder,flow-consumer,query,inventory,discovery,integrations,plugins,remote-access,assistant,alert-evaluator,notifier,reports",
  );
  await waitFor("a node to miss its engines", () => work.stderr.includes("trying again"));
  engines = new Command(["engines", "--data-dir", dataDir]);

  const all = [...nodes.values()];
  await Promise.all(all.map((node) => node.prints(/is ready/)));
  api = new Api((await front.prints(/api on (\S+)/))[1]!).withKey(API_KEY);
  expect(all.filter(({ stderr }) => stderr.includes("migrated the databases"))).toHaveLength(1);
  expect(all.filter(({ stdout }) => stdout.includes("Password:"))).toHaveLength(1);
});

test("they run a check end to end", async () => {
  bus = await connect(natsOptions([settings.ROOKERY_NATS_URL!]));
  bus.subscribe(">", { callback: (_, message) => void packets.push(message.string()) });
  await waitFor("the poller to be known", () =>
    api.post("/api/edge-packages", { name: "unused", partition: "default" }),
  );
  agent = await startAgent(api, "edge");
  const { port } = await onLoopback();
  await api.post("/api/checks", { name: "target", type: "tcp", host: "127.0.0.1", port, interval: "1s" });

  const result = await waitFor("a result", async () =>
    (await api.results("target")).find((each) => each.status === "OK"),
  );
  expect(result.agent_id).toBe("edge");
});

test("the graph shows the nodes, their shards, and edges from measured traffic", async () => {
  const path = [
    "service:api > service:scheduler",
    "service:scheduler > stream:JOBS",
    "stream:JOBS > service:poller",
    "service:poller > agent:edge",
    "service:poller > stream:RESULTS",
    "stream:RESULTS > service:recorder",
    "service:recorder > engine:clickhouse",
  ];
  const cluster = await waitFor("a survey that has the whole path", async () => {
    await api.get("/api/checks");
    const answer = await api.get("/api/cluster");
    const busy = answer.edges.filter(({ rate }) => rate > 0).map(({ from, to }) => `${from} > ${to}`);
    expect(busy).toEqual(expect.arrayContaining(path));
    return answer.nodes.length === 3 && answer;
  });
  expect(cluster.nodes).toMatchObject(
    ["back", "front", "work"].map((id) => ({ id, pid: nodes.get(id)!.pid })),
  );

  const instancesOf = (service: string) => cluster.services.find(({ name }) => name === service).instances;
  expect(instancesOf("identity").map(({ node }) => node)).toEqual(["back", "front"]);
  const { shards } = instancesOf("scheduler")[0];
  expect(shards).not.toEqual([]);
  for (const { held, total } of shards) expect(held).toHaveLength(total);

  const { code, stdout } = await status();
  expect(JSON.parse(stdout).checks.total).toBe(1);
  expect(code).toBe(0);
});

test("a second node with a name that is taken is refused, and the first goes on", async () => {
  expect(await rookery(["node", "--node-id", "back", "--services", "scheduler"], settings)).toMatchObject({
    code: 1,
    stderr: "rookery: a node named back is in the cluster already; choose another name with --node-id\n",
  });
  expect(await api.results("target")).not.toEqual([]);
});

test("a service is down when its node dies, and status says so; a node of the same name takes over", async () => {
  const down = async () => (await api.get("/api/cluster")).services.filter((each) => each.status === "down");
  await nodes.get("work")!.stop("SIGKILL");
  await waitFor("services to be down", async () => (await down()).length > 0);
  await waitFor(
    "the node to count as lost",
    async () => (await api.get("/api/cluster")).lost_nodes.length === 1,
  );
  const { code, stdout } = await status();
  expect(JSON.parse(stdout).services.filter((each) => each.status === "down")).toMatchObject([
    { name: "scheduler" },
    { name: "poller" },
  ]);
  expect(code).toBe(1);

  await startNode("work", "poller,scheduler").prints(/is ready/);
  await waitFor("every service to be up", async () => (await down()).length === 0);
  expect((await api.get("/api/cluster")).lost_nodes).toEqual([]);
});

test("a node with another encryption key is refused, whatever its services", async () => {
  const env = { ...settings, ROOKERY_ENCRYPTION_KEY: "cd".repeat(32) };
  const { code, stderr } = await rookery(["node", "--node-id", "odd", "--services", "notifier"], env);
  expect(stderr).toMatch(/sealed with encryption key \w+, but this node's key is/);
  expect(code).toBe(1);
});

test("no node has told the bus a credential, or offers Moleculer's $node actions", () => {
  const announcements = packets.filter(
    (packet) => packet.includes('"instanceID"') && packet.includes('"services"'),
  );
  expect(announcements.join()).toContain("scheduler.runCheck");
  expect(announcements.join()).not.toContain("$node.");

  const urls = [settings.ROOKERY_NATS_URL, settings.ROOKERY_POSTGRES_URL, settings.ROOKERY_CLICKHOUSE_URL];
  const logs = [...nodes.values()].map(({ stderr }) => stderr);
  for (const secret of [settings.ROOKERY_ENCRYPTION_KEY!, ...urls.map((url) => new URL(url!).password)]) {
    expect([...packets, ...logs].filter((text) => text.includes(secret))).toEqual([]);
  }
});

test("the nodes and then the engines stop cleanly", async () => {
  await bus?.close();
  expect(await Promise.all([...nodes.values()].map((node) => node.stop()))).toEqual([0, 0, 0]);
  const children = await descendantsOf(engines.pid);
  expect(await engines.stop()).toBe(0);
  expect(await stillRunning(children)).toEqual([]);
});

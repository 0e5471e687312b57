import { once } from "node:events";
import { request } from "node:http";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import pg from "pg";
import { range } from "../../shared/collections.ts";
import { Api } from "../support/api.ts";
import { freshEngines, onPostgres, type FreshEngines } from "../support/engines.ts";
import { Command, rookery, type Env } from "../support/process.ts";
import { resultsAfter } from "../support/results.ts";
import { nodeSettings, startAgent, type TestAgent } from "../support/rookery.ts";
import { startTcpTarget, type TcpTarget } from "../support/tcp-target.ts";
import { waitFor } from "../support/wait.ts";

const KEY = "k".repeat(32);
const HEALTH = { ROOKERY_HEALTH_LISTEN: "127.0.0.1:0", ROOKERY_LOG_LEVEL: "info" };

type Node = { command: Command; api: Api; health: Api };

let engines: FreshEngines;
let target: TcpTarget;
let agent: TestAgent;
/** Of a node that hosts only the api, so that each of its calls goes to `a` or `b`. */
let api: Api;
const nodes: Record<string, Node> = {};

async function healthOf(command: Command): Promise<Api> {
  const found = await waitFor("the health port", () => /metrics are on (http:[\d/.:]+)/.exec(command.stderr));
  return new Api(found[1]!);
}

async function startNode(id: string, env: Env = {}, ...flags: string[]): Promise<Node> {
  const command = new Command(["node", "--node-id", id, ...flags], {
    ...nodeSettings(engines, KEY),
    ...HEALTH,
    ...env,
  });
  const [, url] = await command.prints(/api on (http[^\s,]+)/);
  return (nodes[id] = { command, api: new Api(url!).withKey(KEY), health: await healthOf(command) });
}

const cli = (...args: string[]) => rookery(args, { ROOKERY_URL: api.url, ROOKERY_API_KEY: KEY });

/** How many shards of each group each node holds, by PostgreSQL's word. */
async function holdings(): Promise<Record<string, number>[]> {
  const rows = await onPostgres(
    engines.postgresUrl,
    "SELECT shard_group, CASE WHEN expires_at > now() THEN split_part(owner, '/', 1) END AS node FROM leases",
  );
  return [...Map.groupBy(rows, (row: any) => row.shard_group).values()].map((group) =>
    Object.fromEntries(
      Map.groupBy(group, (row: any) => row.node)
        .entries()
        .map(([node, some]) => [node, some.length]),
    ),
  );
}

const allShardsAreWith = (id: string) =>
  waitFor(`every shard to be with ${id}`, async () =>
    (await holdings()).every((group) => Object.keys(group).join() === id),
  );

const sharesAreEven = () =>
  waitFor("even shares", async () =>
    (await holdings()).every(
      ({ a = 0, b = 0, ...free }) => Math.abs(a - b) <= 1 && Object.keys(free).length === 0,
    ),
  );

/** Reads through the front node, again and again. Ending it gives the statuses that it met. */
function keepReading() {
  const statuses = new Set<number>();
  let isReading = true;
  const reading = waitFor(
    "the end",
    async () => {
      const isLast = !isReading;
      for (const path of ["/api/checks", "/api/agents"]) statuses.add((await api.send("GET", path)).status);
      return isLast;
    },
    100_000,
  );
  return () => ((isReading = false), reading.then(() => [...statuses]));
}

async function eventsOf(node: string): Promise<string[]> {
  const { results } = await api.post("/api/query", { query: "in:events log_name:cluster sort:time:asc" });
  return results
    .map(({ message }: any) => message)
    .filter((text: string) => text.startsWith(`Node ${node} was`));
}

beforeAll(async () => {
  [engines, target] = await Promise.all([freshEngines(), startTcpTarget()]);
  await Promise.all([
    startNode("front", {}, "--services", "api"),
    startNode("a"),
    startNode("b", { ROOKERY_DRAIN_DELAY: "1s" }),
  ]);
  api = nodes.front!.api;
  await sharesAreEven();
  await waitFor(
    "both pollers",
    async () => (await onPostgres(engines.postgresUrl, "TABLE pollers")).length === 2,
  );
  agent = await startAgent(api, "edge");
  await api.post("/api/checks", target.check("steady"));
});

afterAll(async () => {
  await Promise.all([
    agent?.stop(),
    target.close(),
    ...Object.values(nodes).map(({ command }) => command.stop("SIGKILL")),
  ]);
  await engines.drop();
});

test("a node answers probes without a key, and is alive but not ready while it waits for NATS", async () => {
  const { health } = nodes.a!;
  expect([await health.get("/healthz"), await health.get("/readyz")]).toEqual([
    { status: "ok" },
    { status: "ok" },
  ]);
  expect(await health.get("/metrics")).toMatch(/^rookery_jobs_scheduled_total\{node="a"\}/m);
  expect((await health.send("GET", "/api/checks")).status).toBe(404);

  const closed = await startTcpTarget();
  await closed.close();
  const waiting = new Command(["node"], {
    ...nodeSettings(engines, KEY),
    ...HEALTH,
    ROOKERY_NATS_URL: `nats://127.0.0.1:${closed.port}`,
    ROOKERY_ENGINE_WAIT: "1m",
  });
  const probes = await healthOf(waiting);
  await probes.get("/healthz");
  expect(await probes.send("GET", "/readyz")).toMatchObject({
    status: 503,
    body: { error: "this node is waiting for NATS" },
  });
  expect(await waiting.stop()).toBe(0);
});

test("a drained node gives up its shards and agents, and takes its share again when resumed", async () => {
  const { poller: id } = await api.get("/api/agents/edge");
  const other = id === "a" ? "b" : "a";
  const endReading = keepReading();

  expect(await cli("drain", id)).toEqual({ code: 0, stdout: `Node ${id} is drained.\n`, stderr: "" });
  await allShardsAreWith(other);
  await waitFor("the agent to move", async () => (await api.get("/api/agents/edge")).poller === other);
  for (const listener of [nodes[id]!.health, nodes[id]!.api])
    expect(await listener.send("GET", "/readyz")).toMatchObject({
      status: 503,
      body: { error: "this node is drained" },
    });
  expect((await cli("status")).stdout).toMatch(new RegExp(`^${id} +drained `, "m"));

  const refused = await cli("drain", other);
  expect([refused.code, refused.stderr]).toEqual([
    1,
    expect.stringContaining(`${other} is the last node that serves identity, registry,`),
  ]);
  expect(await api.send("POST", "/api/cluster/nodes/c/drain")).toMatchObject({
    status: 404,
    body: { error: 'there is no node "c"; there are: a, b, front' },
  });

  expect((await cli("resume", id)).stdout).toBe(`Node ${id} is serving.\n`);
  await sharesAreEven();
  await nodes[id]!.health.get("/readyz");
  expect(await endReading()).toEqual([200]);

  const audited = (await api.list("/api/audit")).filter(({ action }) => action.startsWith("node."));
  expect(audited.map(({ action, target }) => `${action} ${target}`)).toEqual([
    `node.resume ${id}`,
    `node.drain ${id}`,
  ]);
  await waitFor("the events", async () => (await eventsOf(id)).length === 2);
  expect(await eventsOf(id)).toEqual([
    `Node ${id} was drained by bootstrap`,
    `Node ${id} was resumed by bootstrap`,
  ]);
});

test("of two operators who drain the last two nodes at once, one is refused", async () => {
  const replies = await Promise.all(
    ["a", "b"].map((id) => api.send("POST", `/api/cluster/nodes/${id}/drain`)),
  );
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 409]);
  for (const id of ["a", "b"]) await api.post(`/api/cluster/nodes/${id}/resume`);
  await sharesAreEven();
});

test("a frozen node loses its shards and its locks, and on waking does not catch up on checks that were deleted meanwhile", async () => {
  const doomed = await startTcpTarget();
  const names = range(16).map((index) => `doomed-${index}`);
  await api.post("/api/apply", { checks: names.map((name) => doomed.check(name)) });
  for (const name of names) await resultsAfter(api, name, 0);
  const { poller: other } = await api.get("/api/agents/edge");
  const id = other === "a" ? "b" : "a";

  // As a transaction of the node that the freeze interrupts.
  const interrupted = new pg.Client({
    connectionString: engines.postgresUrl,
    application_name: `rookery ${id}/scheduler`,
  });
  await interrupted.on("error", () => undefined).connect();
  await interrupted.query("BEGIN; SELECT FROM checks WHERE name = 'doomed-0' FOR NO KEY UPDATE");
  const endReading = keepReading();
  nodes[id]!.command.signal("SIGSTOP");
  await allShardsAreWith(other);
  await api.post("/api/apply?prune=true", { checks: [target.check("steady")] });
  await expect(interrupted.query("COMMIT")).rejects.toThrow();
  await resultsAfter(api, "steady", Date.now() + 700);

  const probed = doomed.connections();
  nodes[id]!.command.signal("SIGCONT");
  await sharesAreEven();
  await resultsAfter(api, "steady", Date.now());
  // A tick that the freeze interrupted still sends its few jobs. Catching up would run each check several times.
  expect(doomed.connections() - probed).toBeLessThan(names.length);
  expect(await endReading()).toEqual([200]);
  await doomed.close();
});

test("on SIGTERM readiness fails first, the shards are handed over, and a request under way is answered", async () => {
  const { command, health, api: direct } = nodes.b!;
  const endReading = keepReading();
  const slow = request(`${direct.url}/api/partitions`, {
    method: "POST",
    headers: { ...direct.headers, "content-type": "application/json", expect: "100-continue" },
  });
  await once(slow, "continue");

  command.signal("SIGTERM");
  await waitFor("readiness to fail", async () => (await health.send("GET", "/readyz")).status === 503);
  const inDelay = await direct.send("GET", "/api/checks");
  expect([inDelay.status, inDelay.headers.get("connection")]).toEqual([200, "close"]);
  await waitFor("the port to close", () =>
    direct.send("GET", "/healthz").then(
      () => false,
      () => true,
    ),
  );
  // Not even a lease that has run out.
  expect(await onPostgres(engines.postgresUrl, "SELECT FROM leases WHERE owner LIKE 'b/%'")).toEqual([]);

  const [response] = await once(slow.end('{"name":"late"}'), "response");
  expect([response.resume().statusCode, await command.exited]).toEqual([201, 0]);
  await allShardsAreWith("a");
  expect([await endReading(), (await api.get("/api/cluster")).lost_nodes]).toEqual([[200], []]);
});

test("a drained node answers calls when the last other one is killed, and resumes by itself", async () => {
  await startNode("b");
  await waitFor("the drain", async () => (await api.post("/api/cluster/nodes/a/drain")).state === "drained");
  await allShardsAreWith("b");
  const endReading = keepReading();
  await nodes.b!.command.stop("SIGKILL");
  await allShardsAreWith("a");
  expect(await endReading()).toEqual([200]);
  await waitFor("the event", async () =>
    (await eventsOf("a")).at(-1)?.startsWith("Node a was resumed as no other node serves identity, "),
  );
});

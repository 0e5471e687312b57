import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { range } from "../../shared/collections.ts";
import { Api } from "../support/api.ts";
import { freshEngines, onPostgres, type FreshEngines } from "../support/engines.ts";
import { Command } from "../support/process.ts";
import { resultsAfter, slotOf, stepsOf } from "../support/results.ts";
import { nodeSettings, startAgent, type TestAgent } from "../support/rookery.ts";
import { startTcpTarget, type TcpTarget } from "../support/tcp-target.ts";
import { waitFor } from "../support/wait.ts";

const KEY = "k".repeat(32);
const CHECKS = range(12).map((index) => `c${index}`);

let engines: FreshEngines;
let target: TcpTarget;
let api: Api;
let agent: TestAgent;
const nodes = new Map<string, Command>();

async function startNode(id: string, services: string): Promise<Command> {
  const node = new Command(["node", "--services", services, "--node-id", id], nodeSettings(engines, KEY));
  nodes.set(id, node);
  await node.prints(/is ready/);
  return node;
}

function scheduleIsShared(want: Record<string, number>): Promise<unknown> {
  return waitFor(`the shards to be ${JSON.stringify(want)}`, async () => {
    const { instances } = (await api.get("/api/cluster")).services.find(
      ({ name }: any) => name === "scheduler",
    );
    const held = instances.map(({ node, shards }: any) => [
      node,
      shards.find(({ group }: any) => group === "schedule").held.length,
    ]);
    expect(Object.fromEntries(held)).toEqual(want);
    return true;
  });
}

/** Each check's results since `since`, once none of its slots up to now is absent. */
async function unbrokenSince(since: number): Promise<any[]> {
  const now = Date.now();
  const results = [];
  for (const name of CHECKS) {
    const unbroken = await waitFor(`every slot of ${name}`, async () => {
      const found = await resultsAfter(api, name, since);
      return (
        slotOf(found.at(-1)) > now &&
        slotOf(found[0]) <= since + 1000 &&
        stepsOf(found).join() === "1000" &&
        found
      );
    });
    results.push(...unbroken);
  }
  return results;
}

beforeAll(async () => {
  [engines, target] = await Promise.all([freshEngines(), startTcpTarget()]);
  const [front] = await Promise.all([
    startNode("front", "api,identity,registry"),
    startNode("w1", "scheduler,recorder,poller"),
    startNode("w2", "scheduler,recorder,poller"),
  ]);
  api = new Api(/api on (http[^\s,]+)/.exec(front.stdout)![1]!).withKey(KEY);
  await scheduleIsShared({ w1: 16, w2: 16 });
  await waitFor(
    "both pollers",
    async () => (await onPostgres(engines.postgresUrl, "TABLE pollers")).length === 2,
  );
  agent = await startAgent(api, "edge");
  await api.post("/api/apply", { checks: CHECKS.map((name) => target.check(name)) });
  for (const name of CHECKS) await resultsAfter(api, name, 0);
});

afterAll(async () => {
  await Promise.all([
    agent?.stop(),
    ...[...nodes.values()].map((node) => node.stop("SIGKILL")),
    target.close(),
  ]);
  await engines.drop();
});

test("when the node with the agent's link is killed, the other takes over and each slot is stored once", async () => {
  const since = Date.now();
  const { poller } = await api.get("/api/agents/edge");
  await nodes.get(poller)!.stop("SIGKILL");
  const survivor = poller === "w1" ? "w2" : "w1";
  await scheduleIsShared({ [survivor]: 32 });

  const results = await unbrokenSince(since);
  expect(new Set(results.map(({ status }) => status))).toEqual(new Set(["OK"]));
  expect(await api.get("/api/agents/edge")).toMatchObject({ status: "online", poller: survivor });
});

test("a node that joins gets its share, and one that stops hands it back, without a slot lost", async () => {
  const since = Date.now();
  const { poller } = await api.get("/api/agents/edge");
  const joined = await startNode("w3", "scheduler,recorder");
  await scheduleIsShared({ [poller]: 16, w3: 16 });
  expect(await joined.stop()).toBe(0);
  await scheduleIsShared({ [poller]: 32 });
  expect(new Set((await unbrokenSince(since)).map(({ status }) => status))).toEqual(new Set(["OK"]));
});

test("after downtime the stale slots are recorded as missed, and not run in a burst", async () => {
  const since = Date.now();
  const { poller } = await api.get("/api/agents/edge");
  // As a machine that sleeps. An agent that stayed awake would run the checks by itself.
  const sleepers = [agent.command, nodes.get(poller)!];
  for (const each of sleepers) each.signal("SIGSTOP");
  const [frozenAt, probed] = [Date.now(), target.connections()];
  await waitFor("a downtime too long to catch up", () => Date.now() > frozenAt + 12_000);
  for (const each of sleepers) each.signal("SIGCONT");
  const wokenAt = Date.now();

  const results = await unbrokenSince(since);
  const stale = results.filter((each) => slotOf(each) > frozenAt + 1000 && slotOf(each) < wokenAt - 1000);
  expect(stale.length).toBeGreaterThanOrEqual(9 * CHECKS.length);
  expect(new Set(stale.map(({ status, missed }) => `${status} ${missed}`))).toEqual(
    new Set(["UNKNOWN scheduler_down"]),
  );
  const secondsAwake = (Date.now() - wokenAt) / 1000;
  expect(target.connections() - probed).toBeLessThanOrEqual((secondsAwake + 3) * CHECKS.length);
});

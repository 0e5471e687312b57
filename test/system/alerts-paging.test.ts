import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { range } from "../../shared/collections.ts";
import { SERVICE_NAMES } from "../../shared/contracts/catalogue.ts";
import { Api } from "../support/api.ts";
import { freshEngines, type FreshEngines } from "../support/engines.ts";
import { Command } from "../support/process.ts";
import { resultsAfter, statusBecomes } from "../support/results.ts";
import { nodeSettings, startAgent } from "../support/rookery.ts";
import { startTcpTarget } from "../support/tcp-target.ts";
import { waitFor } from "../support/wait.ts";
import { startInbox, type Inbox } from "../support/webhook-inbox.ts";

const KEY = "k".repeat(32);
const DOWN = { name: "down", type: "check_status", for: "0s", severity: "critical", channels: ["ops"] };

let engines: FreshEngines;
let inbox: Inbox;
let admin: Api;
let evaluator: Command;
const cleanUps: (() => unknown)[] = [];

async function startNode(services: string): Promise<Command> {
  const node = new Command(["node", "--services", services], {
    ...nodeSettings(engines, KEY),
    ROOKERY_EGRESS_ALLOW: "127.0.0.0/8",
  });
  cleanUps.push(() => node.stop("SIGKILL"));
  await node.prints(/is ready/);
  return node;
}

/** A tenant with agents, whose channel `ops` is the inbox's path of the same name. */
async function site(slug: string, agentNames: string[]) {
  const api = await admin.newTenant(slug);
  const agents = await Promise.all(agentNames.map((name) => startAgent(api, name)));
  cleanUps.push(...agents.map((agent) => agent.stop));
  await api.post("/api/apply", { channels: [inbox.channel(slug)], alert_rules: [DOWN] });
  return { api, agents };
}

async function target() {
  const started = await startTcpTarget();
  cleanUps.push(started.close);
  return started;
}

const openAlerts = (api: Api, want: object) =>
  waitFor(`the open alerts to be ${JSON.stringify(want)}`, async () => {
    expect(await api.get("/api/alert-summary")).toEqual({
      pending: 0,
      firing: 0,
      acknowledged: 0,
      suppressed: 0,
      ...want,
    });
    return true;
  });

beforeAll(async () => {
  [engines, inbox] = await Promise.all([freshEngines(), startInbox()]);
  const others = SERVICE_NAMES.filter((name) => name !== "alert-evaluator").join();
  const [core, own] = await Promise.all([startNode(others), startNode("alert-evaluator")]);
  evaluator = own;
  admin = new Api(/api on (http[^\s,]+)/.exec(core.stdout)![1]!).withKey(KEY);
  await waitFor("the evaluator to answer", () => admin.get("/api/alert-summary"));
});

afterAll(async () => {
  await Promise.all(cleanUps.map((step) => step()));
  inbox.close();
  await engines.drop();
});

test("one parent down with 500 dependent checks gives one notification and one recovery, whichever fails first", async () => {
  const { api } = await site("tree", ["a", "b"]);
  const network = await target();
  const children = range(500).map((index) =>
    network.check(`c${index}`, { interval: "4s", depends_on: ["router"] }),
  );

  // First the parent's slot never comes, so only its children can notice. Then it is by far the fastest.
  for (const [round, interval] of ["7d", "1s"].entries()) {
    await api.post("/api/apply", { checks: [network.check("router", { interval }), ...children] });
    await api.post("/api/checks/router/run");
    await waitFor("all to be OK", async () => (await api.get("/api/check-summary")).counts.OK === 501);
    await network.close();
    await openAlerts(api, { firing: 1, suppressed: 500 });
    const [child] = await api.list("/api/alerts?check=c7");
    expect(child).toMatchObject({ status: "suppressed", suppressed_by: "dependency", cause: "router" });

    await network.reopen();
    await api.post("/api/checks/router/run");
    await openAlerts(api, {});
    expect((await inbox.gets("tree", 2 * round + 2)).slice(2 * round)).toEqual([
      "firing router",
      "resolved router",
    ]);
  }
  expect(await api.list("/api/notifications")).toHaveLength(4);
  await waitFor("the graph to show the outbox", async () => {
    const { edges } = await api.get("/api/cluster");
    return edges.some(({ from, to }: any) => from === "service:alert-evaluator" && to === "service:notifier");
  });
  await api.post("/api/apply?prune=true", { checks: [] });
});

test.concurrent(
  "a second agent confirms at once, and where they disagree the alert says who cannot reach it",
  async () => {
    const { api } = await site("second", ["east", "west"]);
    const db = await target();
    await db.close();
    await api.post("/api/checks", db.check("db", { interval: "7d" }));
    await inbox.gets("second", 1);
    expect((await api.list("/api/alerts"))[0].description).toMatch(/refused.* \(seen from east, west\)$/);

    // A target that fails every other request, asked by the two in turn, fails for one of them only.
    let requests = 0;
    const server = createServer((_, response) => response.writeHead(requests++ % 2 === 0 ? 500 : 200).end());
    await once(server.listen(0, "127.0.0.1"), "listening");
    cleanUps.push(() => server.close().closeAllConnections());
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
    await api.post("/api/checks", { name: "web", type: "http", url, interval: "7d" });
    await inbox.gets("second", 2);
    const [{ title, description }] = await api.list("/api/alerts?check=web");
    const [, failing, passing] = /\(unreachable from (\w+), but OK from (\w+)\)$/.exec(description)!;
    expect([[failing, passing].sort(), title, requests]).toEqual([
      ["east", "west"],
      `web is CRITICAL from ${failing}`,
      3,
    ]);

    await api.ok("DELETE", "/api/checks/web");
    expect((await inbox.gets("second", 3))[2]).toBe("resolved web");
    expect((await api.list("/api/alerts?check=web"))[0].resolution_note).toBe(
      "the check was deleted or paused",
    );
  },
);

test.concurrent("a dependant's metric is suppressed with its failure", async () => {
  const { api } = await site("symptom", ["east", "west"]);
  const router = await target();
  await router.close();
  const server = createServer((_, response) => response.writeHead(503).end());
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUps.push(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  await api.post("/api/apply", {
    alert_rules: [{ name: "slow", type: "metric", metric: "latency_ms", above: -1, channels: ["ops"] }],
    checks: [
      router.check("router", { interval: "7d" }),
      { name: "web", type: "http", url, interval: "1s", depends_on: ["router"] },
    ],
  });
  await openAlerts(api, { firing: 1, suppressed: 2 });
  expect(await inbox.gets("symptom", 1)).toEqual(["firing router"]);
});

test.concurrent("a lost partition is one alert, and not one for each check", async () => {
  const { api, agents } = await site("lost", ["only"]);
  const db = await target();
  await api.ok("PATCH", "/api/alert-rules/agent-lost", { for: "0s" });
  await api.post("/api/apply", { checks: range(5).map((index) => db.check(`c${index}`)) });
  await statusBecomes(api, "c4", "OK");
  await agents[0]!.command.stop("SIGKILL");

  await waitFor("all to be UNKNOWN", async () => (await api.get("/api/check-summary")).counts.UNKNOWN === 5);
  expect(await inbox.gets("lost", 1)).toEqual(["firing default"]);
  expect(await api.list("/api/alerts")).toMatchObject([{ rule: "agent-lost", status: "firing" }]);
});

test.concurrent("rules, silences and acknowledgements apply at once, and each step is an event", async () => {
  const { api } = await site("edits", ["only"]);
  const db = await target();
  await api.post("/api/checks", db.check("db"));
  const silence = await api.post("/api/silences", { match: "check:db", duration: "1h" });
  await api.post("/api/alert-rules", {
    name: "slow",
    type: "metric",
    metric: "latency_ms",
    above: -1,
    channels: ["ops"],
  });
  await openAlerts(api, { suppressed: 1 });

  await api.ok("DELETE", `/api/silences/${silence.id}`);
  await inbox.gets("edits", 1);
  const [{ id }] = await api.list("/api/alerts");
  expect(await api.post(`/api/alerts/${id}/acknowledge`, { note: "on it" })).toMatchObject({
    status: "acknowledged",
  });
  await waitFor("the history", async () => (await api.get(`/api/alerts/${id}`)).history.length === 3);

  await api.ok("PATCH", "/api/alert-rules/slow", { above: 60_000 });
  expect(await inbox.gets("edits", 2)).toEqual(["firing db", "resolved db"]);
  const steps = ["suppressed", "firing", "acknowledged", "resolved"];
  expect((await api.get(`/api/alerts/${id}`)).history.map(({ status }: any) => status)).toEqual(steps);
  expect((await api.send("POST", `/api/alerts/${id}/acknowledge`)).status).toBe(409);
  await waitFor("the events", async () => {
    const { results } = await api.post("/api/query", { query: "in:events log_name:alert sort:time:asc" });
    expect(results.map(({ state }: any) => state)).toEqual(steps);
    return true;
  });
});

test("a killed evaluator's successor repeats no alert, and loses no recovery or outage", async () => {
  const { api } = await site("restart", ["only"]);
  const [stays, recovers, brief] = await Promise.all([target(), target(), target()]);
  await Promise.all([stays.close(), recovers.close()]);
  await api.post("/api/apply", {
    checks: [stays.check("stays"), recovers.check("recovers"), brief.check("brief")],
  });
  await inbox.gets("restart", 2);
  await resultsAfter(api, "brief", 0);

  await evaluator.stop("SIGKILL");
  await Promise.all([recovers.reopen(), brief.close()]);
  await waitFor("two failures", async () => {
    const results = await api.list("/api/checks/brief/results");
    return results.filter(({ status }) => status === "CRITICAL").length >= 2;
  });
  await brief.reopen();
  await Promise.all([statusBecomes(api, "recovers", "OK"), statusBecomes(api, "brief", "OK")]);

  evaluator = await startNode("alert-evaluator");
  await inbox.gets("restart", 5);
  await stays.reopen();
  const lines = await inbox.gets("restart", 6);
  for (const name of ["stays", "recovers", "brief"]) {
    expect(lines.filter((line) => line.endsWith(name))).toEqual([`firing ${name}`, `resolved ${name}`]);
  }
});

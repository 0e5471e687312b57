import { once } from "node:events";
import { cp, readFile, readdir, rm } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { recordsIn } from "../../agent/spool/records.ts";
import { range, sum } from "../../shared/collections.ts";
import { spoolRecord } from "../../shared/offline.ts";
import { unpack } from "../../shared/packing.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { Api } from "../support/api.ts";
import { freshEngines, type FreshEngines } from "../support/engines.ts";
import { CREDENTIAL, Lab, rowsBecome } from "../support/lab.ts";
import { Command, type Env } from "../support/process.ts";
import { startRelay } from "../support/relay.ts";
import { resultsAfter, slotOf, statusBecomes, stepsOf } from "../support/results.ts";
import { nodeSettings, startAgent } from "../support/rookery.ts";
import { startTcpTarget } from "../support/tcp-target.ts";
import { waitFor } from "../support/wait.ts";
import { startInbox, type Inbox } from "../support/webhook-inbox.ts";

const KEY = "k".repeat(32);

let engines: FreshEngines;
let inbox: Inbox;
let admin: Api;
let pollerUrl: string;
const cleanUps: (() => unknown)[] = [];

beforeAll(async () => {
  [engines, inbox] = await Promise.all([freshEngines(), startInbox()]);
  const node = new Command(["node"], { ...nodeSettings(engines, KEY), ROOKERY_EGRESS_ALLOW: "127.0.0.0/8" });
  cleanUps.push(() => node.stop("SIGKILL"));
  await node.prints(/is ready/);
  admin = new Api(/http:\/\/[\d.:]+/.exec(node.stdout)![0]).withKey(KEY);
  pollerUrl = /https:\/\/[\d.:]+/.exec(node.stdout)![0];
});
afterAll(async () => {
  await Promise.all(cleanUps.map((cleanUp) => cleanUp()));
  inbox.close();
  await engines.drop();
});

/** A tenant whose agents reach the core through one uplink. */
async function site(slug: string, names = ["edge"], env: Env = {}) {
  const [api, uplink] = await Promise.all([admin.newTenant(slug), startRelay(pollerUrl)]);
  const settings = { ROOKERY_AGENT_URL: uplink.url, ...env };
  const agents = await Promise.all(names.map((name) => startAgent(api, name, "default", settings)));
  cleanUps.push(uplink.close, ...agents.map((agent) => agent.stop));
  const states = async () => (await api.list("/api/agents")).map(({ load }) => load?.state);
  const granted = (count: number) =>
    waitFor(
      `${count} grants`,
      async () => sum((await states()).map((state) => state.standby_checks)) === count,
    );
  return { api, uplink, agents, settings, states, granted };
}

async function target() {
  const started = await startTcpTarget();
  cleanUps.push(started.close);
  return started;
}

async function spooled(dataDir: string) {
  const directory = join(dataDir, "spool");
  const files = await Promise.all((await readdir(directory)).map((name) => readFile(join(directory, name))));
  const records = files.flatMap((file) => [...recordsIn(file)]);
  return records.flatMap(({ data }) => unpack(spoolRecord, data, 1e7)!.items);
}

/** Waits until every slot since `from` has a real result, the last of them a live one after `mendedAt`. */
function wholeSince(api: Api, check: string, from: number, mendedAt: number): Promise<any[]> {
  return waitFor(`every slot of ${check}`, async () => {
    const results = await resultsAfter(api, check, from);
    expect(results.filter(({ missed }) => missed)).toEqual([]);
    expect(stepsOf(results)).toEqual([1000]);
    return slotOf(results.at(-1)) > mendedAt && !results.at(-1).backfilled && results;
  });
}

test.concurrent("a site that is cut off loses no slot, and pages only for what is still down", async () => {
  const { api, uplink, agents, granted, states } = await site("cut", ["east", "west"]);
  const [steady, brief, lasting] = await Promise.all([target(), target(), target()]);
  const checks = [
    ...range(12).map((each) => steady.check(`steady-${each}`)),
    steady.check("pinned", { agent: "west" }),
    brief.check("brief"),
    lasting.check("lasting"),
  ];
  const query = "in:services status:CRITICAL service_name:brief time:last_5m";
  await api.post("/api/apply", {
    checks: [...checks, steady.check("paused", { paused: true })],
    channels: [inbox.channel("cut")],
    alert_rules: [
      { name: "down", type: "check_status", for: "0s", severity: "critical", channels: ["ops"] },
      { name: "asked", type: "query", query, every: "1s", severity: "warning", channels: ["ops"] },
    ],
  });
  await granted(checks.length);
  expect((await states()).every((state) => state.standby_checks > 0)).toBe(true);

  const cutAt = Date.now();
  uplink.cut();
  await brief.close();
  const gathered = async () => (await Promise.all(agents.map(({ dataDir }) => spooled(dataDir)))).flat();
  await waitFor(
    "failures",
    async () => (await gathered()).filter(({ status }) => status !== "OK").length > 2,
  );
  await Promise.all([brief.reopen(), lasting.close()]);
  await resultsAfter(api, "pinned", cutAt, 3, ({ missed }) => missed === "no_agent");
  const mendedAt = Date.now();
  uplink.mend();

  for (const { name } of checks) await wholeSince(api, name, cutAt - 1000, mendedAt);
  const offline = await resultsAfter(api, "pinned", cutAt + 1000, 10, ({ backfilled }) => backfilled);
  expect(new Set(offline.map(({ agent_id }) => agent_id))).toEqual(new Set(["west"]));
  expect(Date.parse(offline[0].started_at)).toBeLessThan(mendedAt);
  const failures = await api.post("/api/query", { query });
  expect(failures.results.length).toBeGreaterThan(2);
  expect(failures.results.every(({ backfilled }: any) => backfilled)).toBe(true);

  await inbox.gets("cut", 1);
  await lasting.reopen();
  expect(await inbox.gets("cut", 2)).toEqual(["firing lasting", "resolved lasting"]);
  await waitFor("empty spools", async () => (await gathered()).length === 0);
  expect(await api.results("paused")).toEqual([]);
  expect(await states()).toMatchObject([{ spool_dropped: 0 }, { spool_dropped: 0 }]);
});

test.concurrent("a spool outlives its agent, holds no secret, and is known when it comes twice", async () => {
  const wrongClock = {
    NODE_OPTIONS: `--import ${PACKAGE_ROOT}/test/support/wrong-clock.js`,
    WRONG_CLOCK_MS: "-600500",
  };
  const { api, uplink, agents, settings, granted, states } = await site("restart", ["edge"], wrongClock);
  const { dataDir, command } = agents[0]!;
  const server = createServer((request, response) => {
    response.statusCode = request.headers.authorization === "Bearer second-secret" ? 200 : 401;
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUps.push(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const credential = (token: string) => ({ credentials: [{ name: "web", type: "token", token }] });
  const web = { name: "web", type: "http", url, interval: "1s", credential: "web" };
  await api.post("/api/apply", { ...credential("first-secret"), checks: [web] });
  await granted(1);
  // The second check arrives in the same pass as the new secret, or a later one.
  await api.post("/api/apply", {
    ...credential("second-secret"),
    checks: [{ ...web, name: "later", interval: "7d" }],
  });
  await granted(2);
  // The standby repeats the last slots before a cut, and a failure that is stored for one would stay.
  const passed = async () => (await api.results("web")).filter(({ status }) => status === "OK").length;
  await waitFor("the new secret to have worked for a while", async () => (await passed()) >= 8);
  expect(Math.round((await states())[0].clock_skew_ms / 10_000)).toBe(-60);

  uplink.cut();
  await waitFor("results in the spool", async () => (await spooled(dataDir)).length > 5);
  await command.stop("SIGKILL");
  const items = await spooled(dataDir);
  expect(JSON.stringify(items)).not.toContain("secret");
  await cp(join(dataDir, "spool"), join(dataDir, "copy"), { recursive: true });
  uplink.mend();

  const runUntilSent = async () => {
    const again = new Command(["agent", "run", "--data-dir", dataDir], settings);
    cleanUps.push(() => again.stop());
    await waitFor("an empty spool", async () => (await spooled(dataDir)).length === 0);
    await again.stop();
  };
  await runUntilSent();
  await waitFor("the backfill", async () => {
    const stored = new Map((await api.results("web")).map((result) => [slotOf(result), result]));
    expect(items.map(({ slot }) => stored.get(slot))).toMatchObject(items.map(() => ({ status: "OK" })));
    return true;
  });
  for (const { slot, started_at } of items) expect(Math.abs(started_at - slot)).toBeLessThan(60_000);

  await rm(join(dataDir, "spool"), { recursive: true });
  await cp(join(dataDir, "copy"), join(dataDir, "spool"), { recursive: true });
  await runUntilSent();
  const repeated = new RegExp(`^rookery_backfill_results_total.*"repeated".* ${items.length}$`, "m");
  await waitFor("the replay to be counted", async () => repeated.test(await admin.get("/metrics")));
});

test.concurrent(
  "a failure in a rare check's last slot is looked at again, and pages only if it lasts",
  async () => {
    const { api, uplink, agents, granted } = await site("rare");
    const [over, lasting] = await Promise.all([target(), target()]);
    // Late enough for the grants to arrive and the agent to be given up, and with no second slot.
    const slot = new Date(Date.now() + 45_000);
    const cron = { interval: undefined, cron: `${slot.getUTCSeconds()} ${slot.getUTCMinutes()} * * * *` };
    await api.post("/api/apply", {
      checks: [over.check("over", cron), lasting.check("lasting", cron)],
      channels: [inbox.channel("rare")],
      alert_rules: [
        // The uplink may stay cut for longer than this rule's default.
        { name: "agent-lost", type: "agent_status", for: "1h" },
        { name: "down", type: "check_status", for: "0s", severity: "critical", channels: ["ops"] },
        {
          name: "seen",
          type: "event",
          match: "check:over severity:Critical",
          severity: "warning",
          channels: ["ops"],
        },
      ],
    });
    await granted(2);
    uplink.cut();
    await Promise.all([over.close(), lasting.close()]);
    const failures = async () => (await spooled(agents[0]!.dataDir)).filter(({ status }) => status !== "OK");
    await waitFor("both to fail", async () => (await failures()).length === 2);
    await over.reopen();
    await statusBecomes(api, "over", "UNKNOWN");
    uplink.mend();

    await statusBecomes(api, "over", "OK");
    expect(await inbox.gets("rare", 1)).toEqual(["firing lasting"]);
    expect((await api.results("over", "runs=all")).slice(0, 2)).toMatchObject([
      { trigger: "confirm", status: "OK", backfilled: false },
      { trigger: "schedule", status: "CRITICAL", backfilled: true },
    ]);
  },
);

test.concurrent(
  "grants follow the checks, those of a selection too, and move to the agent that is left",
  async () => {
    const { api, agents, granted, states } = await site("follow", ["east", "west"]);
    const { port } = await target();
    await api.post("/api/apply", {
      devices: range(40).map((each) => ({ ip: `127.0.1.${each + 1}` })),
      checks: [{ name: "all", type: "tcp", devices: "in:devices", port, interval: "7d" }],
    });
    await granted(40);
    await api.ok("DELETE", "/api/agents/east");
    await agents[0]!.command.exited;
    await waitFor("west to have all", async () => (await states())[0].standby_checks === 40);
    await api.ok("DELETE", "/api/checks/all");
    await granted(0);
  },
);

test.concurrent("a device that is polled while its site is cut off has rates for that time", async () => {
  const { api, uplink, agents, granted } = await site("polled");
  const lab = new Lab();
  cleanUps.push(() => lab.close());
  await lab.serve("127.58.0.1", { name: "far", ports: [{}], rates: { in_octets: 1e6, in_unicast: 1000 } });
  const devices = [lab.device("127.58.0.1", { tables_interval: "1d" })];
  await api.post("/api/apply", { credentials: [CREDENTIAL], devices });
  await granted(1);

  uplink.cut();
  const polls = await waitFor("polls in the spool", async () => {
    const items = await spooled(agents[0]!.dataDir);
    return items.length >= 4 && items;
  });
  const mendedAt = new Date().toISOString();
  uplink.mend();
  expect(polls.map(({ attachments }) => Object.keys(attachments!))).toEqual(polls.map(() => ["counters"]));
  const since = new Date(polls[0]!.slot).toISOString();
  const query = `in:interface_metrics has:in_bps timestamp:>${since} timestamp:<${mendedAt}`;
  const rated = await rowsBecome(api, query, (rows) => expect(rows.length).toBeGreaterThanOrEqual(2));
  for (const { in_bps } of rated) expect(in_bps / 8e6).toBeCloseTo(1, 0);
});

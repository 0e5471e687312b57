import { expect } from "@jest/globals";
import pg from "pg";
import { shardOf } from "../../services/alert-evaluator/signals.ts";
import type { ServiceName } from "../../shared/contracts/catalogue.ts";
import type { Cluster } from "../../shared/contracts/cluster.ts";
import { getRun, getRunLog, ranges, runRange } from "../../shared/contracts/discovery.ts";
import { pause } from "../../shared/loops.ts";
import { onClickHouse, onPostgres } from "../support/engines.ts";
import { waitFor } from "../support/wait.ts";
import { HOSTS, killOf } from "./layout.ts";
import type { Pager } from "./pager.ts";
import type { Member } from "./rig/member.ts";
import { type Rig } from "./rig/rig.ts";
import { holdingsIn } from "./rig/settled.ts";
import { resultsIn } from "./rig/slots.ts";
import type { Timeline } from "./rig/timeline.ts";
import type { Site } from "./site.ts";
import type { Visitor } from "./visitor.ts";
import type { Exporter } from "./exporter.ts";
import { blockAfter } from "../../shared/flows/progress.ts";

// Each fault shows that it really struck, and two targets have an outage while it lasts: see `outagesOf`.

export type Stage = Readonly<{
  rig: Rig;
  site: Site;
  pager: Pager;
  visitor: Visitor;
  exporter: Exporter;
  timeline: Timeline;
}>;
export type Outages = ReturnType<typeof outagesOf>;
type Fault = (stage: Stage, outages: Outages) => Promise<void>;

/** The check that only the agent that is killed may run. */
export const PINNED = { name: "pinned", agent: "east" };

/** `brief` ends by itself, perhaps before anyone could page for it. `lasting` ends once it has been paged. */
export function outagesOf(fault: string) {
  const slug = fault.toLowerCase().replaceAll(" ", "-");
  return { brief: `brief-${slug}`, lasting: `lasting-${slug}` };
}

async function failUntilPaged({ site, pager }: Stage, name: string): Promise<void> {
  site.fail(name);
  await pager.hears("firing", name);
  site.recover(name);
}

function haveOutages(stage: Stage, { brief, lasting }: Outages): Promise<unknown> {
  return Promise.all([stage.site.failBriefly(brief), failUntilPaged(stage, lasting)]);
}

/** The replica whose death is felt most. */
function busiest(graph: Cluster, service: ServiceName): string {
  const holdings = holdingsIn(graph);
  const weigh = (node: string): number =>
    holdings
      .filter((each) => each.node === node)
      .reduce(
        (sum, { group, held }) => {
          const hasOurAlerts = group === "alerts" && held.includes(shardOf("default"));
          return sum + held.length + (hasOurAlerts ? 1000 : 0);
        },
        graph.agents.filter(({ poller, status }) => poller === node && status === "online").length,
      );
  const { instances } = graph.services.find(({ name }) => name === service)!;
  expect(instances).toHaveLength(2);
  return instances.map(({ node }) => node).sort((a, b) => weigh(b) - weigh(a))[0]!;
}

async function kill(member: Member): Promise<void> {
  expect(member.isUp).toBe(true);
  expect(await member.end("SIGKILL")).toBe("SIGKILL");
}

/** The cluster has dropped the node, and others hold all its shards and agents. */
async function replaced({ rig, timeline }: Stage, { name }: Member): Promise<void> {
  await rig.graphWhere(`${name} to be replaced`, (graph) => [
    ...(graph.lost_nodes.some(({ id }) => id === name) ? [] : ["it does not count as lost"]),
    ...holdingsIn(graph).flatMap(({ node, group, held, total }) =>
      node.slice(0, -1) === name.slice(0, -1) && held.length < total ? `${node} lacks some ${group}` : [],
    ),
    ...graph.agents.flatMap(({ name: agent, partition, status, poller }) =>
      partition === "default" && (status !== "online" || poller === name) ? `${agent} has not moved` : [],
    ),
  ]);
  timeline.note(`   ${name} is replaced`);
}

function killService(service: ServiceName): Fault {
  return async (stage, outages) => {
    const victim = stage.rig.member(busiest(await stage.rig.settled(), service));
    await kill(victim);
    await Promise.all([haveOutages(stage, outages), replaced(stage, victim)]);
    await victim.start();
  };
}

/** In the middle of a sweep, which the other replica must finish with each address once. */
const killDiscovery: Fault = async (stage, outages) => {
  const { rig } = stage;
  await rig.call(ranges.actions.create, { name: "lab", cidr: "127.9.0.0/24", ports: [], rate: 60 });
  const graph = await rig.settled();
  const [{ shard }] = await onPostgres(rig.engines.postgres.url, "SELECT hashtext('default') & 3 AS shard");
  const owner = holdingsIn(graph).find(({ group, held }) => group === "discovery" && held.includes(shard))!;
  const { id } = await rig.call(runRange, { name: "lab" });
  const progress = () => rig.call(getRun, { id });
  await waitFor("the sweep to be under way", async () => (await progress()).done > 0);
  const victim = rig.member(owner.node);
  await kill(victim);
  await Promise.all([haveOutages(stage, outages), replaced(stage, victim)]);
  await waitFor("the sweep to end", async () => (await progress()).finished_at);
  expect(await progress()).toMatchObject({ status: "completed", done: 254, found: 254 });
  expect((await rig.call(getRunLog, { id })).pagination.total).toBe(254);
  await victim.start();
};

/** At the worst moment: a block of flows is in ClickHouse, and its lane's position does not say so yet. */
const killFlowConsumer: Fault = async (stage, outages) => {
  const { rig } = stage;
  const holdings = holdingsIn(await rig.settled()).filter(({ group }) => group === "flow-consumer FLOWS");
  const { postgres, clickhouse } = rig.engines;
  const locker = new pg.Client(postgres.url);
  await locker.connect();
  let victim: Member;
  try {
    await locker.query("BEGIN; SET LOCAL ROLE rookery_system");
    // The other lane may have only the agent that is cut off, and so no next block.
    const { rows } = await locker.query("SELECT * FROM flow_progress ORDER BY block DESC LIMIT 1 FOR UPDATE");
    const [{ lane, block }] = rows;
    const ahead = `SELECT 1 FROM flows WHERE block = ${blockAfter(lane, Number(block))} LIMIT 1`;
    const isAhead = async () => (await onClickHouse(clickhouse.url, ahead)).length > 0;
    await waitFor(`lane ${lane} to be ahead of block ${block}`, isAhead);
    victim = rig.member(holdings.find(({ held }) => held.includes(lane))!.node);
    await kill(victim);
  } finally {
    await locker.end();
  }
  await Promise.all([haveOutages(stage, outages), replaced(stage, victim)]);
  await victim.start();
};

/** At the worst moment: the receiver has the page, and the notifier has not heard so. */
const killNotifier: Fault = async (stage, { brief, lasting }) => {
  const { rig, pager, site } = stage;
  const victim = rig.member(busiest(await rig.settled(), "notifier"));
  const answer = pager.stall();
  site.fail(lasting);
  await waitFor("pages to be under way", () => pager.unanswered() === pager.channels.length);
  await kill(victim);
  answer();
  const repeats = pager.repeatedAt.length;
  await Promise.all([
    site.failBriefly(brief),
    pager.hears("firing", lasting).then(() => site.recover(lasting)),
    replaced(stage, victim),
    waitFor("a page to be sent again", () => pager.repeatedAt.length > repeats),
  ]);
  await victim.start();
};

const killAgent: Fault = async (stage, outages) => {
  const victim = stage.rig.member(PINNED.agent);
  const from = Date.now();
  await kill(victim);
  const hasMissed = async () =>
    (await resultsIn(stage.rig, PINNED.name, { from, to: Date.now() })).some(({ missed }) => missed);
  await Promise.all([haveOutages(stage, outages), waitFor("a missed slot", hasMissed)]);
  await victim.start();
};

/** Every stream and consumer has a leader, and is up to date on all three servers. */
export function replicated({ rig }: Pick<Stage, "rig">): Promise<unknown> {
  const probe = async () => {
    const groups = await rig.engines.nats.groups();
    expect(groups.filter(({ currentCopies }) => currentCopies < 3)).toEqual([]);
    return groups.length > 0;
  };
  return waitFor("three copies of everything", probe);
}

/** One server is made the leader of the cluster, of JOBS and of its consumers, so that no run has it easy. */
const killNatsLeader: Fault = async (stage, outages) => {
  const { nats } = stage.rig.engines;
  const victim = await nats.leaderOf("meta");
  await nats.handOver(victim, /^(JOBS|RESULTS_[01])( >|$)/);
  const led = (await nats.groups()).filter(({ leader }) => leader === victim.name).map(({ name }) => name);
  expect(led).toEqual(expect.arrayContaining(["meta", "JOBS", "RESULTS_0"]));

  await kill(victim);
  const elected = async () => {
    const groups = await nats.groups();
    expect(groups.filter(({ leader }) => leader === undefined)).toEqual([]);
    stage.timeline.note(`   the ${led.length} groups that ${victim.name} led have new leaders`);
    return true;
  };
  await Promise.all([haveOutages(stage, outages), waitFor("elections", elected)]);
  await victim.start();
  await replicated(stage);
};

function shownDown({ visitor }: Stage, cause: RegExp, since: number): Promise<unknown> {
  const hasFailed = () => visitor.failures.some(({ at, error }) => at > since && cause.test(error));
  return waitFor(`a request to fail with ${cause}`, hasFailed);
}

/** Nobody can page without it, so both outages are told afterwards, when one is over already. */
const killPostgres: Fault = async (stage, { brief, lasting }) => {
  const { postgres } = stage.rig.engines;
  const startedAt = async () =>
    (await onPostgres(postgres.url, "SELECT pg_postmaster_start_time() AS at"))[0];
  const before = await startedAt();
  await postgres.kill();
  const killedAt = Date.now();
  const paged = failUntilPaged(stage, lasting);
  // Longer than a lease, so that every one of them runs out.
  await Promise.all([stage.site.failBriefly(brief), shownDown(stage, /PostgreSQL/, killedAt), pause(5000)]);
  await postgres.restart();
  expect(await startedAt()).not.toEqual(before);
  await paged;
  await stage.rig.settled();
};

const killClickHouse: Fault = async (stage, outages) => {
  const { clickhouse } = stage.rig.engines;
  await clickhouse.kill();
  await Promise.all([haveOutages(stage, outages), shownDown(stage, /ClickHouse/, Date.now())]);
  await clickhouse.restart();
};

/** It wakes with jobs to make for slots that its successor has run. */
const freezeScheduler: Fault = async (stage, { brief, lasting }) => {
  const victim = stage.rig.member(busiest(await stage.rig.settled(), "scheduler"));
  victim.freeze();
  stage.site.fail(lasting);
  await Promise.all([stage.site.failBriefly(brief), replaced(stage, victim)]);
  victim.thaw();
  await stage.pager.hears("firing", lasting);
  await stage.rig.settled();
  stage.site.recover(lasting);
};

const WORST_MOMENTS: Partial<Record<ServiceName, Fault>> = {
  discovery: killDiscovery,
  "flow-consumer": killFlowConsumer,
  notifier: killNotifier,
};

export const FAULTS: Readonly<Record<string, Fault>> = {
  ...Object.fromEntries(HOSTS.map((host) => [killOf(host), WORST_MOMENTS[host[0]] ?? killService(host[0])])),
  "kill agent": killAgent,
  "kill NATS leader": killNatsLeader,
  "kill PostgreSQL": killPostgres,
  "kill ClickHouse": killClickHouse,
  "freeze scheduler": freezeScheduler,
};

async function restart(member: Member): Promise<void> {
  expect(member.isUp).toBe(true);
  expect(`${member.name}: ${await member.end("SIGTERM")}`).toBe(`${member.name}: exit 0`);
  await member.start();
}

/** As an upgrade of the chart does it: one replica of every service at once, and then the other. */
export const rollingRestart: Fault = async (stage, outages) => {
  const { rig } = stage;
  const restartAll = async () => {
    for (const replica of ["-1", "-2"]) {
      await Promise.all(rig.nodes.filter(({ name }) => name.endsWith(replica)).map(restart));
      await rig.settled();
    }
    await stage.exporter.stop();
    for (const agent of rig.agents) await restart(agent);
  };
  await Promise.all([restartAll(), haveOutages(stage, outages)]);
};

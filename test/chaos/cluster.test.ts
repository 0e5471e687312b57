import { afterAll, beforeAll, describe, expect, test } from "@jest/globals";
import { findFreePort } from "../../cli/embedded/ports.ts";
import { FLOW_SUMMARIES } from "../../services/query/catalogue/flow-summaries.ts";
import { range, sum } from "../../shared/collections.ts";
import { listAgents } from "../../shared/contracts/agents.ts";
import { devices } from "../../shared/contracts/devices.ts";
import { applyDocument } from "../../shared/contracts/document.ts";
import type { Result } from "../../shared/contracts/results.ts";
import { pause } from "../../shared/loops.ts";
import { onClickHouse } from "../support/engines.ts";
import { startRelay, type Relay } from "../support/relay.ts";
import { removeDirectory, temporaryDirectory } from "../support/rookery.ts";
import { startTcpTarget } from "../support/tcp-target.ts";
import { PATIENCE_MS, waitFor } from "../support/wait.ts";
import { startExporter } from "./exporter.ts";
import { FAULTS, PINNED, outagesOf, replicated, rollingRestart, type Stage } from "./faults.ts";
import { LAYOUT, servicesKilledIn } from "./layout.ts";
import { CHANNELS, startPager } from "./pager.ts";
import { Rig } from "./rig/rig.ts";
import { resultsIn, slotOf, slotProblems, type Span } from "./rig/slots.ts";
import { Timeline } from "./rig/timeline.ts";
import { startSite } from "./site.ts";
import { startVisitor } from "./visitor.ts";

const ROLLING = "rolling restart";
const STEP_MS = 4 * PATIENCE_MS;
/** A job may start this long after its slot, so a fault can cost slots from before it. */
const WINDOW_MS = 10_000;
const OUTAGES = [...Object.keys(FAULTS), ROLLING].flatMap((fault) => Object.values(outagesOf(fault)));
/** At the branch, whose agent is cut off. */
const [BEFORE_CUT, WITHIN_CUT, BEYOND_CUT] = ["began-before-cut", "within-cut", "outlasts-cut"];

const timeline = new Timeline();
const cleanUps: (() => unknown)[] = [];
let stage: Stage;
let rig: Rig;
let uplinks: Relay[];
let checks: { name: string; partition?: string; cron?: string }[];
let cut: Span;
let duplicateWindowMs: number;
let startedAt: number;
let [begun, passed] = [0, 0];

/** The steps build on each other, so after a failure the rest fail at once instead of waiting in vain. */
function step(name: string, run: () => Promise<unknown>): void {
  const body = async () => {
    if (passed < begun++) throw new Error("an earlier step failed");
    await timeline.record(name, run);
    passed++;
  };
  test(name, body, STEP_MS);
}

beforeAll(async () => {
  rig = new Rig(await temporaryDirectory(), LAYOUT);
});

afterAll(async () => {
  await Promise.all(cleanUps.map((cleanUp) => cleanUp()));
  const story = timeline.render(rig.members);
  await rig.stop();
  if (passed === begun) return removeDirectory(rig.directory);
  process.stderr.write(`\n${story}\n\nEach process's whole output is in ${rig.directory}\n\n`);
}, STEP_MS);

step("two of each service, three NATS servers and three agents take up a steady load", async () => {
  const [site, pager, target] = await Promise.all([
    startSite(timeline),
    startPager(timeline),
    startTcpTarget(),
  ]);
  cleanUps.push(site.close, pager.close, target.close);
  await rig.start();
  await rig.settled();

  const steady = (name: string, more: object = {}) => target.check(name, { interval: "2s", ...more });
  checks = [
    ...range(128).map((each) => steady(`steady-${each}`)),
    ...range(32).map((each) => steady(`branch-${each}`, { partition: "branch" })),
    steady(PINNED.name, PINNED),
    steady("unserved", { partition: "empty" }),
    ...OUTAGES.map((name) => site.check(name)),
    ...[BEFORE_CUT, WITHIN_CUT, BEYOND_CUT].map((name) => site.check(name, "branch")),
  ];
  await rig.call(applyDocument, { document: { partitions: [{ name: "branch" }, { name: "empty" }] } });
  uplinks = await Promise.all(rig.pollerUrls.map(startRelay));
  cleanUps.push(...uplinks.map((uplink) => uplink.close));
  const uplinkUrls = uplinks.map(({ url }) => url);
  const flowPorts = [await findFreePort(), await findFreePort()];
  await Promise.all([
    rig.addAgent("east"),
    rig.addAgent("west", "default", rig.pollerUrls, flowPorts[0]),
    rig.addAgent("remote", "branch", uplinkUrls, flowPorts[1]),
  ]);
  const exporter = await startExporter(flowPorts);
  cleanUps.push(exporter.stop);

  // Only the agent that is cut off is away for a minute.
  const alert_rules = [{ name: "agent-lost", type: "agent_status", for: "1m" }];
  await rig.call(applyDocument, { document: { checks, channels: pager.channels, alert_rules } });
  startedAt = Date.now() + 1000;
  const granted = async () =>
    sum((await rig.call(listAgents, {})).results.map(({ load }) => load?.state?.standby_checks ?? 0));
  await waitFor("a standby for each check", async () => (await granted()) === checks.length - 1);

  const visitor = startVisitor(rig, timeline, "steady-0");
  cleanUps.push(visitor.stop);
  stage = { rig, site, pager, visitor, exporter, timeline };
  site.fail(BEFORE_CUT);
  await Promise.all([pager.hears("firing", BEFORE_CUT), replicated(stage)]);
});

step("cut the link of the branch's agent", async () => {
  duplicateWindowMs = await rig.engines.nats.duplicateWindowMs();
  expect(duplicateWindowMs).toBeGreaterThanOrEqual(120_000);
  for (const uplink of uplinks) uplink.cut();
  cut = { from: Date.now(), to: Infinity };
  stage.site.recover(BEFORE_CUT);
  stage.site.fail(WITHIN_CUT);
});

for (const [name, fault] of Object.entries(FAULTS)) step(name, () => fault(stage, outagesOf(name)));

step("mend the link, once JetStream has forgotten what came before the cut", async () => {
  stage.site.recover(WITHIN_CUT);
  stage.site.fail(BEYOND_CUT);
  // Its last results from before the cut come again after the window, and the seconds added cover them.
  await pause(cut.from + duplicateWindowMs + 3000 - Date.now());
  const { results } = await rig.call(listAgents, {});
  expect(results.find(({ name }) => name === "remote")).toMatchObject({ status: "offline" });
  cut = { from: cut.from, to: Date.now() };
  for (const uplink of uplinks) uplink.mend();
  await stage.pager.hears("firing", BEYOND_CUT);
  stage.site.recover(BEYOND_CUT);
  // Its jobs have queued up, and a restart of every service would leave a small machine no time to work them off.
  const isPunctual = (result: Result) =>
    !result.backfilled && Date.parse(result.started_at ?? "") - slotOf(result) < 1000;
  const hasCaughtUp = async () =>
    (await resultsIn(rig, BEYOND_CUT, { from: cut.to, to: Date.now() })).some(isPunctual);
  await waitFor("the branch to catch up", hasCaughtUp);
});

step(ROLLING, () => rollingRestart(stage, outagesOf(ROLLING)));

describe("afterwards", () => {
  const stored = new Map<string, Result[]>();
  let audited: Span;

  /** Unlike a step, it does not keep the next from being heard. */
  function verdict(name: string, judge: () => unknown): void {
    const body = async () => {
      if (!audited) throw new Error("an earlier step failed");
      begun++;
      await judge();
      passed++;
    };
    test(name, body, STEP_MS);
  }

  /** Each with the steps that may have caused it. */
  function missedIn(name: string) {
    return stored
      .get(name)!
      .filter(({ missed }) => missed)
      .map((result) => ({ ...result, name, steps: timeline.stepsAt(slotOf(result), WINDOW_MS) }));
  }

  step("the last results reach the store", async () => {
    const span = { from: startedAt, to: Date.now() };
    await stage.visitor.stop();
    await rig.graphWhere("the streams to be read", ({ agents }) =>
      agents.flatMap(({ name, load }) => (load?.state?.spool_items === 0 ? [] : `${name} has more to send`)),
    );
    // A lane is read in order, but a slot that was held up can be stored after later ones.
    const deadline = Date.now() + 3 * WINDOW_MS;
    for (const { name, cron } of checks) {
      const isWhole = () =>
        slotProblems(stored.get(name)!.map(slotOf), cron ? 1000 : 2000, span).length === 0;
      stored.set(name, await resultsIn(rig, name, span));
      while (!isWhole() && Date.now() < deadline) {
        await pause(200);
        stored.set(name, await resultsIn(rig, name, span));
      }
    }
    audited = span;
  });

  verdict("every slot has exactly one stored result", () => {
    const problems = checks.flatMap(({ name, cron }) =>
      slotProblems(stored.get(name)!.map(slotOf), cron ? 1000 : 2000, audited).map(
        (each) => `${name}: ${each}`,
      ),
    );
    expect(problems.sort((a, b) => a.split(": ")[1]!.localeCompare(b.split(": ")[1]!)).slice(0, 50)).toEqual(
      [],
    );
  });

  verdict("a slot that could not run is recorded as missed, with the reason", () => {
    const unserved = stored.get("unserved")!.map(({ missed, summary }) => `${missed}: ${summary}`);
    expect(unserved).toContain("no_agent: no agent is enrolled in partition empty");
    expect(missedIn("unserved")).toHaveLength(unserved.length);
    expect(missedIn(PINNED.name)).toContainEqual(
      expect.objectContaining({
        status: "UNKNOWN",
        missed: "no_agent",
        summary: "no agent: the check is pinned to east, which is offline",
      }),
    );
  });

  verdict("no other slot was missed, unless NATS was without a leader for longer than it could wait", () => {
    const isExcused = ({ name, missed, steps }: ReturnType<typeof missedIn>[number]) =>
      name === "unserved" ||
      (name === PINNED.name && steps.includes("kill agent")) ||
      // An election takes 4 to 9 s, and the scheduler catches up on 8.
      ((missed === "expired" || missed === "scheduler_down") && steps.includes("kill NATS leader"));
    const missed = checks.flatMap(({ name }) => missedIn(name));
    const unexcused = missed.filter((each) => !isExcused(each)).sort((a, b) => slotOf(a) - slotOf(b));
    expect(
      unexcused.slice(0, 50).map((each) => `${each.scheduled_at} ${each.name}: ${each.summary}`),
    ).toEqual([]);
  });

  verdict("the branch ran its checks while it was cut off, and they are stored with their true times", () => {
    expect(cut.to - cut.from).toBeGreaterThan(duplicateWindowMs);
    for (const { name } of checks.filter(({ partition }) => partition === "branch")) {
      const offline = stored
        .get(name)!
        .filter((each) => slotOf(each) > cut.from && slotOf(each) < cut.to - WINDOW_MS);
      const isTrue = ({ backfilled, started_at }: Result) => backfilled && Date.parse(started_at!) < cut.to;
      expect(offline.filter((each) => !isTrue(each))).toEqual([]);
      expect(offline.length).toBeGreaterThan(50);
    }
    expect(stored.get(WITHIN_CUT)!.filter(({ status }) => status === "CRITICAL").length).toBeGreaterThan(30);
  });

  verdict("every outage was notified once, but for the one that ended while the link was cut", async () => {
    const subjects = [...OUTAGES, BEFORE_CUT, BEYOND_CUT, "agent-lost branch"];
    await Promise.allSettled(subjects.map((subject) => stage.pager.hears("resolved", subject)));
    const once = Object.fromEntries(subjects.map((subject) => [subject, ["firing", "resolved"]]));
    for (const channel of CHANNELS) expect(stage.pager.told(channel)).toEqual(once);

    // A request is repeated, under its key, only if its sender could not note the answer.
    const mayRepeat = (at: number) => timeline.stepsAt(at).some((name) => /notifier|PostgreSQL/.test(name));
    expect(stage.pager.repeatedAt.filter((at) => !mayRepeat(at)).map((at) => new Date(at))).toEqual([]);
  });

  verdict("the API answered unless an engine was away, and no acknowledged write was lost", async () => {
    const { failures, created, answers } = stage.visitor;
    const isExcused = ({ at, what }: (typeof failures)[number]) =>
      timeline
        .stepsAt(at)
        .some(
          (name) =>
            /kill (NATS|PostgreSQL)/.test(name) ||
            servicesKilledIn(name).includes("api") ||
            (name === "kill ClickHouse" && what === "read results") ||
            (servicesKilledIn(name).includes("inventory") && what === "write"),
        );
    expect(
      failures.filter((each) => !isExcused(each)).map((each) => ({ ...each, at: new Date(each.at) })),
    ).toEqual([]);
    expect(answers()).toBeGreaterThan(100);

    const { results } = await rig.call(devices.actions.list, { limit: 10_000 });
    expect(results.map(({ ip }) => ip)).toEqual(expect.arrayContaining(created));
    expect(created.length).toBeGreaterThan(10);
  });

  verdict("every flow is stored once, in the single rows and in each rollup", async () => {
    const { sent } = stage.exporter;
    const totalsOf = (table: string) =>
      onClickHouse(
        rig.engines.clickhouse.url,
        `SELECT toFloat64(sum(weight)) AS flows, toFloat64(sum(bytes_out)) AS bytes FROM ${table}`,
      );
    const rollups = FLOW_SUMMARIES.choices.flatMap(({ tables }) => tables.map(([name]) => name));
    for (const table of ["flows", ...rollups]) {
      const hasAll = async () => (await totalsOf(table))[0].flows >= sent.flows;
      await waitFor(`the last flows in ${table}`, hasAll).catch(() => undefined);
      expect([table, await totalsOf(table)]).toEqual([table, [sent]]);
    }
    expect(sent.flows).toBeGreaterThan(20_000);
  });

  verdict("no process ended by itself, or logged an error", () => {
    expect(rig.members.flatMap(({ crashes }) => crashes)).toEqual([]);
    const errors = rig.members.flatMap(({ name, lines }) =>
      lines.flatMap(({ text }) => (/^[\d:]+ (error|fatal)/.test(text) ? `${name}: ${text}` : [])),
    );
    expect(errors).toEqual([]);
  });
});

import { z } from "zod";
import type { RuleOf, RuleSpec } from "../../../shared/contracts/alert-rules.ts";
import { durationMs, formatDuration } from "../../../shared/contracts/duration.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import { agentMatcher } from "../config/matchers.ts";
import { labelsOfCheck } from "../../../shared/check-labels.ts";
import type { Instance } from "../instances.ts";
import { listsOf, type Ask } from "./ask.ts";
import type { Presence } from "./roster.ts";
import { someOf } from "./row-labels.ts";
import { MAX_CHECKS, intervalMsOf, runningChecks, type RunningCheck } from "./running-checks.ts";

type Rule = RuleOf<"no_data">;

/** `watched` says that an `agent_status` rule tells of its loss. */
export type WatchedAgent = Presence & Readonly<{ watched: boolean }>;
type Surroundings = Readonly<{ agents: () => Promise<WatchedAgent[]>; startedAt: number }>;

/** The names of the checks that, within their windows, gave data; gave any result; and lacked an agent. */
export type Heard = Readonly<Record<"data" | "result" | "noAgent", Set<string>>>;

/** From the end of a probe to its stored result. */
const STORING_MS = 5000;
/** From a slot to its stored result, with a probe that takes its usual timeout. */
const ARRIVAL_MS = 10_000 + STORING_MS;

const tally = z.object({ service_name: z.string(), missed: z.string().nullable(), data: z.number() });

export function watchedBy(rules: readonly RuleSpec[], agents: readonly Presence[]): WatchedAgent[] {
  const matchers = rules.flatMap((rule) => (rule.type === "agent_status" ? agentMatcher(rule.match) : []));
  return agents.map((agent) => ({ ...agent, watched: matchers.some((matches) => matches(agent)) }));
}

/** A probe may take its whole interval, so the newest stored slot of a sound check can be two intervals old. */
export function silenceMsOf(rule: Rule, check: RunningCheck): number {
  return Math.max(durationMs(rule.window), 2 * intervalMsOf(check) + STORING_MS);
}

export function silentCheck(rule: Rule, check: RunningCheck): Instance {
  const what = rule.metric ?? "data";
  return {
    key: `check ${check.name}`,
    title: `No ${what} from ${check.name}`,
    description: `${check.name} has given no ${what} for ${formatDuration(silenceMsOf(rule, check))}`,
    labels: labelsOfCheck(check),
  };
}

/**
 * A target that is down still gives a result. Where there is none the fault lies with the agents or the core,
 * so the `silent` checks of a partition are one alert: the check's own, if the rule `covers` no other there.
 */
export function silentPartition(
  rule: Rule,
  partition: string,
  covers: readonly RunningCheck[],
  silent: readonly RunningCheck[],
): Instance {
  if (covers.length === 1 && covers[0]) return silentCheck(rule, covers[0]);
  const names = someOf(silent.map(({ name }) => name));
  return {
    key: `partition ${partition}`,
    title: `No data from checks of partition ${partition}`,
    description: `No result from ${silent.length} of ${covers.length} checks: ${names}`,
    labels: { partition },
    value: silent.length,
  };
}

/** A target that waits its turn among those that time out is known to be down, and not silent. */
export function isHeard(missed: string | null): boolean {
  return missed === null || missed === "slow_target";
}

/** Counts results by check, and by why they were missed. */
export function tallyQuery(rule: Rule, names: string, time: string): string {
  const counted = rule.metric === undefined ? "" : `metrics.${rule.metric}`;
  return `in:services service_name:${names} ${time} stats:"count(${counted}) as data by service_name, missed"`;
}

export async function tallies(ask: Ask, query: string): Promise<z.output<typeof tally>[]> {
  return z.array(tally).parse((await ask({ query, limit: MAX_PAGE_SIZE })).results);
}

async function listen(rule: Rule, ask: Ask, checks: readonly RunningCheck[]): Promise<Heard> {
  const heard: Heard = { data: new Set(), result: new Set(), noAgent: new Set() };
  for (const [silenceMs, some] of Map.groupBy(checks, (check) => silenceMsOf(rule, check))) {
    const time = `time:last_${Math.ceil(silenceMs / 1000)}s`;
    for (const names of listsOf(some.map(({ name }) => name))) {
      for (const { service_name, missed, data } of await tallies(ask, tallyQuery(rule, names, time))) {
        if (missed === "no_agent") heard.noAgent.add(service_name);
        if (isHeard(missed)) heard.result.add(service_name);
        if (isHeard(missed) && data > 0) heard.data.add(service_name);
      }
    }
  }
  return heard;
}

/** Whether a loss that `agent_status` tells of explains why a check has not run. `agents` are its partition's. */
function isExplained(check: RunningCheck, agents: readonly WatchedAgent[], heard: Heard): boolean {
  const own = agents.filter(({ name }) => check.agent === null || check.agent === name);
  // One that is back may not have had the check's next slot yet.
  const away = own.filter(({ online, forMs }) => !online || forMs < intervalMsOf(check) + ARRIVAL_MS);
  return away.some(({ watched }) => watched) && (away.length === own.length || heard.noAgent.has(check.name));
}

export function silences(
  rule: Rule,
  checks: readonly RunningCheck[],
  heard: Heard,
  { agents, startedAt, now }: Readonly<{ agents: readonly WatchedAgent[]; startedAt: number; now: number }>,
): Instance[] {
  const agentsIn = Map.groupBy(agents, ({ partition }) => partition);
  return [...Map.groupBy(checks, ({ partition }) => partition)].flatMap(([partition, covered]) => {
    const quiet = covered.filter(
      (check) =>
        !heard.data.has(check.name) && now - Date.parse(check.active_since) >= silenceMsOf(rule, check),
    );
    const own = quiet.map((check) => ({
      ...silentCheck(rule, check),
      holding: !heard.result.has(check.name),
    }));
    const silent = quiet.filter(({ name }) => !heard.result.has(name));
    if (silent.length === 0) return own;

    const unexplained = silent.filter((check) => !isExplained(check, agentsIn.get(partition) ?? [], heard));
    const together = {
      ...silentPartition(rule, partition, covered, silent),
      holding: unexplained.length === 0,
      // The silence may be the core's own, until the check has had a slot since it started.
      waiting: unexplained.every((check) => now - startedAt < intervalMsOf(check) + ARRIVAL_MS),
    };
    return rule.metric === undefined || covered.length === 1 ? [together] : [together, ...own];
  });
}

export async function evaluateNoData(
  rule: Rule,
  ask: Ask,
  { agents, startedAt }: Surroundings,
): Promise<Instance[]> {
  const { checks, more } = await runningChecks(ask, `${rule.match ?? ""} !has:cron`);
  if (more)
    throw new Error(`it covers more than ${MAX_CHECKS.toLocaleString("en")} checks; narrow its match`);
  const now = Date.now();
  const heard = await listen(rule, ask, checks);
  return silences(rule, checks, heard, { agents: await agents(), startedAt, now });
}

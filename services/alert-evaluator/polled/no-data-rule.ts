import { z } from "zod";
import type { RuleOf } from "../../../shared/contracts/alert-rules.ts";
import { durationMs, formatDuration } from "../../../shared/contracts/duration.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import type { Instance } from "../instances.ts";
import type { Presence } from "./agent-rule.ts";
import { listsOf, type Ask } from "./ask.ts";
import {
  MAX_CHECKS,
  intervalMsOf,
  labelsOfCheck,
  runningChecks,
  type RunningCheck,
} from "./running-checks.ts";

type Rule = RuleOf<"no_data">;
type Surroundings = Readonly<{ agents: () => Promise<Presence[]>; startedAt: number }>;

/** From a slot to its stored result, with a probe that takes its usual timeout. */
const ARRIVAL_MS = 15_000;

const tally = z.object({ service_name: z.string(), missed: z.string().nullable(), data: z.number() });

export function silenceMsOf(rule: Rule, check: RunningCheck): number {
  return Math.max(durationMs(rule.window), 2 * intervalMsOf(check));
}

export function noDataInstance(rule: Rule, check: RunningCheck): Instance {
  const what = rule.metric ?? "data";
  return {
    key: check.name,
    title: `No ${what} from ${check.name}`,
    description: `${check.name} has given no ${what} for ${formatDuration(silenceMsOf(rule, check))}`,
    labels: labelsOfCheck(check),
  };
}

/** Counts results by check, and by why they were missed. */
export function tallyQuery(rule: Rule, names: string, time: string): string {
  const counted = rule.metric === undefined ? "" : `metrics.${rule.metric}`;
  return `in:services service_name:${names} ${time} stats:"count(${counted}) as data by service_name, missed"`;
}

export async function tallies(ask: Ask, query: string): Promise<z.output<typeof tally>[]> {
  return z.array(tally).parse((await ask({ query, limit: MAX_PAGE_SIZE })).results);
}

export async function evaluateNoData(
  rule: Rule,
  ask: Ask,
  { agents, startedAt }: Surroundings,
): Promise<Instance[]> {
  const { checks, more } = await runningChecks(ask, `${rule.match ?? ""} !has:cron`);
  if (more)
    throw new Error(`it covers more than ${MAX_CHECKS.toLocaleString("en")} checks; narrow its match`);

  const heard = new Set<string>();
  const unserved = new Set<string>();
  const now = Date.now();
  for (const [silenceMs, some] of Map.groupBy(checks, (check) => silenceMsOf(rule, check))) {
    const time = `time:last_${Math.ceil(silenceMs / 1000)}s`;
    for (const names of listsOf(some.map(({ name }) => name))) {
      for (const { service_name, missed, data } of await tallies(ask, tallyQuery(rule, names, time))) {
        if (missed === "no_agent") unserved.add(service_name);
        else if (missed === null && data > 0) heard.add(service_name);
      }
    }
  }

  const online = (await agents()).filter(({ state }) => state === "online");
  const serving = new Set(online.flatMap(({ name, partition }) => [partition, `${partition}/${name}`]));
  const hasAgent = ({ name, partition, agent }: RunningCheck): boolean =>
    !unserved.has(name) && serving.has(agent === null ? partition : `${partition}/${agent}`);
  const isNew = (check: RunningCheck): boolean =>
    now - Date.parse(check.active_since) < silenceMsOf(rule, check);
  // The silence may be the core's own, until each check has had a slot since it started.
  const hadSlot = (check: RunningCheck): boolean => now - startedAt > intervalMsOf(check) + ARRIVAL_MS;

  return checks
    .filter((check) => !heard.has(check.name) && !isNew(check))
    .map((check) => ({ ...noDataInstance(rule, check), holding: !hasAgent(check) || !hadSlot(check) }));
}

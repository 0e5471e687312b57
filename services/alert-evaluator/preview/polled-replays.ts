import { z } from "zod";
import { getOrAdd } from "../../../shared/collections.ts";
import type { RuleOf } from "../../../shared/contracts/alert-rules.ts";
import { durationMs, formatDuration } from "../../../shared/contracts/duration.ts";
import { agentMatcher } from "../config/matchers.ts";
import type { Instance } from "../instances.ts";
import { lostAgents, type Presence } from "../polled/agent-rule.ts";
import { askAll, between, iso, type Ask } from "../polled/ask.ts";
import { COUNT_COLUMN, countEvents, eventInstance, groupColumns } from "../polled/event-rule.ts";
import { evaluateQuery, settingsOf } from "../polled/query-rule.ts";
import { keyOf } from "../polled/row-labels.ts";
import { MAX_EVENTS, instant, noteCutOff, stateChanges } from "./history.ts";
import type { Replay } from "./timeline.ts";

const MAX_QUERY_RUNS = 96;
/** Each costs a look at all the agents of its partition. */
const MAX_AGENT_CHANGES = 2000;

const moment = z.looseObject({ time: instant, [COUNT_COLUMN]: z.number() });

export async function replayEvents(rule: RuleOf<"event">, ask: Ask, replay: Replay): Promise<void> {
  const { timeline, from, to } = replay;
  const windowMs = durationMs(rule.window);
  const query = `${countEvents(rule, between(from - windowMs, to), [...(rule.by ?? []), "time"])} sort:time:desc`;
  const { rows, columns, more } = await askAll(ask, query, MAX_EVENTS, (row) => moment.parse(row));
  if (more) noteCutOff(replay, "events", MAX_EVENTS, rows.at(-1)?.time ?? from);
  const by = groupColumns(columns).slice(0, -1);

  for (const [key, moments] of Map.groupBy(rows, (row) => keyOf(row, by))) {
    // Each event enters the window, and leaves it again.
    const steps = moments
      .flatMap((row) => [
        { time: row.time, change: row[COUNT_COLUMN], row },
        { time: row.time + windowMs, change: -row[COUNT_COLUMN], row },
      ])
      .filter(({ time }) => time <= to)
      .sort((one, other) => one.time - other.time || other.change - one.change);
    let count = 0;
    for (const { time, change, row } of steps) {
      count += change;
      if (count >= rule.count) timeline.holds(time, eventInstance(rule, row, by, count));
      else timeline.clears(time, key);
    }
  }
}

export async function replayQuery(rule: RuleOf<"query">, ask: Ask, replay: Replay): Promise<void> {
  const { timeline, notes, from, to } = replay;
  if (settingsOf(rule).time === undefined) {
    notes.add(
      "The query has no `time:`, so it cannot be asked about the past. These would fire if nothing changed.",
    );
    timeline.changes(to - durationMs(rule.for), [], await evaluateQuery(rule, ask));
    return;
  }
  const everyMs = durationMs(rule.every);
  const stepMs = Math.max(everyMs, Math.ceil((to - from) / MAX_QUERY_RUNS / 1000) * 1000);
  if (stepMs > everyMs)
    notes.add(`The query was run every ${formatDuration(stepMs)}, so it can miss what is briefer.`);
  notes.add(
    "Only `time:` goes back. Entities that keep no history, such as checks and devices, read as they do now.",
  );

  let before: Instance[] = [];
  for (let time = from + ((to - from) % stepMs); time <= to; time += stepMs) {
    const after = await evaluateQuery(rule, ask, iso(time));
    timeline.changes(time, before, after);
    before = after;
  }
}

export async function replayAgents(
  rule: RuleOf<"agent_status">,
  ask: Ask,
  replay: Replay,
  now: readonly Presence[],
): Promise<void> {
  const matches = agentMatcher(rule.match);
  const { changes, since } = await stateChanges(ask, "log_name:agent", replay, MAX_AGENT_CHANGES);
  const partitions = new Map<string, Map<string, Presence>>();
  const agentsOf = (partition: string): Map<string, Presence> =>
    getOrAdd(partitions, partition, () => new Map());
  const put = (name: string, partition: string, state: string | null): void => {
    if (state !== "online" && state !== "offline") agentsOf(partition).delete(name);
    else agentsOf(partition).set(name, { name, partition, state: state === "online" ? state : "lost" });
  };
  const lostIn = (partition: string): Instance[] => lostAgents([...agentsOf(partition).values()], matches);

  // Undoing each change, from the newest back, gives how things stood at the start.
  for (const { name, partition, state } of now) put(name, partition, state === "online" ? state : "offline");
  for (const { name, partition, previous_state } of changes.toReversed())
    put(name, partition, previous_state);

  for (const partition of partitions.keys()) replay.timeline.changes(since, [], lostIn(partition));
  for (const { time, name, partition, state } of changes) {
    const before = lostIn(partition);
    put(name, partition, state);
    replay.timeline.changes(time, before, lostIn(partition));
  }
}

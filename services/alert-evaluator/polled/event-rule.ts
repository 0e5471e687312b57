import type { RuleOf } from "../../../shared/contracts/alert-rules.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import type { QueryResult } from "../../../shared/contracts/query.ts";
import type { Instance } from "../instances.ts";
import type { Ask, Row } from "./ask.ts";
import { keyOf, labelsOf, textOf, titleOf } from "./row-labels.ts";

export const COUNT_COLUMN = "event_count";
/** The newest events give their messages to the alerts that they belong to. */
const SAMPLES = 100;

type Rule = RuleOf<"event">;

function matching(rule: Rule, time: string): string {
  return `${rule.match} in:events !log_name:alert ${time}`;
}

export function countEvents(rule: Rule, time: string, by: readonly string[]): string {
  return `${matching(rule, time)} stats:"count() as ${COUNT_COLUMN}${by.length > 0 ? ` by ${by.join(", ")}` : ""}"`;
}

/** The names under which a result has the fields of `by`, which may be aliases. */
export function groupColumns(columns: QueryResult["columns"]): string[] {
  return columns.filter(({ role }) => role === "key").map(({ name }) => name);
}

export function eventInstance(rule: Rule, group: Row, by: readonly string[], count: number): Instance {
  return {
    key: keyOf(group, by),
    title: titleOf(rule.name, group, by),
    description: `${count} ${count === 1 ? "event" : "events"} within ${rule.window}`,
    labels: labelsOf("events", group, by),
    value: count,
  };
}

export async function evaluateEvents(rule: Rule, ask: Ask): Promise<Instance[]> {
  // Relative, so that the window ends when the query has its turn.
  const time = `time:last_${Math.ceil(durationMs(rule.window) / 1000)}s`;
  const { results, columns } = await ask({
    query: `${countEvents(rule, time, rule.by ?? [])} having:${COUNT_COLUMN}>=${rule.count}`,
    limit: MAX_PAGE_SIZE,
  });
  if (results.length === 0) return [];

  const by = groupColumns(columns);
  const newest = await ask({ query: matching(rule, time), limit: by.length > 0 ? SAMPLES : 1 });
  const messages = new Map(
    newest.results.toReversed().map((row) => [keyOf(row, by), textOf(row.message, 1024)]),
  );
  return results.map((group) => {
    const instance = eventInstance(rule, group, by, Number(group[COUNT_COLUMN]));
    const message = messages.get(instance.key);
    return message ? { ...instance, description: `${instance.description}; the last: ${message}` } : instance;
  });
}

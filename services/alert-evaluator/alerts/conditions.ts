import { z } from "zod";
import type { RuleOf } from "../../../shared/contracts/alert-rules.ts";
import { labelsOfCheck } from "../../../shared/check-labels.ts";
import { instance, type Instance } from "../instances.ts";
import type { Problem } from "../problems.ts";
import type { Signal } from "../signals.ts";
import type { Blame, Failure } from "./failures.ts";
import { plural } from "../../../shared/contracts/plural.ts";

const MAX_LISTED = 25;

/** What is wrong, as one rule sees it. Its key tells it from the rule's others. */
export const condition = instance.extend({
  since: z.number(),
  /** The failed dependency that explains it. */
  cause: z.string().optional(),
  /** It fires at once, and never counts as flapping. */
  urgent: z.boolean().optional(),
});
export type Condition = z.output<typeof condition>;

export function keyOfCheck(id: number): string {
  return `check:${id}`;
}

/** The key of a check's problem begins with the check's, and then has a slash. */
export function keyOfProblem(checkId: number, id: string): string {
  return id === "" ? keyOfCheck(checkId) : `${keyOfCheck(checkId)}/${id}`;
}

/** A poll is named after an address, which says little to the person who is woken. */
function nameOf({ name, type, hostname }: Failure["check"]): string {
  return type === "snmp_device" && hostname ? `${hostname} (${name})` : name;
}

function whoSawIt({ status, failing_from, passing_from }: Failure): string {
  const failing = failing_from.join(", ");
  if (passing_from.length === 0)
    return failing_from.length > 1 ? `seen from ${failing}` : `seen from ${failing} alone`;
  return `${status === "CRITICAL" ? "unreachable" : status} from ${failing}, but OK from ${passing_from.join(", ")}`;
}

function behindOf(blame: Blame): string {
  const names = (blame.kind === "own" && blame.behind?.toSorted()) || [];
  if (names.length === 0) return "";
  const more = names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : "";
  return `. Unreachable behind it: ${names.slice(0, MAX_LISTED).join(", ")}${more}`;
}

export function failureCondition(failure: Failure, found: Problem, blame: Blame): Condition {
  const { check, failing_from, passing_from } = failure;
  const { id, status, summary, since, urgent } = found;
  const where = passing_from.length > 0 ? ` from ${failing_from.join(", ")}` : "";
  const behind =
    blame.kind === "own" && blame.behind ? `, with ${plural(blame.behind.length, "device")} behind it` : "";
  return {
    key: keyOfProblem(check.id, id),
    title: `${nameOf(check)} is ${status}${id && ` (${id})`}${where}${behind}`,
    description: `${summary} (${whoSawIt(failure)})${behindOf(blame)}`,
    labels: { ...labelsOfCheck(check), ...(id && { condition: id }) },
    since,
    ...(urgent && { urgent }),
    ...(blame.kind === "caused" && { cause: blame.cause }),
    ...(blame.kind === "waiting" && { waiting: true }),
  };
}

export function metricCondition(
  rule: RuleOf<"metric">,
  signal: Extract<Signal, { kind: "metric" }>,
): Condition {
  const { check, value, zone, slot } = signal;
  const isAbove = rule.above !== undefined && value >= (rule.below ?? -Infinity);
  const limit = isAbove ? `above ${rule.above ?? ""}` : `below ${rule.below ?? ""}`;
  return {
    key: keyOfCheck(check.id),
    title: `${rule.metric} of ${nameOf(check)} is ${limit}`,
    description: `${rule.metric} is ${value} on ${check.target}`,
    labels: labelsOfCheck(check),
    value,
    since: slot,
    holding: zone === "holding",
  };
}

/** Its texts come from rows of any entity, and PostgreSQL takes neither NUL nor half a surrogate pair. */
export function polledCondition(found: Instance, now: number): Condition {
  const clean = (text: string, length: number): string =>
    text.slice(0, length).replaceAll("\0", " ").toWellFormed();
  const labels = Object.entries(found.labels).map(([key, value]): [string, string] => [
    clean(key, 128),
    clean(value, 512),
  ]);
  return {
    ...found,
    key: clean(found.key, 1024),
    title: clean(found.title, 512),
    description: clean(found.description, 4096),
    labels: Object.fromEntries(labels),
    since: now,
  };
}

import { z } from "zod";
import type { RunResult } from "../../../shared/bus/results.ts";
import type { RuleOf } from "../../../shared/contracts/alert-rules.ts";
import { checkFacts, type CheckFacts } from "../../../shared/contracts/check-facts.ts";
import type { Memory } from "../memory.ts";
import { EMPTY_RULEBOOK, type Rulebook } from "../rulebook.ts";
import { zone, type Signal, type Zone } from "../signals.ts";

type Rule = RuleOf<"metric">;

/** The metric rules for which one check is not clear. */
export const breaches = z.object({
  check: checkFacts,
  slot: z.number(),
  rules: z.array(z.object({ rule: z.string(), metric: z.string(), zone, value: z.number() })),
});
export type Breaches = z.output<typeof breaches>;

export function zoneOf(
  { above, below, clear }: Pick<Rule, "above" | "below" | "clear">,
  value: number,
): Zone {
  if (value > (above ?? Infinity) || value < (below ?? -Infinity)) return "breach";
  if (clear === undefined) return "clear";
  return (above === undefined ? value < clear : value > clear) ? "holding" : "clear";
}

/** Between these, a metric breaches no rule at all. */
type QuietRange = Readonly<{ metric: string; least: number; most: number }>;

function quietRanges(book: Rulebook): QuietRange[] {
  const rules = book.metricRules.map(({ rule }) => rule);
  return [...Map.groupBy(rules, ({ metric }) => metric)].map(([metric, some]) => ({
    metric,
    least: Math.max(...some.map(({ below }) => below ?? -Infinity)),
    most: Math.min(...some.map(({ above }) => above ?? Infinity)),
  }));
}

/** Compares one tenant's metrics in one lane with its rules. A quiet result costs one comparison for each metric. */
export class MetricWatch {
  readonly breaches: Memory<Breaches>;
  readonly #send: (signal: Signal) => void;
  #book = EMPTY_RULEBOOK;
  #quiet: QuietRange[] = [];
  #covering = new WeakMap<CheckFacts, Rule[]>();

  constructor(saved: Memory<Breaches>, send: (signal: Signal) => void) {
    this.breaches = saved;
    this.#send = send;
  }

  /** Changed rules are tried on the last values at once. */
  use(book: Rulebook, now: number): void {
    if (book === this.#book) return;
    this.#book = book;
    this.#quiet = quietRanges(book);
    this.#covering = new WeakMap();
    for (const { check } of [...this.breaches.values()]) this.review(check.id, check, now, true);
  }

  needsFacts({ metrics }: RunResult): boolean {
    return this.#quiet.some(({ metric, least, most }) => {
      const value = metrics?.[metric];
      return value !== undefined && (value < least || value > most);
    });
  }

  see(result: RunResult, facts: CheckFacts | undefined): void {
    const known = this.breaches.size > 0 ? this.breaches.get(result.check_id) : undefined;
    const check = facts ?? known?.check;
    if (!check || result.slot <= (known?.slot ?? 0)) return;
    this.#judge(check, result.metrics ?? {}, result.slot, false);
    const after = this.breaches.get(check.id);
    if (after) after.slot = result.slot;
  }

  /** What the scheduler now says of a check; undefined if it was deleted or paused. */
  review(checkId: number, facts: CheckFacts | undefined, now: number, evenIfSame = false): void {
    const known = this.breaches.get(checkId);
    if (!known) return;
    if (facts) {
      const lastValues = Object.fromEntries(known.rules.map(({ metric, value }) => [metric, value]));
      if (evenIfSame || facts.rev > known.check.rev) this.#judge(facts, lastValues, now, true);
      return;
    }
    this.breaches.delete(checkId);
    for (const { rule, value } of known.rules) {
      this.#send({
        kind: "metric",
        rule,
        check: known.check,
        zone: "clear",
        value,
        slot: now,
        note: "the check was deleted or paused",
      });
    }
  }

  #judge(
    check: CheckFacts,
    metrics: Readonly<Record<string, number>>,
    slot: number,
    evenIfSame: boolean,
  ): void {
    const known = this.breaches.get(check.id);
    const before = known?.rules ?? [];
    const after: Breaches["rules"] = [];
    const signals: Signal[] = [];

    const covering = this.#rulesFor(check);
    for (const rule of covering) {
      const { name, metric } = rule;
      const last = before.find((each) => each.rule === name && each.metric === metric);
      // A result without the metric, as of a failed probe, says nothing of it.
      const value = Object.hasOwn(metrics, metric) ? metrics[metric] : last?.value;
      if (value === undefined) continue;
      const now = zoneOf(rule, value);
      if (!last && now !== "breach") continue;
      if (now !== "clear") after.push({ rule: name, metric, zone: now, value });
      if (now !== last?.zone || evenIfSame)
        signals.push({ kind: "metric", rule: name, check, zone: now, value, slot });
    }
    for (const { rule, metric, value } of before) {
      if (covering.some((each) => each.name === rule && each.metric === metric)) continue;
      signals.unshift({
        kind: "metric",
        rule,
        check,
        zone: "clear",
        value,
        slot,
        note: "the rule no longer covers it",
      });
    }

    if (signals.length === 0) {
      if (known) known.rules = after;
    } else if (after.length === 0) {
      this.breaches.delete(check.id);
    } else {
      this.breaches.set(check.id, { check, slot: known?.slot ?? slot, rules: after });
    }
    for (const signal of signals) this.#send(signal);
  }

  #rulesFor(check: CheckFacts): Rule[] {
    let rules = this.#covering.get(check);
    if (!rules) {
      rules = this.#book.metricRules.filter(({ covers }) => covers(check)).map(({ rule }) => rule);
      this.#covering.set(check, rules);
    }
    return rules;
  }
}

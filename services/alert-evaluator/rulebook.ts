import type { RuleOf, RuleSpec } from "../../shared/contracts/alert-rules.ts";
import type { CheckFacts } from "../../shared/contracts/check-facts.ts";
import type { WindowSpec } from "../../shared/contracts/muting.ts";
import type { Status } from "../../shared/contracts/probes.ts";
import { checkMatcher } from "./config/matchers.ts";

export type SilenceSpec = Readonly<{ id: string; match: string; ends_at: string }>;

export type RulebookContent = Readonly<{
  /** The enabled ones. */
  rules: readonly RuleSpec[];
  windows: readonly WindowSpec[];
  silences: readonly SilenceSpec[];
  defaultChannels: readonly string[];
}>;

type Selecting<Rule> = Readonly<{ rule: Rule; covers: (check: CheckFacts) => boolean }>;

/** One tenant's configuration, ready to be applied. It never changes: an edit makes a new one. */
export class Rulebook {
  readonly content: RulebookContent;
  readonly metricRules: readonly Selecting<RuleOf<"metric">>[];
  readonly #statusRules: readonly Selecting<RuleOf<"check_status">>[];
  readonly #byName: ReadonlyMap<string, RuleSpec>;

  constructor(content: RulebookContent) {
    const { rules } = content;
    const selecting = <Rule extends { match?: string }>(rule: Rule): Selecting<Rule> => ({
      rule,
      covers: checkMatcher(rule.match),
    });
    this.content = content;
    this.metricRules = rules.filter((rule) => rule.type === "metric").map(selecting);
    this.#statusRules = rules.filter((rule) => rule.type === "check_status").map(selecting);
    this.#byName = new Map(rules.map((rule) => [rule.name, rule]));
  }

  rule(name: string): RuleSpec | undefined {
    return this.#byName.get(name);
  }

  covers(rule: RuleOf<"check_status">, check: CheckFacts): boolean {
    return this.#statusRules.some((each) => each.rule === rule && each.covers(check));
  }

  rulesForFailure(check: CheckFacts, status: Status): RuleOf<"check_status">[] {
    const covering = this.#statusRules
      .filter(({ rule, covers }) => rule.statuses.some((each) => each === status) && covers(check))
      .map(({ rule }) => rule);
    const own = covering.filter(({ fallback }) => !fallback);
    return own.length > 0 ? own : covering;
  }

  channelsOf(rule: RuleSpec): readonly string[] {
    if (rule.channels) return rule.channels;
    if (rule.type !== "agent_status") return this.content.defaultChannels;
    // Whoever hears of every failing check must hear too when checks cannot run.
    const ofAllChecks = this.#statusRules.flatMap((each) =>
      each.rule.match === undefined ? (each.rule.channels ?? []) : [],
    );
    return [...new Set([...this.content.defaultChannels, ...ofAllChecks])];
  }
}

export const EMPTY_RULEBOOK = new Rulebook({ rules: [], windows: [], silences: [], defaultChannels: [] });

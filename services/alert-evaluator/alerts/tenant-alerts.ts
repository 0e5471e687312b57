import type { RuleOf } from "../../../shared/contracts/alert-rules.ts";
import type { Instance } from "../instances.ts";
import { problemsOf, type Problem } from "../problems.ts";
import type { Rulebook } from "../rulebook.ts";
import type { Signal } from "../signals.ts";
import {
  failureCondition,
  keyOfCheck,
  keyOfProblem,
  metricCondition,
  polledCondition,
} from "./conditions.ts";
import type { Failure, Failures } from "./failures.ts";
import type { Ledger } from "./ledger.ts";

const SWEEP_EVERY_MS = 60_000;

/** Joins one tenant's signals, failures and rules into alerts. It does no I/O, and is told the time. */
export class TenantAlerts {
  readonly failures: Failures;
  readonly ledger: Ledger;
  #book: Rulebook;
  #sweptAt = 0;
  /** What has been heard of since the last settling. */
  readonly #heard = new Set<string>();
  readonly #gone = new Set<number>();

  constructor(failures: Failures, ledger: Ledger, book: Rulebook, now: number) {
    this.failures = failures;
    this.ledger = ledger;
    this.#book = book;
    ledger.use(book, now);
  }

  get hasWork(): boolean {
    return this.failures.changed.size > 0 || this.ledger.hasWork;
  }

  use(book: Rulebook, now: number): void {
    if (book === this.#book) return;
    this.#book = book;
    this.ledger.use(book, now);
    for (const { check } of this.failures.failures.values()) this.failures.changed.add(check.id);
  }

  hear(signal: Signal, now: number): void {
    if (signal.kind === "acknowledged") {
      this.ledger.acknowledge(signal.alert_id, signal.by, signal.note, signal.at);
      return;
    }
    const id = "check" in signal ? signal.check.id : signal.check_id;
    const subject = signal.kind === "metric" ? `${signal.rule}/${id}` : String(id);
    // After a delay, a failure and its recovery arrive together. The first is judged as it stood at the time.
    if (this.#heard.has(subject)) this.settle(Math.min(now, signal.slot));
    this.#heard.add(subject);

    if (signal.kind === "failing") {
      this.failures.fail(signal, now);
    } else if (signal.kind === "metric") {
      const rule = this.#book.rule(signal.rule);
      if (rule?.type !== "metric") return;
      if (signal.zone === "clear") this.ledger.clear(rule.name, keyOfCheck(id), signal.note);
      else this.ledger.raise(rule, metricCondition(rule, signal), now);
    } else {
      if (signal.kind === "gone" && this.failures.failures.get(id)) this.#gone.add(id);
      this.failures.end(id, signal.slot);
    }
  }

  /** All that a rule which is evaluated on a schedule has found. */
  see(ruleName: string, instances: readonly Instance[], now: number): void {
    const rule = this.#book.rule(ruleName);
    if (!rule) return;
    const conditions = new Map(
      instances.map((each) => polledCondition(each, now)).map((each) => [each.key, each]),
    );
    for (const key of this.ledger.keysOf(ruleName))
      if (!conditions.has(key)) this.ledger.clear(ruleName, key);
    for (const each of conditions.values()) this.ledger.raise(rule, each, now);
  }

  /** `limit` bounds the work, and so the transaction that saves it. `hasWork` tells whether more is left. */
  settle(now: number, limit = Infinity): void {
    this.#heard.clear();
    this.failures.tick(now);
    for (const id of this.failures.changed.values().take(limit)) {
      this.failures.changed.delete(id);
      this.#judge(id, now);
    }
    this.ledger.settle(now, limit);

    if (now < this.#sweptAt + SWEEP_EVERY_MS) return;
    this.#sweptAt = now;
    this.failures.sweep(now);
    this.ledger.sweep(now);
  }

  #judge(id: number, now: number): void {
    const failure = this.failures.failures.get(id);
    const why = this.#gone.delete(id) && !failure ? "the check was deleted or paused" : undefined;
    const problems = new Map(
      (failure ? problemsOf(failure) : []).map((each) => [keyOfProblem(id, each.id), each]),
    );
    for (const key of [keyOfCheck(id), ...this.ledger.keysUnder(keyOfCheck(id))]) {
      if (!problems.has(key)) for (const { name } of this.#rulesWith(key)) this.ledger.clear(name, key, why);
    }
    if (failure) for (const [key, each] of problems) this.#raise(failure, each, key, now);
  }

  #rulesWith(key: string): RuleOf<"check_status">[] {
    return this.ledger.rulesWith(key).flatMap((name) => {
      const rule = this.#book.rule(name);
      return rule?.type === "check_status" ? rule : [];
    });
  }

  #raise(failure: Failure, problem: Problem, key: string, now: number): void {
    const rules = this.#book.rulesForFailure(failure.check, problem.status);
    for (const rule of this.#rulesWith(key).filter((each) => !rules.includes(each))) {
      if (!this.#book.covers(rule, failure.check)) {
        this.ledger.clear(rule.name, key, "the rule no longer covers it");
      } else if (
        rule.statuses.some((each) => each === problem.status) &&
        this.ledger.wasTold(rule.name, key)
      ) {
        // Another rule has taken over from a fallback. Whoever was told must not hear that it has recovered.
        rules.push(rule);
      } else {
        this.ledger.clear(rule.name, key);
      }
    }
    if (rules.length === 0) return;

    const found = failureCondition(failure, problem, this.failures.blame(failure, now));
    for (const rule of rules) this.ledger.raise(rule, found, now);
  }
}

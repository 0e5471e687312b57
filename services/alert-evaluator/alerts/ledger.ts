import { getOrAdd } from "../../../shared/collections.ts";
import type { RuleSpec } from "../../../shared/contracts/alert-rules.ts";
import type { Alert, AlertStatus } from "../../../shared/contracts/alerts.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { startsAlert } from "../instances.ts";
import type { Memory } from "../memory.ts";
import { EMPTY_RULEBOOK, type Rulebook } from "../rulebook.ts";
import { announce, groupOf, owed, type Group, type Outgoing } from "./announcements.ts";
import type { Condition } from "./conditions.ts";
import type { Failures } from "./failures.ts";
import { acknowledge, advance } from "./lifecycle.ts";
import { Muting } from "./muting.ts";
import { blameOfSymptom } from "./symptoms.ts";
import { conditionKeyOf, timeOf, track, type Tracked } from "./tracked.ts";

export type Transition = Readonly<{ alert: Alert; previous: AlertStatus | undefined; at: number }>;

/** What has to be written since the last time. */
export type Effects = Readonly<{
  alerts: Map<string, Alert>;
  transitions: Transition[];
  outgoing: Outgoing[];
}>;

type Gathering = Readonly<{ group: Group; sendAt: number; members: Set<Tracked> }>;

const MAX_FIRINGS_KEPT = 100;

/** A tenant's open alerts: one for each condition, with their timers and their groups. It does no I/O. */
export class Ledger {
  readonly tracked: Memory<Tracked>;
  /** When each condition fired lately, to tell flapping. */
  readonly firings: Memory<number[]>;
  #effects: Effects = { alerts: new Map(), transitions: [], outgoing: [] };

  readonly #failures: Failures;
  /** By rule, and then by the condition's own key. */
  readonly #open = new Map<string, Map<string, Tracked>>();
  /** The open alerts of plugins' problems, by the key of their check. */
  readonly #ofProblems = new Map<string, Set<Tracked>>();
  readonly #stale = new Set<Tracked>();
  readonly #dueAt = new Map<Tracked, number>();
  readonly #gatherings = new Map<string, Gathering>();
  #nextDue = Infinity;
  #book = EMPTY_RULEBOOK;
  #muting = new Muting(EMPTY_RULEBOOK.content, 0);

  constructor(saved: Memory<Tracked>, firings: Memory<number[]>, failures: Failures) {
    this.#failures = failures;
    this.tracked = saved;
    this.firings = firings;
    for (const state of saved.values()) if (state.alert.status !== "resolved") this.#index(state);
  }

  get hasWork(): boolean {
    return this.#stale.size > 0;
  }

  /** When `settle` is next needed, if nothing else happens. */
  get nextDue(): number {
    return Math.min(this.#nextDue, this.#muting.until);
  }

  use(book: Rulebook, now: number): void {
    this.#book = book;
    this.#muting = new Muting(book.content, now);
    for (const state of this.tracked.values()) this.#stale.add(state);
  }

  keysOf(rule: string): string[] {
    return [...(this.#open.get(rule)?.keys() ?? [])];
  }

  /** The keys of the open alerts for the problems of the check with this key. */
  keysUnder(key: string): string[] {
    return [...(this.#ofProblems.get(key) ?? [])].map((state) => this.#ownKey(state));
  }

  /** The rules that have an open alert under this key. */
  rulesWith(key: string): string[] {
    return [...this.#open].flatMap(([rule, ofRule]) => (ofRule.has(key) ? rule : []));
  }

  wasTold(rule: string, key: string): boolean {
    return (this.#open.get(rule)?.get(key)?.told.length ?? 0) > 0;
  }

  raise(rule: RuleSpec, found: Condition, now: number): void {
    let state = this.#open.get(rule.name)?.get(found.key);
    if (state && state.alert.source_type !== rule.type) {
      this.#advance(state, now);
      state = undefined;
    }
    if (state) {
      // It has held since it was first true, whatever its details have done.
      const next = { ...found, since: state.condition?.since ?? found.since };
      if (JSON.stringify(next) === JSON.stringify(state.condition)) return;
      Object.assign(state, { condition: next, ended: undefined });
    } else if (!startsAlert(found)) {
      return;
    } else {
      state = track(rule, found, now);
      this.#index(state);
    }
    this.#touch(state);
  }

  /** `why` is for a condition that did not clear by itself. */
  clear(rule: string, key: string, why?: string): void {
    const state = this.#open.get(rule)?.get(key);
    if (state && (state.condition !== null || why !== undefined))
      this.#touch(Object.assign(state, { condition: null, ended: why }));
  }

  acknowledge(id: string, by: string, text: string, at: number): void {
    const state = this.tracked.get(id);
    if (!state) return;
    this.#change(state, at, () => acknowledge(state, by, text, at));
    this.#stale.add(state);
  }

  /** Brings up to `limit` alerts up to date, and sends what is due. */
  settle(now: number, limit = Infinity): void {
    if (now >= this.#muting.until) this.use(this.#book, now);
    if (now >= this.#nextDue) {
      this.#nextDue = Infinity;
      for (const [state, at] of this.#dueAt) {
        if (at <= now) this.#stale.add(state);
        else this.#nextDue = Math.min(this.#nextDue, at);
      }
    }
    for (const state of this.#stale.values().take(limit)) this.#advance(state, now);

    for (const [key, { group, sendAt, members }] of this.#gatherings) {
      if (sendAt > now) {
        this.#nextDue = Math.min(this.#nextDue, sendAt);
        continue;
      }
      this.#gatherings.delete(key);
      this.#effects.outgoing.push(...announce(group, [...members], this.#book, now));
      for (const state of members) {
        state.send_at = undefined;
        this.#save(state, now);
        this.#advance(state, now);
      }
    }
  }

  sweep(now: number): void {
    for (const [key, times] of this.firings.entries()) {
      const rule = this.#book.rule(key.slice(0, key.indexOf("/")));
      if (!rule || (times.at(-1) ?? 0) < now - durationMs(rule.flap_window)) this.firings.delete(key);
    }
  }

  takeEffects(): Effects {
    const effects = this.#effects;
    this.#effects = { alerts: new Map(), transitions: [], outgoing: [] };
    return effects;
  }

  #advance(state: Tracked, now: number): void {
    const { alert: shown } = state;
    const named = this.#book.rule(shown.rule);
    const rule = named?.type === shown.source_type ? named : undefined;
    this.#stale.delete(state);
    this.#dueAt.delete(state);

    let due = Infinity;
    this.#change(state, now, () => {
      due = advance(state, {
        now,
        rule,
        muting: this.#muting,
        blameOfSymptom: (of) => blameOfSymptom(this.#failures, this.#book, of, shown.labels.check, now),
        countFiring: (of) => this.#countFiring(shown, of, now),
      });
      const { news, next } = owed(state, this.#book, now);
      due = Math.min(due, next);
      if (news.length > 0) this.#gather(state, rule, now);
    });

    if (shown.status === "resolved") {
      this.#unindex(state);
      if (state.told.length === 0) this.tracked.delete(shown.id);
    } else if (due < Infinity) {
      this.#dueAt.set(state, due);
      this.#nextDue = Math.min(this.#nextDue, due);
    }
  }

  /** Saves what `work` changes, and nothing if it changes nothing. */
  #change(state: Tracked, now: number, work: () => void): void {
    const { alert: shown } = state;
    const [before, lastStep] = [JSON.stringify(state), shown.history.at(-1)];
    work();
    if (JSON.stringify(state) === before) return;
    this.#save(state, now);
    if (shown.history.length > 0 && shown.status !== lastStep?.status) {
      this.#effects.transitions.push({ alert: { ...shown }, previous: lastStep?.status, at: now });
    }
  }

  #save(state: Tracked, now: number): void {
    state.alert.updated_at = timeOf(now);
    this.tracked.set(state.alert.id, state);
    this.#effects.alerts.set(state.alert.id, state.alert);
  }

  #touch(state: Tracked): void {
    this.tracked.set(state.alert.id, state);
    this.#stale.add(state);
  }

  #gather(state: Tracked, rule: RuleSpec | undefined, now: number): void {
    const group = groupOf(state.alert, rule);
    const sendAt = state.send_at ?? now + durationMs(rule?.group_wait ?? "0s");
    const gathering = getOrAdd(this.#gatherings, group.key, () => ({
      group,
      sendAt,
      members: new Set<Tracked>(),
    }));
    gathering.members.add(state);
    state.send_at = gathering.sendAt;
  }

  #countFiring({ condition_key }: Alert, rule: RuleSpec, now: number): number {
    const recent = (this.firings.get(condition_key) ?? []).filter(
      (at) => at > now - durationMs(rule.flap_window),
    );
    this.firings.set(condition_key, [...recent, now].slice(-MAX_FIRINGS_KEPT));
    return recent.length + 1;
  }

  #ownKey({ alert: shown }: Tracked): string {
    return shown.condition_key.slice(conditionKeyOf(shown.rule, "").length);
  }

  /** Empty for any other alert. */
  #checkKeyOfProblem(state: Tracked): string {
    const key = state.alert.source_type === "check_status" ? this.#ownKey(state) : "";
    return key.slice(0, Math.max(0, key.indexOf("/")));
  }

  #index(state: Tracked): void {
    getOrAdd(this.#open, state.alert.rule, () => new Map<string, Tracked>()).set(this.#ownKey(state), state);
    const check = this.#checkKeyOfProblem(state);
    if (check) getOrAdd(this.#ofProblems, check, () => new Set<Tracked>()).add(state);
  }

  #unindex(state: Tracked): void {
    const ofRule = this.#open.get(state.alert.rule);
    if (ofRule?.get(this.#ownKey(state)) === state) ofRule.delete(this.#ownKey(state));
    if (ofRule?.size === 0) this.#open.delete(state.alert.rule);
    const check = this.#checkKeyOfProblem(state);
    const ofCheck = this.#ofProblems.get(check);
    if (ofCheck?.delete(state) && ofCheck.size === 0) this.#ofProblems.delete(check);
  }
}

import { z } from "zod";
import { getOrAdd } from "../../../shared/collections.ts";
import type { Memory } from "../memory.ts";
import { failingSignal, type FailingSignal } from "../signals.ts";

export const failure = failingSignal.extend({
  /** When this failure became news, by this node's clock. Only a parent's probe from after that clears the parent. */
  heard_at: z.number(),
  /** Its parents were found well after that. */
  verified: z.boolean(),
});
export type Failure = z.output<typeof failure>;

export const recovery = z.object({ slot: z.number(), name: z.string() });
export type Recovery = z.output<typeof recovery>;

/** Whether a failure is its own: yes; not known until its parents answer; or no, with the check that caused it. */
export type Blame = Readonly<{ kind: "own" } | { kind: "waiting" } | { kind: "caused"; cause: string }>;

export type Started = Readonly<{ slot: number; timeout_ms: number }> | null;
type Probe = Readonly<{ askedAt: number; slot: number; deadline: number }>;

/** Longer than any timeout, so that a result from during an outage cannot arrive after it is forgotten. */
const RECOVERY_KEPT_MS = 600_000;
/** Time for a check to come back after its parent: its interval, within these. */
const GRACE_MS = { least: 2000, most: 60_000 };
const ANSWER_MS = 10_000;

/** A tenant's confirmed failures, and which of them a failed dependency explains. */
export class Failures {
  readonly failures: Memory<Failure>;
  readonly recoveries: Memory<Recovery>;
  /** The checks whose failure, or its blame, may have changed. */
  readonly changed = new Set<number>();
  /** The checks to run now. `started` must hear how it went. */
  readonly wanted = new Set<number>();

  readonly #byName = new Map<string, Failure>();
  readonly #dependents = new Map<number, Set<number>>();
  readonly #probes = new Map<number, Probe>();
  /** For each parent, when the newest probe that it has answered was asked for. */
  readonly #answered = new Map<number, number>();
  readonly #recheckAt = new Map<number, number>();

  constructor(failures: Memory<Failure>, recoveries: Memory<Recovery>) {
    this.failures = failures;
    this.recoveries = recoveries;
    for (const each of failures.values()) this.#link(each);
  }

  named(check: string): Failure | undefined {
    return this.#byName.get(check);
  }

  fail(signal: FailingSignal, now: number): void {
    const { id } = signal.check;
    const before = this.failures.get(id);
    const isSame = before?.status === signal.status && !this.#recheckAt.has(id);
    const next = { ...signal, heard_at: isSame ? before.heard_at : now, verified: isSame && before.verified };
    this.#replace(id, next, signal.slot);
  }

  /** It is OK, deleted or paused. */
  end(id: number, slot: number): void {
    this.#replace(id, undefined, slot);
  }

  started(id: number, run: Started, now: number): void {
    this.wanted.delete(id);
    // It may take three runs in a row to settle whether a parent is down.
    const deadline = run ? now + 3 * run.timeout_ms + ANSWER_MS : now;
    if (this.#dependents.has(id)) this.#probes.set(id, { askedAt: now, slot: run?.slot ?? 0, deadline });
    if (!run) this.#hear(id, Infinity);
  }

  /** Lets time pass. */
  tick(now: number): void {
    // A parent that does not answer must not hide a failure for ever.
    for (const [id, { deadline }] of this.#probes) if (deadline <= now) this.#hear(id, Infinity);
    for (const [id, at] of this.#recheckAt) {
      if (at > now) continue;
      this.wanted.add(id);
      this.#recheckAt.set(id, now + (this.failures.get(id)?.check.timeout_ms ?? 0) + ANSWER_MS);
    }
  }

  sweep(now: number): void {
    for (const [key, { slot }] of this.recoveries.entries()) {
      if (slot < now - RECOVERY_KEPT_MS && !this.#dependents.has(Number(key))) this.recoveries.delete(key);
    }
  }

  blame(found: Failure, now: number): Blame {
    const { id, parents, interval_ms } = found.check;
    const root = this.#rootCause(found, new Set([id]));
    const recovered = parents
      .flatMap((parent) => this.recoveries.get(parent) ?? [])
      .find(({ slot }) => slot >= found.slot);

    if (root === undefined && recovered) {
      // This failure is from before its parent came back, so it must fail afresh.
      const graceMs = Math.min(Math.max(interval_ms ?? Infinity, GRACE_MS.least), GRACE_MS.most);
      getOrAdd(this.#recheckAt, id, () => now + graceMs);
    } else {
      this.#recheckAt.delete(id);
    }
    const cause = root ?? recovered?.name;
    if (cause !== undefined) return { kind: "caused", cause };
    if (found.verified || parents.length === 0) return { kind: "own" };

    const unheard = parents.filter((parent) => (this.#answered.get(parent) ?? -1) < found.heard_at);
    for (const parent of unheard) if (!this.#probes.has(parent)) this.wanted.add(parent);
    if (unheard.length > 0) return { kind: "waiting" };
    this.failures.set(id, Object.assign(found, { verified: true }));
    return { kind: "own" };
  }

  /** The topmost of the failed checks above this one. */
  #rootCause({ check }: Failure, seen: Set<number>): string | undefined {
    for (const id of check.parents) {
      const parent = this.failures.get(id);
      if (parent?.status === "CRITICAL" && !seen.has(id))
        return this.#rootCause(parent, seen.add(id)) ?? parent.check.name;
    }
    return undefined;
  }

  #replace(id: number, next: Failure | undefined, slot: number): void {
    const before = this.failures.get(id);
    if (before) this.#unlink(before, next);
    if (next) {
      this.failures.set(id, next);
      this.#link(next);
    } else if (before) {
      this.failures.delete(id);
      this.#recheckAt.delete(id);
      this.changed.add(id);
    }

    const [wasDown, isDown] = [before, next].map((each) => each?.status === "CRITICAL");
    if (before && wasDown && !isDown) this.recoveries.set(id, { slot, name: before.check.name });
    if (wasDown !== isDown) this.#touchBelow(id, new Set());
    this.#hear(id, slot);
  }

  #hear(id: number, slot: number): void {
    const probe = this.#probes.get(id);
    if (!probe || slot < probe.slot) return;
    this.#probes.delete(id);
    this.#answered.set(id, probe.askedAt);
    for (const child of this.#dependents.get(id) ?? []) this.changed.add(child);
  }

  #touchBelow(id: number, seen: Set<number>): void {
    for (const child of this.#dependents.get(id) ?? []) {
      if (seen.has(child)) continue;
      this.changed.add(child);
      this.#touchBelow(child, seen.add(child));
    }
  }

  #link(found: Failure): void {
    const { check } = found;
    this.#byName.set(check.name, found);
    for (const parent of check.parents)
      getOrAdd(this.#dependents, parent, () => new Set<number>()).add(check.id);
    this.changed.add(check.id);
  }

  #unlink({ check }: Failure, next: Failure | undefined): void {
    // A check that was deleted and made again has a new id.
    if (this.#byName.get(check.name)?.check.id === check.id) this.#byName.delete(check.name);
    for (const parent of check.parents.filter((each) => !next?.check.parents.includes(each))) {
      const children = this.#dependents.get(parent);
      children?.delete(check.id);
      if (children?.size !== 0) continue;
      this.#dependents.delete(parent);
      this.#probes.delete(parent);
      this.#answered.delete(parent);
    }
  }
}

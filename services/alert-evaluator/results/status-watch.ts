import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import type { RunResult } from "../../../shared/bus/results.ts";
import { checkFacts, type CheckFacts, type Confirmation } from "../../../shared/contracts/check-facts.ts";
import type { Memory } from "../memory.ts";
import { gistOf, problemsAfter, problemsAmong } from "../problems.ts";
import type { Signal } from "../signals.ts";
import { ballot, cast, giveUp, witnessesOf, type Outcome } from "./ballot.ts";

export const watch = z.object({
  check: checkFacts,
  ballot,
  /** When the open question is given up. */
  deadline: z.number(),
  /** What the last signal said, to tell whether there is news. */
  told: z.string(),
});
export type Watch = z.output<typeof watch>;

/** For a run to be dealt and its result to come back, on top of its timeout. */
const ANSWER_MS = 5000;
const MAX_REMEMBERED = 1_000_000;

/** Turns one tenant's results in one lane into confirmed failures and recoveries. */
export class StatusWatch {
  readonly watches: Memory<Watch>;
  readonly #send: (signal: Signal) => void;
  readonly #lastOk = new Map<number, number>();
  readonly #questions = new Map<number, Confirmation[]>();
  readonly #asking = new Set<number>();

  constructor(watches: Memory<Watch>, send: (signal: Signal) => void) {
    this.watches = watches;
    this.#send = send;
    for (const each of watches.values()) if (each.ballot.asking) this.#asking.add(each.check.id);
  }

  /** A result that is not OK comes with `facts`, unless its check is gone. */
  see(result: RunResult, facts: CheckFacts | undefined, now: number): void {
    const { check_id, status, summary, slot, trigger, agent = "" } = result;
    let found = this.watches.size > 0 ? this.watches.get(check_id) : undefined;
    if (status === "OK") {
      if (this.#lastOk.size >= MAX_REMEMBERED) this.#lastOk.clear();
      this.#lastOk.set(check_id, Math.max(slot, this.#lastOk.get(check_id) ?? 0));
    }
    if (!found) {
      if (status === "OK" && trigger === "confirm") this.#send({ kind: "ok", check_id, slot });
      // A late failure is over already.
      if (status === "OK" || !facts || slot <= (this.#lastOk.get(check_id) ?? 0)) return;
      found = { check: facts, ballot: { votes: [], agreed: "OK", since: slot }, deadline: 0, told: "" };
    }

    const earlier = found.ballot.votes.find((vote) => vote.agent === agent);
    const [before, problems] = [earlier?.status, problemsAfter(earlier?.problems, result)];
    const wasAsking = found.ballot.asking;
    let outcome = cast(found.ballot, { agent, status, summary, slot, ...(problems && { problems }) });
    // Failing again is a confirmation too: the second agent may have died, and in a backlog it cannot be asked.
    if (found.ballot.asking === "second" && before === status && slot > found.ballot.since)
      outcome = giveUp(found.ballot);
    const isDoubted = found.ballot.asking === "second" || found.ballot.asking === "again";
    if (isDoubted && problems?.some(({ urgent }) => urgent)) outcome = giveUp(found.ballot);
    // A check that just goes on failing is not written for each slot.
    const hasOtherProblems = gistOf(earlier?.problems) !== gistOf(problems);
    if (before !== status || wasAsking !== found.ballot.asking || hasOtherProblems)
      this.watches.set(check_id, found);
    if (facts) this.#adopt(found, facts);
    // A run outside the schedule was asked for by someone who wants to hear, even of no change.
    this.#follow(found, outcome, now, trigger !== "schedule");
  }

  /** Whether a failure is yet to be confirmed. */
  isInDoubt(checkId: number): boolean {
    const asking = this.watches.get(checkId)?.ballot.asking;
    return asking === "second" || asking === "again";
  }

  /** The runs to ask the scheduler for. */
  takeQuestions(): Confirmation[] {
    const questions = [...this.#questions.values()].flat();
    this.#questions.clear();
    return questions;
  }

  /** Nobody could be asked. */
  unanswerable(checkId: number, now: number): void {
    const found = this.watches.get(checkId);
    if (!found?.ballot.asking) return;
    this.watches.set(checkId, found);
    this.#follow(found, giveUp(found.ballot), now, true);
  }

  expire(now: number): void {
    for (const id of this.#asking)
      if ((this.watches.get(id)?.deadline ?? 0) <= now) this.unanswerable(id, now);
  }

  /** What the scheduler now says of a check; undefined if it was deleted or paused. */
  review(checkId: number, facts: CheckFacts | undefined, now: number): void {
    const found = this.watches.get(checkId);
    if (!found) return;
    if (facts) {
      if (this.#adopt(found, facts) && !found.ballot.asking) this.#report(found, false);
    } else {
      this.#forget(checkId);
      this.#send({ kind: "gone", check_id: checkId, slot: now });
    }
  }

  #adopt(found: Watch, facts: CheckFacts): boolean {
    if (facts.rev < found.check.rev || isDeepStrictEqual(facts, found.check)) return false;
    this.watches.set(facts.id, Object.assign(found, { check: facts, told: "" }));
    return true;
  }

  #follow(found: Watch, { ask, isSettled }: Outcome, now: number, evenIfSame: boolean): void {
    const { id, timeout_ms } = found.check;
    if (ask.length > 0) {
      found.deadline = now + timeout_ms + ANSWER_MS;
      this.#asking.add(id);
      this.#questions.set(
        id,
        ask.map((question) => ({ check_id: id, ...question })),
      );
    } else if (isSettled) {
      this.#asking.delete(id);
      this.#questions.delete(id);
      this.#report(found, evenIfSame);
    }
  }

  #report(found: Watch, evenIfSame: boolean): void {
    const { check, ballot: state } = found;
    const witnesses = witnessesOf(state);
    const [newest] = witnesses;
    if (state.agreed === "OK" || !newest) {
      this.#forget(check.id);
      this.#send({ kind: "ok", check_id: check.id, slot: newest?.slot ?? state.since });
      return;
    }

    const failing_from = witnesses.map(({ agent }) => agent).sort();
    const passing_from = state.votes.flatMap((vote) => (vote.status === "OK" ? vote.agent : [])).sort();
    const problems = problemsAmong(state.votes);
    const told =
      JSON.stringify([state.agreed, passing_from, passing_from.length > 0 && failing_from]) +
      gistOf(problems);
    if (told === found.told && !evenIfSame) return;
    this.watches.set(check.id, Object.assign(found, { told }));
    const { summary, slot } = newest;
    this.#send({
      kind: "failing",
      check,
      status: state.agreed,
      summary,
      since: state.since,
      slot,
      failing_from,
      passing_from,
      ...(problems && { problems }),
    });
  }

  #forget(checkId: number): void {
    this.watches.delete(checkId);
    this.#asking.delete(checkId);
    this.#questions.delete(checkId);
  }
}

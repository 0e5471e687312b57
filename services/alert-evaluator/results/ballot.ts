import { z } from "zod";
import { STATUS_RANK as RANK, status, type Status } from "../../../shared/contracts/probes.ts";
import { problem } from "../problems.ts";

const vote = z.object({
  agent: z.string(),
  status,
  summary: z.string(),
  slot: z.number(),
  problems: z.array(problem).optional(),
});
export type Vote = z.output<typeof vote>;

/** What the agents last said of one check that is not OK. */
export const ballot = z.object({
  votes: z.array(vote),
  /** What has been confirmed. */
  agreed: status,
  /** When the status that is, or is to be, agreed was first seen. */
  since: z.number(),
  /**
   * `second`: another agent is asked whether it fails there too. `again`: it does not, so the first is asked
   * whether it was a blip. `recovery`: one agent sees better, so those that saw the failure are asked.
   */
  asking: z.enum(["second", "again", "recovery"]).optional(),
});
export type Ballot = z.output<typeof ballot>;

export type Question = Readonly<{ on: string } | { not_on: string }>;
/** `isSettled` says that `agreed` stands on the newest votes, with no question open. */
export type Outcome = Readonly<{ ask: readonly Question[]; isSettled: boolean }>;

const WAIT: Outcome = { ask: [], isSettled: false };

function worstOf({ votes }: Ballot): Status {
  return votes.reduce<Status>((worst, each) => (RANK[each.status] > RANK[worst] ? each.status : worst), "OK");
}

/** Those who saw the worst, the newest first. */
export function witnessesOf(state: Ballot): Vote[] {
  const worst = worstOf(state);
  return state.votes.filter((each) => each.status === worst).sort((a, b) => b.slot - a.slot);
}

function settle(state: Ballot): Outcome {
  state.agreed = worstOf(state);
  state.asking = undefined;
  return { ask: [], isSettled: true };
}

function ask(state: Ballot, step: NonNullable<Ballot["asking"]>, questions: Question[]): Outcome {
  if (state.asking === step) return WAIT;
  state.asking = step;
  return { ask: questions, isSettled: false };
}

/**
 * Counts a result. A check is as bad as the worst that any agent last saw, since jobs go round-robin and a
 * target that one agent cannot reach would otherwise fail and recover with each turn.
 */
export function cast(state: Ballot, newest: Vote): Outcome {
  const before = worstOf(state);
  const earlier = state.votes.find(({ agent }) => agent === newest.agent);
  if (earlier && earlier.slot >= newest.slot) return WAIT;
  state.votes = [...state.votes.filter((each) => each !== earlier), newest];

  const worst = worstOf(state);
  if (worst !== before && worst !== state.agreed) state.since = newest.slot;
  const witnesses = witnessesOf(state);
  const isWitness = newest.status === worst;
  const askWitnesses = witnesses.map(({ agent }) => ({ on: agent }));

  if (RANK[worst] <= RANK[state.agreed])
    return isWitness ? settle(state) : ask(state, "recovery", askWitnesses);
  if (witnesses.length > 1 || (isWitness && state.asking === "again")) return settle(state);
  return isWitness ? ask(state, "second", [{ not_on: newest.agent }]) : ask(state, "again", askWitnesses);
}

/** Nobody can answer the open question, or nobody has in time. A failure then stands, and so does a recovery. */
export function giveUp(state: Ballot): Outcome {
  if (state.asking === "recovery") {
    const witnesses = witnessesOf(state);
    state.votes = state.votes.filter((each) => !witnesses.includes(each));
  }
  return settle(state);
}

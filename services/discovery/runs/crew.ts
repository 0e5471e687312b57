import { getOrAdd, sum } from "../../../shared/collections.ts";
import { MIN_RATE } from "../../../shared/contracts/discovery.ts";
import type { OnlineAgent } from "../../../shared/online-agents.ts";

export const MAX_AGENTS = 16;
/** Bad answers in a row. Each halves the agent's chunks, in case they were too large. */
const MAX_FAULTS = 6;
/** The roster takes a moment to learn that an agent has left. */
const REST_MS = 1000;

/** A chunk that an agent has, and the rate that it was allowed. */
export type Turn = Readonly<{ agent: OnlineAgent; rate: number; /** Of a full chunk. */ portion: number }>;
type Member = { turns: Set<Turn>; faults: number; lost: Readonly<{ rate: number; at: number }> };
type Terms = Readonly<{ rate: number; ping: boolean; chunksAtOnce: number; sendsOnMs: number }>;

/** Shares a run's rate among its agents, so that together they never have more. */
export class Crew {
  readonly #terms: Terms;
  readonly #members = new Map<string, Member>();

  constructor(terms: Terms) {
    this.#terms = terms;
  }

  /** Those who sweep. An agent that cannot ping does so only if none can. */
  choose(online: readonly OnlineAgent[]): OnlineAgent[] {
    const sound = online.filter(({ name }) => this.#member(name).faults < MAX_FAULTS);
    const pinging = sound.filter(({ canPing }) => canPing);
    const able = this.#terms.ping && pinging.length > 0 ? pinging : sound;
    return able.slice(0, Math.min(MAX_AGENTS, Math.floor(this.#terms.rate / MIN_RATE)));
  }

  /** The next of `chosen` that has room and a share of the rate, the least busy first. */
  nextTurn(chosen: readonly OnlineAgent[], now: number): Turn | undefined {
    const fair = this.#terms.rate / chosen.length;
    const load = ({ name }: OnlineAgent): number => this.#member(name).turns.size;
    for (const agent of chosen.toSorted((a, b) => load(a) - load(b))) {
      const member = this.#member(agent.name);
      if (member.turns.size >= this.#terms.chunksAtOnce || now < member.lost.at + REST_MS) continue;
      const others = [...this.#members.values()].filter((other) => other !== member);
      const rate = Math.min(fair, this.#terms.rate - sum(others.map((other) => this.#rateOf(other, now))));
      if (rate < fair / 4) continue;
      const turn = { agent, rate, portion: 2 ** -member.faults };
      member.turns.add(turn);
      return turn;
    }
    return undefined;
  }

  end(turn: Turn, how: "answered" | "faulty" | "lost", now: number): void {
    const member = this.#member(turn.agent.name);
    member.turns.delete(turn);
    if (how === "lost") member.lost = { rate: Math.max(turn.rate, this.#rateOf(member, now)), at: now };
    // Chunks that were dealt together and fail together count once.
    else member.faults = how === "faulty" ? Math.max(member.faults, 1 - Math.log2(turn.portion)) : 0;
  }

  /** An agent that is cut off finishes the chunks that it has, so its share is not free at once. */
  #rateOf({ turns, lost }: Member, now: number): number {
    return Math.max(
      now < lost.at + this.#terms.sendsOnMs ? lost.rate : 0,
      ...[...turns].map(({ rate }) => rate),
    );
  }

  #member(name: string): Member {
    return getOrAdd(this.#members, name, () => ({
      turns: new Set(),
      faults: 0,
      lost: { rate: 0, at: -Infinity },
    }));
  }
}

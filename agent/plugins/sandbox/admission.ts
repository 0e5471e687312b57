import { getOrAdd } from "../../../shared/collections.ts";
import type { SandboxLimits } from "../contract.ts";

export const MAX_WAITING = { eachPlugin: 1024, inAll: 4096 } as const;
/** A plugin may hold this many times what it leaves free: alone it gets three quarters, and others always find room. */
const HELD_TO_FREE = 3;

export type Ticket = Readonly<{
  plugin: string;
  memoryMb: number;
  admit: () => void;
  refuse: (why: string) => void;
}>;
type Share = { runs: number; memoryMb: number };
type Lane = Share & { readonly waiting: Set<Ticket> };

const QUEUE_FULL = "too many plugin runs are waiting on this agent";

/** Decides which runs go now. Plugins take turns, and each one's runs keep their order. */
export class Admission {
  readonly #limits: SandboxLimits;
  readonly #lanes = new Map<string, Lane>();
  /** The lanes in which runs wait; the one that was served last is last. */
  readonly #queue = new Set<Lane>();
  readonly #admitted = new Set<Ticket>();
  #memoryMb = 0;
  #waiting = 0;

  constructor(limits: SandboxLimits) {
    this.#limits = limits;
  }

  get running(): number {
    return this.#admitted.size;
  }

  get waiting(): number {
    return this.#waiting;
  }

  /** Calls `admit` or `refuse`, now or later. Whatever comes of it, the ticket must `leave`. */
  enter(ticket: Ticket): void {
    if (ticket.memoryMb > this.#limits.memoryMb) {
      const limit = `this agent gives all plugins together ${this.#limits.memoryMb} MiB`;
      ticket.refuse(`it is granted ${ticket.memoryMb} MiB of memory, but ${limit}`);
      return;
    }
    const lane = getOrAdd(this.#lanes, ticket.plugin, () => ({
      runs: 0,
      memoryMb: 0,
      waiting: new Set<Ticket>(),
    }));
    lane.waiting.add(ticket);
    this.#queue.add(lane);
    this.#waiting++;
    this.#admitWhatFits();
    if (lane.waiting.size > MAX_WAITING.eachPlugin) this.#turnAway(ticket);
    else if (this.#waiting > MAX_WAITING.inAll) this.#shortenLongest(lane);
  }

  leave(ticket: Ticket): void {
    const lane = this.#lanes.get(ticket.plugin);
    if (!lane) return;
    if (this.#admitted.delete(ticket)) this.#count(lane, ticket, -1);
    else this.#dequeue(lane, ticket);
    if (lane.runs === 0 && lane.waiting.size === 0) this.#lanes.delete(ticket.plugin);
    this.#admitWhatFits();
  }

  #count(lane: Lane, { memoryMb }: Ticket, sign: 1 | -1): void {
    lane.runs += sign;
    lane.memoryMb += sign * memoryMb;
    this.#memoryMb += sign * memoryMb;
  }

  #dequeue(lane: Lane, ticket: Ticket): void {
    if (lane.waiting.delete(ticket)) this.#waiting--;
    if (lane.waiting.size === 0) this.#queue.delete(lane);
  }

  #turnAway(ticket: Ticket): void {
    this.leave(ticket);
    ticket.refuse(QUEUE_FULL);
  }

  #shortenLongest(own: Lane): void {
    let longest = own;
    for (const lane of this.#queue) if (lane.waiting.size > longest.waiting.size) longest = lane;
    const newest = [...longest.waiting].at(-1);
    if (newest) this.#turnAway(newest);
  }

  #fits(lane: Lane, { memoryMb }: Ticket): boolean {
    const free: Share = {
      runs: this.#limits.runs - this.running - 1,
      memoryMb: this.#limits.memoryMb - this.#memoryMb - memoryMb,
    };
    return lane.runs <= HELD_TO_FREE * free.runs && lane.memoryMb <= HELD_TO_FREE * free.memoryMb;
  }

  #next(): readonly [Lane, Ticket] | undefined {
    let isRoomOwed = false;
    let another: readonly [Lane, Ticket] | undefined;
    for (const lane of this.#queue) {
      const [ticket] = lane.waiting;
      if (!ticket) continue;
      const fits = this.#fits(lane, ticket);
      if (fits && lane.runs === 0) return [lane, ticket];
      if (fits) another ??= [lane, ticket];
      // Or small runs would take each bit of room that a large one is waiting for.
      else if (lane.runs === 0) isRoomOwed = true;
    }
    return isRoomOwed ? undefined : another;
  }

  #admitWhatFits(): void {
    for (let next = this.#next(); next; next = this.#next()) {
      const [lane, ticket] = next;
      this.#dequeue(lane, ticket);
      if (this.#queue.delete(lane)) this.#queue.add(lane);
      this.#admitted.add(ticket);
      this.#count(lane, ticket, 1);
      ticket.admit();
    }
  }
}

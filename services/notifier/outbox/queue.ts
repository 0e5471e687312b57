import type { Outcome } from "../senders/sender.ts";

const BACKOFF_MS = { first: 500, longest: 15_000 };
/** With this many different notifications failing in a row, it is the receiver and not they. */
const DOWN_FROM = 5;
const FAILING_FROM = 3;

export type Waiting = Readonly<{ serial: number; conditions: readonly number[] }>;
type Place<Item> = { item: Item; failures: number; dueAt: number; taken: boolean };

/** Doubles with each failure. `chance`, from 0 to 1, spreads it over its upper half. */
export function backoffMs(failures: number, chance: number): number {
  return (Math.min(BACKOFF_MS.first * 2 ** (failures - 1), BACKOFF_MS.longest) * (1 + chance)) / 2;
}

/** Decides which of one channel's notifications may be sent when. It does no I/O and reads no clock. */
export class Queue<Item extends Waiting> {
  readonly #concurrency: number;
  readonly #chance: () => number;
  readonly #places = new Map<number, Place<Item>>();
  /** Since the receiver last answered for good. */
  readonly #failed = new Set<number>();
  #failuresInARow = 0;
  #failedProbes = 0;
  #sending = 0;
  #pausedUntil = 0;
  #probeAt = 0;

  constructor(concurrency: number, chance: () => number = Math.random) {
    this.#concurrency = concurrency;
    this.#chance = chance;
  }

  get size(): number {
    return this.#places.size;
  }

  get #isDown(): boolean {
    return this.#failed.size >= DOWN_FROM;
  }

  /** In the order of their serials. */
  add(item: Item): void {
    this.#places.set(item.serial, { item, failures: 0, dueAt: 0, taken: false });
  }

  pauseUntil(time: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, time);
  }

  /** What to send now, and when to ask again if nothing else happens. A receiver that is down gets one at a time. */
  take(now: number): { items: Item[]; nextAt: number } {
    const heldUntil = Math.max(this.#pausedUntil, this.#probeAt);
    if (now < heldUntil) return { items: [], nextAt: heldUntil };
    const room = (this.#isDown ? 1 : this.#concurrency) - this.#sending;
    if (room <= 0) return { items: [], nextAt: Infinity };

    const due: Place<Item>[] = [];
    let nextAt = Infinity;
    for (const place of this.#unblocked()) {
      if (place.dueAt <= now) due.push(place);
      else nextAt = Math.min(nextAt, place.dueAt);
      if (due.length === room && !this.#isDown) break;
    }
    // The one that has waited longest, so that a few which always fail cannot keep the others out.
    const chosen = due.sort((a, b) => a.dueAt - b.dueAt).slice(0, room);
    for (const place of chosen) place.taken = true;
    this.#sending += chosen.length;
    return { items: chosen.map(({ item }) => item), nextAt };
  }

  /** Ends an attempt. Its notification holds back those behind it until it is released. */
  answered(item: Item, outcome: Outcome, now: number): { retryInMs: number; works: boolean | undefined } {
    this.#sending -= 1;
    if (outcome.pauseMs !== undefined) this.pauseUntil(now + outcome.pauseMs);
    const place = this.#places.get(item.serial);
    if (outcome.kind !== "retry" || !place) {
      if (this.#isDown) for (const each of this.#places.values()) each.dueAt = 0;
      this.#failed.clear();
      this.#failuresInARow = this.#failedProbes = this.#probeAt = 0;
      return { retryInMs: 0, works: outcome.kind === "delivered" };
    }

    place.failures += 1;
    place.dueAt = now + backoffMs(place.failures, this.#chance());
    this.#failed.add(item.serial);
    this.#failuresInARow += 1;
    // Of many that fail together, only the last counts as a probe.
    if (this.#isDown && this.#sending === 0) {
      this.#failedProbes += 1;
      this.#probeAt = now + backoffMs(this.#failedProbes, this.#chance());
    }
    const lasting = place.failures >= 2 || this.#failedProbes >= FAILING_FROM;
    return {
      retryInMs: Math.max(place.dueAt, this.#pausedUntil, this.#probeAt) - now,
      works: lasting && this.#failuresInARow >= FAILING_FROM ? false : undefined,
    };
  }

  release(item: Item, outcome: Outcome): void {
    const place = this.#places.get(item.serial);
    if (place && outcome.kind === "retry") place.taken = false;
    else this.#places.delete(item.serial);
  }

  /** Those that are not under way, and share no condition with an earlier one. */
  *#unblocked(): Generator<Place<Item>> {
    const earlier = new Set<number>();
    for (const place of this.#places.values()) {
      const { conditions } = place.item;
      if (!place.taken && !conditions.some((condition) => earlier.has(condition))) yield place;
      for (const condition of conditions) earlier.add(condition);
    }
  }
}

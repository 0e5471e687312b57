import { RECONNECT_GRACE_MS } from "./contracts/presence.ts";

/** A poller that is silent for this long counts as dead, and its agents as gone. */
const LONGEST_GAP_MS = 4000;

/**
 * Tells whether an absence of agents can be believed. It cannot just after the core itself was away, be it
 * through a restart, an outage of PostgreSQL or a suspended machine: pollers could not report then either.
 */
export class Vigil {
  #since = 0;
  #lookedAt = -Infinity;

  /** Notes a look. The wall clock is used because the monotonic one stands still while a machine sleeps. */
  look(now = Date.now()): boolean {
    if (Math.abs(now - this.#lookedAt) > LONGEST_GAP_MS) this.#since = now;
    this.#lookedAt = now;
    return now - this.#since >= RECONNECT_GRACE_MS;
  }

  interrupt(): void {
    this.#lookedAt = -Infinity;
  }
}

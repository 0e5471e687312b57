import type { RunResult } from "../../shared/bus/results.ts";
import type { StateChange } from "../../shared/contracts/checks.ts";
import type { Status } from "../../shared/contracts/probes.ts";

type Known = { status: Status; slot: number; missed: boolean };

/** Deleted checks are never heard of again. Forgetting all costs one needless note for each live check. */
const MAX_KNOWN = 1_000_000;

/**
 * Picks the few results that may change a check's status, so that PostgreSQL is not written for each.
 * A change stays in `unsent` until it has been stored, whatever fails in between.
 */
export class StateTracker {
  readonly #known = new Map<number, Known>();
  readonly #unsent = new Map<number, StateChange & { tenant: string }>();

  see(tenant: string, result: RunResult): void {
    const { check_id, status, summary, slot } = result;
    // These are filled in afterwards, and say nothing of the target.
    if (result.missed === "scheduler_down") return;

    const missed = result.missed !== undefined;
    const known = this.#known.get(check_id);
    if (known && (slot < known.slot || (slot === known.slot && (missed || !known.missed)))) return;

    // After an edit or "run now" the summary is of interest even if the status is the same.
    if (known?.status !== status || known.missed !== missed || result.trigger !== "schedule") {
      this.#unsent.set(check_id, { tenant, check_id, status, summary, slot });
    }
    if (known) {
      known.status = status;
      known.slot = slot;
      known.missed = missed;
    } else {
      if (this.#known.size === MAX_KNOWN) this.#known.clear();
      this.#known.set(check_id, { status, slot, missed });
    }
  }

  async flush(store: (tenant: string, changes: StateChange[]) => Promise<unknown>): Promise<void> {
    for (const [tenant, unsent] of Map.groupBy(this.#unsent.values(), (change) => change.tenant)) {
      await store(tenant, unsent);
      for (const { check_id } of unsent) this.#unsent.delete(check_id);
    }
  }
}

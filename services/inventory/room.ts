import type { Transaction } from "../../shared/postgres/database.ts";
import { shortage, standings } from "../../shared/quotas/use.ts";

/** Gives out what is left of the quota of devices. */
export class Room {
  shortage: string | null = null;
  taken = 0;
  #standing: Parameters<typeof shortage>[0] | undefined;

  async look(tx: Transaction, tenant: string): Promise<void> {
    [this.#standing] = await standings(tx, tenant, ["devices"]);
    this.taken = 0;
  }

  take(): boolean {
    if (!this.#standing) return false;
    const problem = shortage({ ...this.#standing, used: this.#standing.used + this.taken }, 1);
    if (problem === undefined) this.taken += 1;
    else this.shortage = problem;
    return problem === undefined;
  }
}

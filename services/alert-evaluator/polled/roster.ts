import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { getRoster } from "../../../shared/contracts/presence.ts";
import { cached } from "../../../shared/loops.ts";
import { Vigil } from "../../../shared/vigil.ts";
import type { AgentName } from "../config/matchers.ts";

const FRESH_MS = 500;

/** An agent that has ever connected, and for how long it has been online or offline. */
export type Presence = AgentName & Readonly<{ online: boolean; forMs: number }>;

/** Who is there, read once for all tenants and rules. */
export class Roster {
  readonly #read: () => Promise<Map<string, Presence[]>>;

  constructor(rpc: Rpc) {
    const vigil = new Vigil();
    this.#read = cached(FRESH_MS, async () => {
      const roster = await rpc(getRoster, {}).catch((error: unknown) => {
        vigil.interrupt();
        throw error;
      });
      const isBelieved = vigil.look();
      const agents = roster
        .filter(({ capabilities }) => capabilities !== null)
        .map(({ tenant, name, partition, silent_ms, online_ms }) => {
          const online = silent_ms === 0;
          // Until an absence can be believed, it has only just begun.
          return { tenant, name, partition, online, forMs: online ? online_ms : isBelieved ? silent_ms : 0 };
        });
      return Map.groupBy(agents, ({ tenant }) => tenant);
    });
  }

  async of(tenant: string): Promise<Presence[]> {
    return (await this.#read()).get(tenant) ?? [];
  }
}

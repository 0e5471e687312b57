import { setImmediate as yieldTurn } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { chunks } from "../../../shared/collections.ts";
import { listKnownNames } from "../../../shared/contracts/masking.ts";
import { Names } from "./names.ts";

const KEPT = { names: 1_000_000, ms: 600_000 };
const NAMES_IN_A_TURN = 2000;

/** Each tenant's names. A copy spares only the work of building it: it is checked before every use. */
export class KnownNames {
  readonly #rpc: Rpc;
  readonly #copies = new LRUCache<string, Readonly<{ digest: string; names: Names }>>({
    maxSize: KEPT.names,
    sizeCalculation: ({ names }) => names.size + 1000,
    ttl: KEPT.ms,
    ttlAutopurge: true,
  });

  constructor(rpc: Rpc) {
    this.#rpc = rpc;
  }

  async of(tenant: string): Promise<Names> {
    const copy = this.#copies.get(tenant);
    const { digest, names: listed } = await this.#rpc(listKnownNames, { tenant, unless: copy?.digest });
    if (listed === null) {
      if (copy) return copy.names;
      throw new Error("the tenant's names did not come");
    }
    const names = new Names();
    for (const some of chunks(listed, NAMES_IN_A_TURN)) {
      for (const name of some) names.add(name);
      await yieldTurn();
    }
    this.#copies.set(tenant, { digest, names });
    return names;
  }
}

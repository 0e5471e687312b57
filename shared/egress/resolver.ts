import type { LookupAddress } from "node:dns";
import { lookup } from "node:dns/promises";
import { LRUCache } from "lru-cache";
import { getOrAdd } from "../collections.ts";
import { atMost } from "../loops.ts";

const PATIENCE_MS = 200;

/**
 * The system's resolver has only a few threads, which names that time out can fill. So a name is looked up once
 * at a time, and when that is slow its last addresses are used.
 */
export class Resolver {
  readonly #asking = new Map<string, Promise<LookupAddress[]>>();
  readonly #last = new LRUCache<string, LookupAddress[]>({ max: 10_000, ttl: 86_400_000 });

  async resolve(host: string): Promise<LookupAddress[]> {
    const asking = getOrAdd(this.#asking, host, () => this.#ask(host));
    if (!this.#last.has(host)) return asking;
    await atMost(PATIENCE_MS, asking);
    return this.#last.get(host) ?? asking;
  }

  async #ask(host: string): Promise<LookupAddress[]> {
    try {
      const addresses = await lookup(host, { all: true });
      this.#last.set(host, addresses);
      return addresses;
    } finally {
      this.#asking.delete(host);
    }
  }
}

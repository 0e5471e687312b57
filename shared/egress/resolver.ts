import type { LookupAddress } from "node:dns";
import { lookup } from "node:dns/promises";
import { LRUCache } from "lru-cache";
import { getOrAdd } from "../collections.ts";
import { codeOf } from "../contracts/errors.ts";
import { atMost } from "../loops.ts";

const PATIENCE_MS = 200;

export type Lookup = (host: string) => Promise<LookupAddress[]>;

/**
 * The system's resolver has only a few threads, which names that time out can fill. So a name is looked up once
 * at a time, and when that is slow or fails its last addresses are used: the alert may be about
 * the name server.
 */
export class Resolver {
  readonly #asking = new Map<string, Promise<LookupAddress[]>>();
  readonly #last = new LRUCache<string, LookupAddress[]>({ max: 10_000, ttl: 86_400_000 });
  readonly #lookup: Lookup;

  constructor(ask: Lookup = (host) => lookup(host, { all: true })) {
    this.#lookup = ask;
  }

  async resolve(host: string): Promise<LookupAddress[]> {
    const asking = getOrAdd(this.#asking, host, () => this.#ask(host));
    if (!this.#last.has(host)) return asking;
    await atMost(PATIENCE_MS, asking).catch(() => undefined);
    return this.#last.get(host) ?? asking;
  }

  async #ask(host: string): Promise<LookupAddress[]> {
    try {
      const addresses = await this.#lookup(host);
      this.#last.set(host, addresses);
      return addresses;
    } catch (error) {
      if (codeOf(error) === "ENOTFOUND") this.#last.delete(host);
      throw error;
    } finally {
      this.#asking.delete(host);
    }
  }
}

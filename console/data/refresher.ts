import type { Query, QueryClient } from "@tanstack/react-query";
import type { Topic } from "../../shared/contracts/live.ts";

/** Turns "this changed" into reads, each at its own pace. A change that comes too soon waits; none is lost. */
export class Refresher {
  readonly #client: QueryClient;
  readonly #stale = new Set<Query>();

  constructor(client: QueryClient) {
    this.#client = client;
  }

  note(topics: readonly Topic[]): void {
    for (const query of this.#client.getQueryCache().findAll({ type: "active" })) {
      if (query.meta?.topics.some((topic) => topics.includes(topic))) this.#stale.add(query);
    }
    this.sweep();
  }

  sweep(): void {
    for (const query of this.#stale) {
      const { fetchStatus, dataUpdatedAt, errorUpdatedAt } = query.state;
      const ageMs = Date.now() - Math.max(dataUpdatedAt, errorUpdatedAt);
      // A read under way may have started before the change.
      if (fetchStatus !== "idle" || ageMs < (query.meta?.paceMs ?? 0)) continue;
      this.#stale.delete(query);
      void this.#client.refetchQueries({ queryKey: query.queryKey, exact: true, type: "active" });
    }
  }
}

import type { Lease, LeaseKeeper } from "../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import type { Change } from "../../shared/events/event.ts";
import { recordEvents } from "../../shared/events/outbox.ts";
import { repeat } from "../../shared/loops.ts";
import { clusterChanges, clusterState, withNodes, type ClusterState } from "./cluster-changes.ts";
import type { Survey } from "./survey.ts";

const LOOK_EVERY_MS = 2000;
/** An engine that is silent for less may only be busy, and nodes get this long to find each other. */
const SETTLE_MS = 10_000;
/** Changes wait in memory while PostgreSQL is away. */
const MAX_UNSAVED = 1000;

/** What the holder of the lease has seen. */
class ClusterWatch {
  state: ClusterState;
  readonly #survey: Survey;
  readonly #nodeIds: () => string[];
  readonly #startedAt = performance.now();
  readonly #answeredAt = new Map<string, number>();
  #onBusSince = performance.now();

  constructor(saved: unknown, survey: Survey, nodeIds: () => string[]) {
    this.state = clusterState.safeParse(saved).data ?? { nodes: {}, services: {}, engines: {} };
    this.#survey = survey;
    this.#nodeIds = nodeIds;
  }

  async look(): Promise<Change[]> {
    const before = this.state;
    const engines = await this.#engines();
    this.state = withNodes({ ...before, engines }, await this.#nodes());
    return clusterChanges(before, this.state, Date.now());
  }

  async #engines(): Promise<ClusterState["engines"]> {
    const engines = { ...this.state.engines };
    for (const { name, status } of await this.#survey.engines()) {
      const now = performance.now();
      if (status === "up") this.#answeredAt.set(name, now);
      else if (name === "nats") this.#onBusSince = now;
      const silentMs = now - (this.#answeredAt.get(name) ?? this.#startedAt);
      if (status === "up" || silentMs >= SETTLE_MS) engines[name] = status;
    }
    return engines;
  }

  async #nodes(): Promise<ClusterState["nodes"]> {
    const present = this.#nodeIds();
    const settled = performance.now() - this.#onBusSince >= SETTLE_MS;
    const known = Object.entries(this.state.nodes).filter(([id]) => !settled || present.includes(id));
    // A node may come back under its name with other services, so all are asked until things have settled.
    const ask = !settled || present.some((id) => !Object.hasOwn(this.state.nodes, id));
    const reports = ask ? await this.#survey.reports() : [];
    const answered = reports.map(({ health }): [string, string[]] => [health.id, health.services]);
    return Object.fromEntries([...known, ...answered]);
  }
}

/** Tells of nodes, services and engines. What was told is the lease's position, and commits with the events. */
export function keepClusterEvents(context: ServiceContext, survey: Survey): LeaseKeeper {
  function watch(lease: Lease): Promise<void> {
    const cluster = new ClusterWatch(lease.position, survey, context.nodes);
    let unsaved: Change[] = [];
    const loop = {
      what: "tell of the cluster",
      log: context.log,
      signal: lease.signal,
      everyMs: LOOK_EVERY_MS,
    };
    return repeat(loop, async () => {
      unsaved = [...unsaved, ...(await cluster.look())].slice(-MAX_UNSAVED);
      if (unsaved.length === 0) return;
      await keeper.save([{ lease, position: cluster.state }], (tx) => recordEvents(tx, unsaved));
      unsaved = [];
    });
  }

  const keeper = context.keepLeases({ name: "cluster events", shards: 1, work: watch });
  return keeper;
}

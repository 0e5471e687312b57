import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { RECONNECT_GRACE_MS, getRoster, type RosterEntry } from "../../../shared/contracts/presence.ts";
import { cached } from "../../../shared/loops.ts";
import type { AgentName } from "../config/matchers.ts";
import type { Instance } from "../instances.ts";

/** An agent that moves to another poller is away for less. */
const LOST_AFTER_MS = 3000;
const FRESH_MS = 900;
const MAX_NAMED = 10;

/** `away` may yet turn out to be no loss. */
export type Presence = AgentName & Readonly<{ state: "online" | "away" | "lost" }>;

/** Who is there, read once for all tenants and rules. */
export class Roster {
  readonly #read: () => Promise<Map<string, RosterEntry[]>>;
  #watchingSince: number | undefined;

  constructor(rpc: Rpc) {
    this.#read = cached(FRESH_MS, async () => {
      try {
        const roster = await rpc(getRoster, {});
        this.#watchingSince ??= performance.now();
        return Map.groupBy(roster, ({ tenant }) => tenant);
      } catch (error) {
        // Pollers could not report in this outage either.
        this.#watchingSince = undefined;
        throw error;
      }
    });
  }

  /** The agents that have ever connected. None is lost just after the core itself was away. */
  async of(tenant: string): Promise<Presence[]> {
    const agents = (await this.#read()).get(tenant) ?? [];
    const settled = performance.now() - (this.#watchingSince ?? Infinity) >= RECONNECT_GRACE_MS;
    return agents
      .filter(({ capabilities }) => capabilities !== null)
      .map(({ name, partition, silent_ms }) => {
        if (silent_ms === 0) return { name, partition, state: "online" };
        return { name, partition, state: settled && silent_ms >= LOST_AFTER_MS ? "lost" : "away" };
      });
  }
}

function lostPartition(partition: string, agents: readonly Presence[]): Instance {
  const names = agents.map(({ name }) => name).sort();
  const listed = names.slice(0, MAX_NAMED).join(", ") + (names.length > MAX_NAMED ? " and more" : "");
  return {
    key: `partition ${partition}`,
    title: `Partition ${partition} has no agent online`,
    description: `${listed} ${names.length === 1 ? "is" : "are"} offline, so none of its checks run`,
    labels: { partition, ...(names.length === 1 && { agent: listed }) },
    holding: agents.some(({ state }) => state === "away"),
  };
}

/** One instance for a partition that has lost all its agents, and otherwise one for each agent. */
export function lostAgents(roster: readonly Presence[], matches: (agent: AgentName) => boolean): Instance[] {
  return [...Map.groupBy(roster, ({ partition }) => partition)].flatMap(([partition, agents]) => {
    const gone = agents.filter((agent) => agent.state !== "online" && matches(agent));
    const isDark = agents.every(({ state }) => state !== "online");
    const each = gone.map(({ name, state }) => ({
      key: `agent ${name}`,
      title: `Agent ${name} is offline`,
      description: `The agent ${name} of partition ${partition} has lost its link`,
      labels: { partition, agent: name },
      holding: isDark || state === "away",
    }));
    return isDark && gone.length > 0 ? [lostPartition(partition, agents), ...each] : each;
  });
}

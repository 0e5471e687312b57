import type { RosterEntry } from "./contracts/presence.ts";

export type OnlineAgent = Readonly<{ tenant: string; name: string; poller: string; canPing: boolean }>;

/** By name. */
export function onlineIn(roster: readonly RosterEntry[], tenant: string, partition: string): OnlineAgent[] {
  return roster
    .filter((agent) => agent.tenant === tenant && agent.partition === partition && agent.silent_ms === 0)
    .flatMap(({ name, poller, capabilities }) =>
      poller === null ? [] : { tenant, name, poller, canPing: capabilities?.includes("icmp") ?? false },
    )
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

import sql from "sql-template-tag";

/** A poller reports each second. One that has died cannot say that its agents are gone, so its silence does. */
export const POLLER_IS_ALIVE = sql`pollers.seen_at > now() - interval '4 seconds'`;

export const AGENTS_WITH_POLLERS = sql`agents LEFT JOIN pollers ON pollers.id = agents.poller`;
export const AGENT_IS_ONLINE = sql`coalesce(${POLLER_IS_ALIVE}, false)`;
export const AGENT_LAST_SEEN = sql`coalesce(pollers.seen_at, agents.disconnected_at, agents.connected_at)`;

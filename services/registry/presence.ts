import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import type { InputOf } from "../../shared/contracts/action.ts";
import { admitAgent, getRoster, reportLinks } from "../../shared/contracts/presence.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import {
  AGENTS_WITH_POLLERS,
  AGENT_IS_ONLINE,
  AGENT_LAST_SEEN,
  POLLER_IS_ALIVE,
} from "../../shared/postgres/agent-liveness.ts";

const effect = z.object({ kind: z.enum(["refused", "changed"]), value: z.string() });

/** An agent's row is written only when its link comes or goes, never for each heartbeat. */
function applyReport(
  tx: Transaction,
  report: InputOf<typeof reportLinks>,
): Promise<z.output<typeof effect>[]> {
  const { poller, url, leaving, links } = report;
  const heartbeat = leaving
    ? sql`DELETE FROM pollers WHERE id = ${poller}`
    : sql`INSERT INTO pollers VALUES (${poller}, ${url}) ON CONFLICT (id) DO UPDATE SET url = ${url}, seen_at = now()`;
  return tx.rows(
    effect,
    sql`
      WITH heartbeat AS (${heartbeat}),
      links AS (
        SELECT * FROM jsonb_to_recordset(${JSON.stringify(links)}) AS given (tenant text, name text, fingerprint text)
      ), gone AS (
        UPDATE agents SET poller = NULL, disconnected_at = now()
        WHERE poller = ${poller} AND fingerprint NOT IN (SELECT fingerprint FROM links)
        RETURNING tenant
      ), back AS (
        -- A report that overtook an admission, or one from before an outage, had left these without a poller.
        UPDATE agents SET poller = ${poller} FROM links
        WHERE (agents.tenant, agents.name, agents.fingerprint) = (links.tenant, links.name, links.fingerprint)
          AND poller IS DISTINCT FROM ${poller}
          AND NOT EXISTS (SELECT FROM pollers WHERE id = agents.poller AND ${POLLER_IS_ALIVE})
        RETURNING agents.tenant
      )
      SELECT 'changed' AS kind, tenant AS value FROM (TABLE gone UNION TABLE back) AS changed
      UNION ALL
      SELECT 'refused', fingerprint FROM links WHERE NOT EXISTS (
        SELECT FROM agents
        WHERE (agents.tenant, agents.name, agents.fingerprint) = (links.tenant, links.name, links.fingerprint)
      )`,
  );
}

/** Takes the agents from pollers that died without a word, and returns their tenants. */
export function forgetDeadPollers(tx: Transaction): Promise<string[]> {
  return tx.column(
    z.string(),
    sql`
      WITH dead AS (DELETE FROM pollers WHERE NOT (${POLLER_IS_ALIVE}) RETURNING id, seen_at)
      UPDATE agents SET poller = NULL, disconnected_at = seen_at FROM dead WHERE poller = dead.id
      RETURNING tenant`,
  );
}

export function presenceHandlers({ db, notify }: ServiceContext): Handler[] {
  return [
    handle(admitAgent, async ({ tenant, name, fingerprint, poller, address, profile }) => {
      const touched = await db.inTenant(tenant, (tx) =>
        tx.run(sql`
          UPDATE agents
          SET poller = ${poller}, address = ${address}, profile = ${JSON.stringify(profile)}, connected_at = now()
          WHERE name = ${name} AND fingerprint = ${fingerprint}`),
      );
      if (touched > 0) notify(tenant, ["agents", "partitions"]);
      return { admitted: touched > 0 };
    }),

    handle(reportLinks, async (report) => {
      const effects = await db.asSystem((tx) => applyReport(tx, report));
      for (const { kind, value } of effects) if (kind === "changed") notify(value, ["agents", "partitions"]);
      return { refused: effects.filter(({ kind }) => kind === "refused").map(({ value }) => value) };
    }),

    handle(getRoster, () =>
      db.asSystem((tx) =>
        tx.rows(
          getRoster.output.element,
          sql`
            SELECT tenant, partition, name,
              profile -> 'capabilities' AS capabilities, coalesce(profile -> 'lacking', '{}') AS lacking,
              CASE WHEN ${AGENT_IS_ONLINE} THEN 0
                ELSE extract(epoch FROM now() - coalesce(${AGENT_LAST_SEEN}, enrolled_at)) * 1000
              END::float8 AS silent_ms,
              coalesce(extract(epoch FROM now() - connected_at) * 1000, 0)::float8 AS online_ms
            FROM ${AGENTS_WITH_POLLERS}`,
        ),
      ),
    ),
  ];
}

import sql from "sql-template-tag";
import type { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { timeoutMsOf } from "../../shared/contracts/checks.ts";
import { credentialNamesOf, CHECK_TYPES, capabilityFor, probe } from "../../shared/contracts/probes.ts";
import {
  GRANT_PAGES,
  MAX_GRANTS_PER_PAGE,
  getStandbyVersions,
  listStandbyChecks,
  type Candidate,
  type StandbyCheck,
} from "../../shared/contracts/standby.ts";
import { ENTRY_COLUMNS, RUNS, entryRow } from "./entry.ts";

function typesRunBy({ capabilities }: Candidate): string[] {
  return CHECK_TYPES.filter((type) => {
    const needed = capabilityFor(type);
    return needed === undefined || capabilities.includes(needed);
  });
}

function toStandbyCheck({
  id,
  rev,
  device_uid,
  spec,
  active_since,
}: z.output<typeof entryRow>): StandbyCheck {
  const { interval, cron, timezone } = spec;
  return {
    page: id % GRANT_PAGES,
    check_id: id,
    rev,
    device_uid: device_uid ?? undefined,
    check: spec.name,
    type: spec.type,
    timing: { type: spec.type, interval, cron, timezone },
    active_since,
    timeout_ms: timeoutMsOf(spec),
    probe: probe.parse(spec),
    ...credentialNamesOf(spec),
  };
}

export function standbyHandlers({ db }: ServiceContext): Handler[] {
  return [
    handle(getStandbyVersions, ({ partitions }) =>
      db.asSystem((tx) =>
        tx.rows(
          getStandbyVersions.output.element,
          sql`
            SELECT tenant, partition, jsonb_object_agg(shard, version) AS versions
            FROM jsonb_to_recordset(${JSON.stringify(partitions)}) AS given (tenant text, partition text)
              JOIN standby_versions USING (tenant, partition)
            GROUP BY tenant, partition`,
        ),
      ),
    ),

    handle(listStandbyChecks, async ({ tenant, partition, agent, candidates, pages }) => {
      const able = candidates.map((each) => ({ agent: each.name, types: typesRunBy(each) }));
      // Each check goes to the able agent with the lowest hash, so one that comes or goes moves only its own share.
      const query = sql`
        WITH able AS MATERIALIZED (
          SELECT * FROM jsonb_to_recordset(${JSON.stringify(able)}) AS given (agent text, types text[])
        )
        SELECT granted.* FROM unnest(${pages}::int[]) AS page, LATERAL (
          SELECT ${ENTRY_COLUMNS} FROM checks
          WHERE partition = ${partition} AND shard = page AND ${RUNS} AND ${agent} = (
            SELECT agent FROM able WHERE type = ANY(types) AND agent = coalesce(spec ->> 'agent', agent)
            ORDER BY hashtextextended(agent, id) LIMIT 1
          )
          ORDER BY id LIMIT ${MAX_GRANTS_PER_PAGE}
        ) AS granted`;
      const rows = await db.inTenant(tenant, (tx) => tx.rows(entryRow, query), { readOnly: true });
      return rows.map(toStandbyCheck);
    }),
  ];
}

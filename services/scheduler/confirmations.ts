import sql from "sql-template-tag";
import { routeFor, routesServedBy, type Route } from "../../shared/bus/jobs.ts";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { confirmChecks, type Confirmation } from "../../shared/contracts/check-facts.ts";
import { timeoutMsOf, type StoredCheck } from "../../shared/contracts/checks.ts";
import { getRoster, type RosterEntry } from "../../shared/contracts/presence.ts";
import { capabilityFor } from "../../shared/contracts/probes.ts";
import { cached } from "../../shared/loops.ts";
import { ENTRY_COLUMNS, RUNS, entryOf, entryRow } from "./entry.ts";
import { JobBatch } from "./job-batch.ts";

const ROSTER_TTL_MS = 1000;

/** Where a confirming run goes, if anywhere. `online` are the agents of its partition, and `turn` picks among them. */
export function confirmingRoute(
  check: Pick<StoredCheck, "type" | "agent">,
  { on, not_on, waits }: Omit<Confirmation, "check_id">,
  online: readonly Pick<RosterEntry, "name" | "capabilities">[],
  turn: number,
): Route | undefined {
  const capability = capabilityFor(check.type);
  if (waits) return routeFor({ agent: check.agent, capability });
  const able = online.filter(
    ({ name, capabilities }) =>
      name !== not_on &&
      name === (on ?? name) &&
      name === (check.agent ?? name) &&
      routesServedBy(name, capabilities ?? []).includes(routeFor({ capability })),
  );
  const chosen = able[turn % able.length];
  if (!chosen) return undefined;
  return routeFor({ agent: (on ?? not_on) === undefined ? check.agent : chosen.name, capability });
}

export function confirmationHandler({ db, bus, rpc, onNotice }: ServiceContext): Handler {
  const loadOnline = async (): Promise<Map<string, RosterEntry[]>> =>
    Map.groupBy(
      (await rpc(getRoster, {})).filter(({ silent_ms }) => silent_ms === 0),
      ({ tenant, partition }) => `${tenant}.${partition}`,
    );
  let onlineAgents = cached(ROSTER_TTL_MS, loadOnline);
  onNotice((_, topics) => {
    if (topics.includes("agents")) onlineAgents = cached(ROSTER_TTL_MS, loadOnline);
  });
  let turn = 0;

  return handle(confirmChecks, async ({ tenant, runs }) => {
    const ids = runs.map(({ check_id }) => check_id);
    const query = sql`SELECT ${ENTRY_COLUMNS} FROM checks WHERE id = ANY(${ids}) AND ${RUNS}`;
    const [online, rows] = await Promise.all([
      onlineAgents(),
      db.inTenant(tenant, (tx) => tx.rows(entryRow, query), { readOnly: true }),
    ]);
    const checks = new Map(rows.map((row) => [row.id, { row, nextSlot: Date.now() }]));
    const batch = new JobBatch();

    const answers = runs.map((run) => {
      const check = checks.get(run.check_id);
      if (!check) return null;
      const { spec } = check.row;
      const route = confirmingRoute(spec, run, online.get(`${tenant}.${spec.partition}`) ?? [], turn++);
      if (route === undefined) return null;
      // Results collapse by slot, so two runs of one check must not share one.
      const slot = check.nextSlot++;
      batch.add(entryOf(check.row, route), slot);
      return { slot, timeout_ms: timeoutMsOf(spec) };
    });
    await batch.publish(bus, "confirm");
    return answers;
  });
}

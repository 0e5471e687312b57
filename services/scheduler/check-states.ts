import sql from "sql-template-tag";
import { z } from "zod";
import { chunks } from "../../shared/collections.ts";
import { checkState, type CheckState, type StateChange } from "../../shared/contracts/checks.ts";
import type { Change } from "../../shared/events/event.ts";
import { recordEvents } from "../../shared/events/outbox.ts";
import type { Transaction } from "../../shared/postgres/database.ts";

const CHANGES_AT_ONCE = 5000;

const SEVERITIES: Readonly<Record<CheckState, Change["severity"]>> = {
  OK: "Informational",
  PENDING: "Informational",
  PAUSED: "Informational",
  UNKNOWN: "Low",
  WARNING: "Medium",
  CRITICAL: "Critical",
};

type Subject = Readonly<{ name: string; partition: string; device_uid: string | null }>;

export function statusEvent(tenant: string, check: Subject, previous: CheckState, state: CheckState): Change {
  return {
    tenant,
    subject: "check",
    name: check.name,
    check: check.name,
    partition: check.partition,
    device_uid: check.device_uid ?? undefined,
    state,
    previous,
    severity: SEVERITIES[state],
    message: `${check.name} is ${state}`,
  };
}

const checkRow = z.object({
  id: z.number(),
  name: z.string(),
  partition: z.string(),
  device_uid: z.string().nullable(),
  generated_by: z.string().nullable(),
});

type State = Readonly<{ check_id: number; status: CheckState; summary: string; slot: number; since: number }>;
const stateRow = z.object({
  check_id: z.number(),
  status: checkState,
  summary: z.string(),
  slot: z.number(),
  since: z.number(),
});
const stateOrPendingRow = z.union([stateRow, z.object({ status: z.null() })]);

/** A result older than the stored one changes nothing, so a call can be repeated. */
function advance(stored: State | undefined, change: StateChange): State | undefined {
  const { check_id, status, summary, slot, missed } = change;
  if (!stored) return { check_id, status, summary, slot, since: slot };
  if (slot < stored.slot || (slot === stored.slot && missed !== undefined)) return undefined;
  if (status === stored.status && summary === stored.summary) return undefined;
  return { check_id, status, summary, slot, since: status === stored.status ? stored.since : slot };
}

async function saveSome(tx: Transaction, tenant: string, changes: readonly StateChange[]): Promise<number> {
  const ids = changes.map(({ check_id }) => check_id);
  const checkRows = await tx.rows(
    checkRow,
    sql`
      SELECT id, name, partition, device_uid, generated_by FROM checks WHERE id = ANY(${ids}) AND selection IS NULL
      -- Passes over a check that is being deleted, instead of waiting for it and then failing.
      FOR KEY SHARE SKIP LOCKED`,
  );
  const stateRows = await tx.rows(
    stateOrPendingRow,
    sql`
      SELECT check_id, status, summary, slot, (extract(epoch FROM since) * 1000)::bigint AS since
      FROM check_states WHERE check_id = ANY(${ids}) ORDER BY check_id FOR UPDATE`,
  );
  const checks = new Map(checkRows.map((row) => [row.id, row]));
  const stored = new Map(stateRows.flatMap((row) => (row.status === null ? [] : [[row.check_id, row]])));
  const states = new Map<number, State>();
  const events: Change[] = [];
  const ofDevices = new Set<z.output<typeof checkRow>>();

  for (const change of changes) {
    const { check_id, status, summary, slot, missed, agent } = change;
    const check = checks.get(check_id);
    const before = states.get(check_id) ?? stored.get(check_id);
    const after = advance(before, change);
    if (!check || !after) continue;
    states.set(check_id, after);
    if (status === before?.status) continue;

    const event = statusEvent(tenant, check, before?.status ?? "PENDING", status);
    events.push({
      ...event,
      time: slot,
      agent,
      message: `${event.message}${agent ? ` from ${agent}` : ""}: ${summary}`,
      details: { summary, missed },
    });
    if (check.device_uid !== null) ofDevices.add(check);
  }
  if (states.size === 0) return 0;

  await tx.run(sql`
    WITH recounts AS (
      INSERT INTO device_recounts (tenant, device_uid, generated_by)
      SELECT ${tenant}, * FROM jsonb_to_recordset(${JSON.stringify([...ofDevices])}) AS given (device_uid text, generated_by text)
    )
    UPDATE check_states
    SET status = given.status, summary = given.summary, slot = given.slot, since = to_timestamp(given.since / 1000.0)
    FROM jsonb_to_recordset(${JSON.stringify([...states.values()])})
      AS given (check_id bigint, status text, summary text, slot bigint, since bigint)
    WHERE check_states.check_id = ANY(${[...states.keys()]}) AND check_states.check_id = given.check_id`);
  await recordEvents(tx, events);
  return states.size;
}

/** Stores the changes in order, each change of status with its event. Returns how many checks now read differently. */
export async function saveStates(
  tx: Transaction,
  tenant: string,
  changes: readonly StateChange[],
): Promise<number> {
  let changed = 0;
  for (const some of chunks(changes, CHANGES_AT_ONCE)) changed += await saveSome(tx, tenant, some);
  return changed;
}

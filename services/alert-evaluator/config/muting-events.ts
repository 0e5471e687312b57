import sql from "sql-template-tag";
import { z } from "zod";
import type { LeaseKeeper } from "../../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { maintenanceWindows, type Silence } from "../../../shared/contracts/muting.ts";
import type { Change } from "../../../shared/events/event.ts";
import { recordEvents } from "../../../shared/events/outbox.ts";
import { repeat } from "../../../shared/loops.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { windowAt } from "../../../shared/schedule/windows.ts";

const LOOK_EVERY_MS = 1000;
const ROWS_AT_ONCE = 100;

const dueWindow = z.object({
  tenant: z.string(),
  spec: maintenanceWindows.spec,
  announced_open: z.boolean(),
  look_at: z.string(),
});
const endedSilence = z.object({ tenant: z.string(), id: z.string(), match: z.string(), ends_at: z.string() });

export function silenceChange(
  tenant: string,
  { id, match }: Pick<Silence, "id" | "match">,
  state: "started" | "ended",
): Change {
  const message = `A silence has ${state}: ${match}`;
  return {
    tenant,
    subject: "silence",
    name: id,
    state,
    severity: "Informational",
    message,
    details: { match },
  };
}

async function announceSilences(tx: Transaction): Promise<Change[]> {
  const ended = await tx.rows(
    endedSilence,
    sql`
      UPDATE silences SET announced_end = true WHERE id = ANY(ARRAY(
        SELECT id FROM silences WHERE NOT announced_end AND ends_at <= now()
        LIMIT ${ROWS_AT_ONCE} FOR UPDATE SKIP LOCKED
      ))
      RETURNING tenant, id, match, ends_at`,
  );
  return ended.map((each) => ({
    ...silenceChange(each.tenant, each, "ended"),
    time: Date.parse(each.ends_at),
  }));
}

/** Takes each window one step on from where it was last looked at, so that none goes untold, however brief. */
async function announceWindows(tx: Transaction): Promise<Change[]> {
  const due = await tx.rows(
    dueWindow,
    sql`
      SELECT tenant, spec, announced_open, look_at FROM maintenance_windows WHERE look_at <= now()
      ORDER BY look_at LIMIT ${ROWS_AT_ONCE} FOR UPDATE SKIP LOCKED`,
  );
  if (due.length === 0) return [];

  const changes: Change[] = [];
  const steps = due.map(({ tenant, spec, announced_open, look_at }) => {
    const [{ name, match }, time] = [spec, Date.parse(look_at)];
    const window = windowAt(spec, time);
    const open = window !== undefined && window.startsAt <= time;
    if (open !== announced_open) {
      const state = open ? "started" : "ended";
      const message = `The maintenance window ${name} has ${state}`;
      changes.push({
        tenant,
        time,
        subject: "window",
        name,
        state,
        severity: "Informational",
        message,
        details: { match },
      });
    }
    return { tenant, name, open, next: window && new Date(open ? window.endsAt : window.startsAt) };
  });
  await tx.run(sql`
    UPDATE maintenance_windows AS windows SET announced_open = open, look_at = next
    FROM jsonb_to_recordset(${JSON.stringify(steps)}) AS steps (tenant text, name text, open boolean, next timestamptz)
    WHERE (windows.tenant, windows.name) = (steps.tenant, steps.name)`);
  return changes;
}

/** Tells of the windows and silences that time alone starts and ends. */
export function keepMutingEvents({ log, notify, keepLeases }: ServiceContext): LeaseKeeper {
  return keepLeases({
    name: "muting events",
    shards: 1,
    work: ({ db, signal }) =>
      repeat({ what: "tell of windows and silences", log, signal, everyMs: LOOK_EVERY_MS }, async () => {
        const told = await db.asSystem(async (tx) => {
          const changes = [...(await announceWindows(tx)), ...(await announceSilences(tx))];
          await recordEvents(tx, changes);
          return changes;
        });
        for (const tenant of new Set(told.map((change) => change.tenant))) notify(tenant, ["muting"]);
      }),
  });
}

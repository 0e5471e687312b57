import sql from "sql-template-tag";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { endingOf } from "../../shared/contracts/terminal-wire.ts";
import { SESSION_LEASE_MS, noteClosed, noteOpened, renewSession } from "../../shared/contracts/terminals.ts";
import {
  LIVE,
  auditStep,
  closeSession,
  decideAgain,
  endingIn,
  fromNow,
  lockSession,
  sessionRow,
  takeStep,
} from "./session-rows.ts";
import { TICKET_EXPIRED } from "./tickets.ts";

const KEPT_DAYS = 90;
const MAX_SWEPT = 1000;
const LAPSED = endingOf("core_lost", "the api node that held the session stopped vouching for it");

export function upkeepHandlers(context: ServiceContext): Handler[] {
  const { db } = context;

  return [
    handle(noteOpened, ({ tenant, id }) =>
      takeStep(context, tenant, async (tx) => {
        // A shell that ends at once may be closed by now, and has been open all the same.
        const row = await tx.first(
          sessionRow,
          sql`
            UPDATE terminal_sessions SET opened_at = coalesce(closed_at, now()),
              status = CASE WHEN status = 'connecting' THEN 'open' ELSE status END
            WHERE id = ${id} AND opened_at IS NULL RETURNING *`,
        );
        if (row) await auditStep(tx, row, "terminal.open");
        return {};
      }),
    ),

    handle(noteClosed, async ({ tenant, id, ending }) => {
      await takeStep(context, tenant, (tx) => closeSession(tx, id, ending));
      return {};
    }),

    handle(renewSession, async ({ tenant, id }) => {
      const row = await db.inTenant(tenant, (tx) =>
        tx.first(sessionRow, sql`SELECT * FROM terminal_sessions WHERE id = ${id}`),
      );
      if (!row) return { ending: endingOf("access_revoked", "the tenant was deleted") };
      if (row.status === "closed") return { ending: endingIn(row) };

      const decision = await decideAgain(context, row);
      const renewal = sql`UPDATE terminal_sessions SET held_until = ${fromNow(SESSION_LEASE_MS)} WHERE id = ${id} AND ${LIVE}`;
      // One that has lapsed is not taken back, as its room may have gone to another.
      if ("terms" in decision && (await db.inTenant(tenant, (tx) => tx.run(renewal))) > 0) return {};
      const why = "reason" in decision ? decision : LAPSED;
      return { ending: await takeStep(context, tenant, (tx) => closeSession(tx, id, why)) };
    }),
  ];
}

/** Records the end of unused tickets, and of sessions whose nodes died before they could tell. */
export async function sweepSessions(context: ServiceContext): Promise<void> {
  const lapsed = await context.db.asSystem(async (tx) => {
    await tx.run(
      sql`DELETE FROM terminal_sessions WHERE closed_at < now() - make_interval(days => ${KEPT_DAYS})`,
    );
    return tx.rows(
      sessionRow,
      sql`SELECT * FROM terminal_sessions WHERE status <> 'closed' AND held_until <= now() LIMIT ${MAX_SWEPT}`,
    );
  });
  for (const { tenant, id, held_until } of lapsed) {
    await takeStep(context, tenant, async (tx) => {
      const row = await lockSession(tx, id);
      if (row.held_until === held_until)
        await closeSession(tx, id, row.status === "requested" ? TICKET_EXPIRED : LAPSED);
    });
  }
}

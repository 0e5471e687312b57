import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler } from "../../../shared/cluster/service.ts";
import {
  acknowledgeAlert,
  alert,
  alertStatus,
  getAlert,
  listAlerts,
  summarizeAlerts,
  type Alert,
} from "../../../shared/contracts/alerts.ts";
import { RookeryError, notFound } from "../../../shared/contracts/errors.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { equals, queryPage } from "../../../shared/postgres/paging.ts";
import { sendSignals } from "../signals.ts";

async function read(tx: Transaction, id: string): Promise<Alert> {
  const found = await tx.first(alert, sql`SELECT * FROM alerts WHERE id = ${id}`);
  if (!found) throw notFound("alert", id);
  return found;
}

export const alertHandlers: readonly Handler[] = [
  handle(listAlerts, (input, call) =>
    call.read((tx) =>
      queryPage(tx, input, {
        row: alert,
        select: sql`*`,
        from: sql`alerts`,
        where: [
          input.status === "open" ? sql`status <> 'resolved'` : equals("status", input.status),
          equals("rule", input.rule),
          equals("labels ->> 'check'", input.check),
          equals("labels ->> 'partition'", input.partition),
        ],
        order: [["serial", "bigint", "descending"]],
      }),
    ),
  ),

  handle(getAlert, ({ id }, call) => call.read((tx) => read(tx, id))),

  handle(summarizeAlerts, async (_, call) => {
    const rows = await call.read((tx) =>
      tx.rows(
        z.object({ status: alertStatus, count: z.number() }),
        sql`SELECT status, count(*) FROM alerts WHERE status <> 'resolved' GROUP BY status`,
      ),
    );
    const counts = Object.fromEntries(rows.map(({ status, count }) => [status, count]));
    return { pending: 0, firing: 0, acknowledged: 0, suppressed: 0, ...counts };
  }),

  // The row changes here so that the caller sees it at once. The signal tells the node that runs the alert.
  handle(acknowledgeAlert, ({ id, note }, call) =>
    call.write({ topics: ["alerts", "alert_signals"] }, async (tx) => {
      const [by, at] = [call.principal.name, new Date()];
      const isNew = await tx.run(sql`
        UPDATE alerts SET acknowledged_by = ${by}, acknowledged_at = ${at}, updated_at = ${at},
          status = CASE status WHEN 'firing' THEN 'acknowledged' ELSE status END
        WHERE id = ${id} AND status <> 'resolved' AND acknowledged_by IS NULL`);
      const result = await read(tx, id);
      if (result.status === "resolved") throw new RookeryError("conflict", "this alert is resolved already");
      if (isNew)
        await sendSignals(tx, call.tenant, [
          { kind: "acknowledged", alert_id: id, by, note, at: at.getTime() },
        ]);
      return { result, target: result.title, details: { id, note } };
    }),
  ),
];

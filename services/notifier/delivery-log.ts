import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler } from "../../shared/cluster/service.ts";
import { listNotifications, notification, retryNotification } from "../../shared/contracts/channels.ts";
import { RookeryError, notFound } from "../../shared/contracts/errors.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { equals, queryPage } from "../../shared/postgres/paging.ts";
import { restartSenders } from "./channel-rows.ts";

const FROM = sql`notifications n JOIN channels c ON c.id = n.channel_id`;
const SHOWN = sql`
  n.id, c.name AS channel, reason, title, alert_ids, status, attempts, last_answer, n.created_at,
  last_attempt_at, next_attempt_at, finished_at`;

const candidate = notification
  .pick({ status: true, reason: true })
  .extend({ channel_id: z.number(), overtaken: z.boolean() });

function obstacleTo({ status, reason, overtaken }: z.output<typeof candidate>): string | undefined {
  if (status === "delivered") return "it was delivered";
  if (reason === "test") return "it was a test; test the channel again instead";
  if (status === "failed" && overtaken) return "a newer one about the same alert has followed it";
  return undefined;
}

async function retry(tx: Transaction, id: string): Promise<void> {
  const found = await tx.first(
    candidate,
    sql`
      SELECT status, reason, channel_id, EXISTS (
        SELECT FROM notifications later
        WHERE later.channel_id = n.channel_id AND later.serial > n.serial AND later.status <> 'failed'
          AND later.conditions && n.conditions
      ) AS overtaken
      FROM notifications n WHERE id = ${id} FOR UPDATE`,
  );
  if (!found) throw notFound("notification", id);
  const obstacle = obstacleTo(found);
  if (obstacle) throw new RookeryError("conflict", `this notification cannot be sent again: ${obstacle}`);

  await tx.run(sql`
    UPDATE notifications
    SET status = 'pending', next_attempt_at = now(), finished_at = NULL, expires_at = DEFAULT
    WHERE id = ${id}`);
  await restartSenders(tx, [found.channel_id]);
}

export const deliveryLogHandlers: readonly Handler[] = [
  handle(listNotifications, (input, call) =>
    call.read((tx) =>
      queryPage(tx, input, {
        row: notification,
        select: SHOWN,
        from: FROM,
        where: [
          equals("c.name", input.channel),
          equals("status", input.status),
          equals("report_run", input.report_run),
          input.alert === undefined ? undefined : sql`${input.alert.toLowerCase()} = ANY(alert_ids)`,
        ],
        order: [["serial", "bigint", "descending"]],
        uncounted: true,
      }),
    ),
  ),
  handle(retryNotification, ({ id }, call) =>
    call.write({ topics: ["notifications"] }, async (tx) => {
      await retry(tx, id);
      const result = await tx.one(notification, sql`SELECT ${SHOWN} FROM ${FROM} WHERE n.id = ${id}`);
      return { result, target: id, details: { channel: result.channel } };
    }),
  ),
];

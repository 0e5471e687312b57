import { crc32 } from "node:zlib";
import sql from "sql-template-tag";
import { z } from "zod";
import { chunks } from "./collections.ts";
import type { NotificationMessage } from "./contracts/alerts.ts";
import type { Notification } from "./contracts/channels.ts";
import type { Transaction } from "./postgres/database.ts";

/** A mail that is sent as it is given. Only an SMTP channel takes one. */
export type ReportMail = Readonly<{
  run_id: string;
  subject: string;
  text: string;
  html: string;
  attachments: readonly Readonly<{ file_name: string; media_type: string; base64: string }>[];
}>;

/** A `NotificationMessage`, one that the notifier makes for itself, or a report, which tells of no alert. */
export type Message = Omit<NotificationMessage, "reason"> &
  Pick<Notification, "reason"> &
  Readonly<{ report?: ReportMail }>;

/** Read from the table and not by a call, so that alerts are routed while no notifier runs. */
export const DEFAULT_CHANNELS = sql`SELECT tenant, name FROM channels WHERE fields -> 'default' = 'true'`;

const ROWS_PER_STATEMENT = 500;
const MAX_TITLE = 300;

/** One line for the delivery log. */
export function titleOf({ alerts, report }: Message): string {
  const first = (report?.subject ?? alerts[0]?.title ?? "")
    .slice(0, MAX_TITLE)
    .toWellFormed()
    .replaceAll("\0", " ");
  return alerts.length > 1 ? `${first} (and ${alerts.length - 1} more)` : first;
}

/**
 * Puts messages in the outbox, in order; follow the commit with `notify(tenant, ["notifications"])`.
 * A channel that no longer exists is passed over, and only PagerDuty is told of acknowledgements.
 */
export async function enqueueNotifications(
  tx: Transaction,
  tenant: string,
  items: readonly Readonly<{ channel: string; message: Message }>[],
): Promise<void> {
  if (items.length === 0) return;
  // Senders read on from the last serial that they saw, so a tenant's rows must commit in that order.
  await tx.run(sql`SELECT pg_advisory_xact_lock(hashtextextended(${`${tenant}/notifications`}, 0))`);
  const found = await tx.rows(
    z.object({ id: z.number(), name: z.string(), type: z.string() }),
    sql`
      SELECT id, name, type FROM channels
      WHERE tenant = ${tenant} AND name = ANY(${[...new Set(items.map(({ channel }) => channel))]})
      FOR KEY SHARE`,
  );
  const channels = new Map(found.map((channel) => [channel.name, channel]));

  for (const chunk of chunks(items, ROWS_PER_STATEMENT)) {
    const rows = chunk.flatMap(({ channel: name, message }, place) => {
      const channel = channels.get(name);
      if (!channel || (message.reason === "acknowledged" && channel.type !== "pagerduty")) return [];
      return {
        place,
        channel_id: channel.id,
        reason: message.reason,
        title: titleOf(message),
        alert_ids: message.alerts.map(({ id }) => id),
        conditions: message.alerts.map(({ condition_key }) => crc32(condition_key) | 0),
        report_run: message.report?.run_id,
        message: JSON.stringify(message),
      };
    });
    if (rows.length === 0) continue;
    await tx.run(sql`
      INSERT INTO notifications (tenant, channel_id, reason, title, alert_ids, conditions, report_run, message)
      SELECT ${tenant}, channel_id, reason, title, alert_ids, conditions, report_run, message
      FROM jsonb_to_recordset(${JSON.stringify(rows)}) AS given (
        place int, channel_id bigint, reason text, title text, alert_ids text[], conditions int[],
        report_run uuid, message text
      )
      ORDER BY place`);
  }
}

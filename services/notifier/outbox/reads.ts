import sql, { empty } from "sql-template-tag";
import { z } from "zod";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { channelRow } from "../channel-rows.ts";

/** Messages beyond this many bytes in one read are fetched when their turn comes. */
const PREFETCH_BYTES = 1_000_000;

const busyChannel = channelRow.extend({ shard: z.number(), last_serial: z.number(), pause_ms: z.number() });
export type BusyChannel = z.output<typeof busyChannel>;

/** The channels of these shards that have something to send. */
export function busyChannels(
  tx: Transaction,
  shards: readonly number[],
  tenants: readonly string[] | undefined,
): Promise<BusyChannel[]> {
  const pending = sql`FROM notifications WHERE channel_id = c.id AND status = 'pending'`;
  return tx.rows(
    busyChannel,
    sql`
      SELECT c.*, (SELECT max(serial) ${pending}) AS last_serial,
        greatest(extract(epoch FROM paused_until - now()) * 1000, 0)::float8 AS pause_ms
      FROM channels c LEFT JOIN channel_states ON channel_id = c.id
      WHERE shard = ANY(${shards}) ${tenants ? sql`AND c.tenant = ANY(${tenants})` : empty}
        AND EXISTS (SELECT ${pending})`,
  );
}

const pendingRow = z.object({
  serial: z.number(),
  id: z.string(),
  conditions: z.array(z.number()),
  parts_done: z.array(z.string()).transform((parts) => new Set(parts)),
  created_at: z.string(),
  message: z.string().nullable(),
});
export type Pending = z.output<typeof pendingRow>;

export function pendingAfter(
  tx: Transaction,
  channelId: number,
  serial: number,
  limit: number,
): Promise<Pending[]> {
  return tx.rows(
    pendingRow,
    sql`
      SELECT serial, id, conditions, parts_done, created_at,
        CASE WHEN sum(octet_length(message)) OVER (ORDER BY serial) <= ${PREFETCH_BYTES} THEN message END AS message
      FROM notifications WHERE channel_id = ${channelId} AND status = 'pending' AND serial > ${serial}
      ORDER BY serial LIMIT ${limit}`,
  );
}

/** Undefined if it is no longer to be sent. */
export async function pendingMessage(tx: Transaction, serial: number): Promise<string | undefined> {
  const [message] = await tx.column(
    z.string(),
    sql`SELECT message FROM notifications WHERE serial = ${serial} AND status = 'pending'`,
  );
  return message;
}

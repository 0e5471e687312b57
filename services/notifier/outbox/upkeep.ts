import sql from "sql-template-tag";
import { z } from "zod";
import type { Transaction } from "../../../shared/postgres/database.ts";

export const MAX_BACKLOG = 100_000;
export const MAX_LOG = 100_000;
const LOG_DAYS = 30;

const givenUp = z.object({ tenant: z.string(), count: z.number() });

/** Fails what has waited for a day, and the oldest of a backlog that is over its limit. */
export function giveUpStale(
  tx: Transaction,
  shards: readonly number[],
  maxBacklog: number = MAX_BACKLOG,
): Promise<z.output<typeof givenUp>[]> {
  const overflow = `given up: over ${maxBacklog.toLocaleString("en")} newer ones were waiting`;
  return tx.rows(
    givenUp,
    sql`
      WITH waiting AS (
        SELECT serial, expires_at <= now() AS expired,
          row_number() OVER (PARTITION BY channel_id ORDER BY serial DESC) AS place
        FROM notifications
        WHERE status = 'pending' AND channel_id IN (SELECT id FROM channels WHERE shard = ANY(${shards}))
      ), failed AS (
        UPDATE notifications n SET status = 'failed', finished_at = now(), next_attempt_at = NULL,
          last_answer = concat_ws(
            '; the last answer was: ', CASE WHEN expired THEN 'given up after a day' ELSE ${overflow} END, last_answer
          )
        FROM waiting WHERE n.serial = waiting.serial AND status = 'pending' AND (expired OR place > ${maxBacklog})
        RETURNING tenant, channel_id
      ), restarted AS (
        UPDATE channels SET revision = revision + 1 WHERE id IN (SELECT channel_id FROM failed)
      )
      SELECT tenant, count(*) FROM failed GROUP BY tenant`,
  );
}

export async function trimLog(
  tx: Transaction,
  shards: readonly number[],
  maxLog: number = MAX_LOG,
): Promise<void> {
  await tx.run(sql`
    WITH edges AS MATERIALIZED (
      SELECT id, (
        SELECT serial FROM notifications WHERE channel_id = channels.id ORDER BY serial DESC OFFSET ${maxLog} LIMIT 1
      ) AS newest_surplus
      FROM channels WHERE shard = ANY(${shards})
    )
    DELETE FROM notifications USING edges
    WHERE channel_id = edges.id AND status <> 'pending'
      AND (serial <= newest_surplus OR finished_at < now() - ${LOG_DAYS} * interval '1 day')`);
}

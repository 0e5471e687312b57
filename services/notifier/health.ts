import sql from "sql-template-tag";
import { z } from "zod";
import { recordEvents } from "../../shared/events/outbox.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import type { ChannelRow } from "./channel-rows.ts";

/** What some attempts showed of a channel. */
export type Finding = Readonly<{
  /** Undefined when they prove nothing yet. */
  works: boolean | undefined;
  answer: string;
  delivered: boolean;
  pauseMs?: number | undefined;
}>;

/** Returns whether the channel began to fail or recovered, of which it records an event. */
export async function recordHealth(tx: Transaction, channel: ChannelRow, finding: Finding): Promise<boolean> {
  const { id, tenant, name, type } = channel;
  // The update changes nothing; it locks the row, so that two nodes cannot both record the same change.
  const { failing: wasFailing } = await tx.one(
    z.object({ failing: z.boolean() }),
    sql`
      INSERT INTO channel_states AS state (channel_id, tenant) VALUES (${id}, ${tenant})
      ON CONFLICT (channel_id) DO UPDATE SET tenant = state.tenant
      RETURNING failing_since IS NOT NULL AS failing`,
  );
  const failing = finding.works === undefined ? wasFailing : !finding.works;
  await tx.run(sql`
    UPDATE channel_states SET
      failing_since = CASE WHEN ${failing} THEN coalesce(failing_since, now()) END,
      last_error = CASE WHEN ${failing} THEN ${finding.answer} END,
      last_delivered_at = CASE WHEN ${finding.delivered} THEN now() ELSE last_delivered_at END,
      paused_until = greatest(paused_until, now() + ${finding.pauseMs ?? null} * interval '1 millisecond')
    WHERE channel_id = ${id}`);
  if (failing === wasFailing) return false;

  const change = failing
    ? ({ state: "failing", previous: "ok", severity: "High" } as const)
    : ({ state: "ok", previous: "failing", severity: "Informational" } as const);
  const message = failing
    ? `Channel ${name} is failing: ${finding.answer}`
    : `Channel ${name} delivers again`;
  await recordEvents(tx, [{ ...change, tenant, subject: "channel", name, message, details: { type } }]);
  return true;
}

/** Those of these channels that still exist. They cannot be deleted until the transaction ends. */
export function holdChannels(tx: Transaction, ids: readonly number[]): Promise<number[]> {
  return tx.column(z.number(), sql`SELECT id FROM channels WHERE id = ANY(${ids}) FOR KEY SHARE`);
}

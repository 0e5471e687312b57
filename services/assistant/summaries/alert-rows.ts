import sql from "sql-template-tag";
import { z } from "zod";
import { storedAnswer, type StoredAnswer } from "../../../shared/contracts/assistant-chat.ts";
import type { AssistantSettings } from "../../../shared/contracts/assistant.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { ANSWER_COLUMNS, HOLD, UNDER_WAY } from "../answers/held-answers.ts";

const MAX_UNDER_WAY = 2;

/** How many more a tenant may begin now, and what sets that. */
export type Room = Readonly<{ count: number; limit: string }>;

export async function roomOf(tx: Transaction, settings: AssistantSettings): Promise<Room> {
  const { begun, under_way } = await tx.one(
    z.object({ begun: z.number(), under_way: z.number() }),
    sql`
      SELECT count(*) AS begun, count(*) FILTER (WHERE ${UNDER_WAY}) AS under_way
      FROM assistant_alert_summaries WHERE asked_at > now() - interval '1 hour'`,
  );
  const perHour = settings.max_alert_summaries_per_hour;
  return perHour - begun <= MAX_UNDER_WAY - under_way
    ? { count: perHour - begun, limit: `${perHour} an hour (max_alert_summaries_per_hour)` }
    : { count: MAX_UNDER_WAY - under_way, limit: `${MAX_UNDER_WAY} at once` };
}

export function latestSummary(tx: Transaction, alertId: string): Promise<StoredAnswer | undefined> {
  return tx.first(
    storedAnswer,
    sql`SELECT ${ANSWER_COLUMNS} FROM assistant_alert_summaries WHERE alert_id = ${alertId} ORDER BY asked_at DESC LIMIT 1`,
  );
}

/** Those for which a summary was ever begun. */
export async function attempted(tx: Transaction, alertIds: readonly string[]): Promise<Set<string>> {
  return new Set(
    await tx.column(
      z.string(),
      sql`SELECT alert_id FROM assistant_alert_summaries WHERE alert_id = ANY(${alertIds})`,
    ),
  );
}

export type Claim = Readonly<{ tenant: string; id: string; alertId: string; settings: AssistantSettings }>;

export async function claim(tx: Transaction, wanted: Omit<Claim, "id">): Promise<Claim> {
  const { tenant, alertId, settings } = wanted;
  const { id } = await tx.one(
    z.object({ id: z.string() }),
    sql`
      INSERT INTO assistant_alert_summaries (tenant, alert_id, model, held_until)
      VALUES (${tenant}, ${alertId}, ${settings.model}, ${HOLD}) RETURNING id`,
  );
  return { ...wanted, id };
}

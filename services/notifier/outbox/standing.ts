import sql from "sql-template-tag";
import { z } from "zod";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { chunks } from "../../../shared/collections.ts";
import { systemPrincipal } from "../../../shared/contracts/access.ts";
import { listAlerts } from "../../../shared/contracts/alerts.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { enqueueNotifications, type Message } from "../../../shared/notifications.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { oneOf } from "../../../shared/postgres/paging.ts";
import { channelRow, type ChannelRow } from "../channel-rows.ts";
import type { SentAlert } from "../senders/sender.ts";
import { fingerprintOf, isResolved } from "../senders/wording.ts";

const ALERTS_PER_MESSAGE = 500;
const ALERTS_PER_PAGE = 1000;
/** Alertmanager asks for a recovery to be repeated, in case it restarts before it has passed that on. */
const REPEAT_RESOLVED_MS = 300_000;

function nextResend({ fields }: ChannelRow): ReturnType<typeof sql> {
  return sql`now() + ${durationMs(String(fields.resend_every))} * interval '1 millisecond'`;
}

/** An Alertmanager keeps alerts only in memory and only for a time, so what stands there is kept here too. */
function standingAt(tx: Transaction, channel: ChannelRow, fingerprints?: string[]): Promise<SentAlert[]> {
  return tx.column(
    z.string().transform((text) => JSON.parse(text) as SentAlert),
    sql`
      SELECT alert FROM standing_alerts
      WHERE channel_id = ${channel.id} AND ${oneOf("fingerprint", fingerprints) ?? sql`true`}`,
  );
}

/** A message without what has been overtaken since it was queued, and the standing alerts that it replaces. */
export async function againstStanding(
  tx: Transaction,
  channel: ChannelRow,
  message: Message,
): Promise<{ message: Message; replaced: SentAlert[] }> {
  const fingerprints = message.alerts.map((alert) => fingerprintOf(channel.tenant, alert));
  const standing = new Map(
    (await standingAt(tx, channel, fingerprints)).map((each) => [each.condition_key, each]),
  );
  const alerts = message.alerts.flatMap((alert) => {
    const stands = standing.get(alert.condition_key);
    if (message.reason !== "resend") return alert;
    if (stands?.id !== alert.id) return [];
    return isResolved(alert) && !isResolved(stands) ? alert : stands;
  });
  const replaced = alerts.flatMap((alert) => standing.get(alert.condition_key) ?? []);
  return { message: { ...message, alerts }, replaced };
}

export async function recordStanding(
  tx: Transaction,
  channel: ChannelRow,
  told: readonly SentAlert[],
): Promise<void> {
  const latest = new Map(told.map((alert) => [fingerprintOf(channel.tenant, alert), JSON.stringify(alert)]));
  await tx.run(sql`
    INSERT INTO standing_alerts AS old (channel_id, tenant, fingerprint, alert)
    SELECT ${channel.id}, ${channel.tenant}, * FROM unnest(${[...latest.keys()]}::text[], ${[...latest.values()]}::text[])
    ON CONFLICT (channel_id, fingerprint) DO UPDATE SET alert = excluded.alert WHERE old.alert <> excluded.alert`);
  await tx.run(sql`
    UPDATE channel_states SET resend_at = ${nextResend(channel)} WHERE channel_id = ${channel.id} AND resend_at IS NULL`);
}

function isSpent({ resolved_at }: SentAlert): boolean {
  return resolved_at !== null && Date.parse(resolved_at) < Date.now() - REPEAT_RESOLVED_MS;
}

async function openAlertIds(rpc: Rpc, tenant: string): Promise<Set<string>> {
  const ids = new Set<string>();
  let cursor: string | undefined;
  do {
    const { results, pagination } = await rpc(
      listAlerts,
      { status: "open", limit: ALERTS_PER_PAGE, cursor },
      { origin: { principal: systemPrincipal(tenant) } },
    );
    for (const { id } of results) ids.add(id);
    cursor = pagination.next_cursor ?? undefined;
  } while (cursor !== undefined);
  return ids;
}

export function dueResends(tx: Transaction, shards: readonly number[]): Promise<ChannelRow[]> {
  return tx.rows(
    channelRow,
    sql`
      SELECT c.* FROM channel_states JOIN channels c ON c.id = channel_id
      WHERE resend_at <= now() AND shard = ANY(${shards}) AND NOT EXISTS (
        SELECT FROM notifications n WHERE n.channel_id = c.id AND status = 'pending' AND reason = 'resend'
      )`,
  );
}

/** Queues a channel's standing alerts again. Any that closed with no word to this channel goes as resolved. */
export async function queueResend({ db, rpc, notify }: ServiceContext, channel: ChannelRow): Promise<void> {
  const { id, tenant, name } = channel;
  const stands = channel.type === "alertmanager";
  const kept = stands ? await db.asSystem((tx) => standingAt(tx, channel)) : [];
  const { standing = [], spent = [] } = Object.groupBy(kept, (alert) =>
    isSpent(alert) ? "spent" : "standing",
  );
  // While the evaluator is away, every alert is taken to be open still.
  const open = standing.every(isResolved)
    ? undefined
    : await openAlertIds(rpc, tenant).catch(() => undefined);
  const ended = { status: "resolved", resolved_at: new Date().toISOString() } as const;
  const alerts = standing.map((alert) =>
    !isResolved(alert) && open?.has(alert.id) === false ? { ...alert, ...ended } : alert,
  );
  const items = [...chunks(alerts, ALERTS_PER_MESSAGE)].map((some) => ({
    channel: name,
    message: { reason: "resend" as const, group_key: "", group_labels: {}, alerts: some },
  }));

  await db.asSystem(async (tx) => {
    await enqueueNotifications(tx, tenant, items);
    // Locked first, so that the next statements see an alert that is being recorded just now.
    await tx.run(sql`SELECT FROM channel_states WHERE channel_id = ${id} FOR UPDATE`);
    // By their text, since the same condition may have fired again meanwhile.
    await tx.run(sql`
      DELETE FROM standing_alerts
      WHERE channel_id = ${id} AND (${!stands} OR alert = ANY(${spent.map((alert) => JSON.stringify(alert))}))`);
    await tx.run(sql`
      UPDATE channel_states
      SET resend_at = (SELECT ${stands ? nextResend(channel) : sql`now()`} FROM standing_alerts WHERE channel_id = ${id} LIMIT 1)
      WHERE channel_id = ${id}`);
  });
  if (items.length > 0) notify(tenant, ["notifications"]);
}

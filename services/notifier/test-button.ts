import { randomUUID } from "node:crypto";
import sql from "sql-template-tag";
import { handle, type Handler } from "../../shared/cluster/service.ts";
import { UNTOUCHED_ALERT } from "../../shared/contracts/alerts.ts";
import { testChannel } from "../../shared/contracts/channels.ts";
import { RookeryError, notFound } from "../../shared/contracts/errors.ts";
import { titleOf, type Message } from "../../shared/notifications.ts";
import { channelsNamed } from "./channels.ts";
import type { Courier } from "./courier.ts";
import { holdChannels, recordHealth } from "./health.ts";

/** Under the action's own timeout, however many requests the test takes. */
const LONGEST_MS = 62_000;

function testMessage(channel: string, asker: string): Message {
  const [id, now] = [randomUUID(), new Date().toISOString()];
  const labels = { alertname: "rookery-test", severity: "info" };
  const alert: Message["alerts"][number] = {
    id,
    condition_key: `test/${id}`,
    rule: labels.alertname,
    source_type: "event",
    status: "firing",
    severity: "info",
    title: `Test of the channel ${channel}`,
    description: `${asker} asked Rookery for this test. Nothing is wrong.`,
    labels,
    ...UNTOUCHED_ALERT,
    triggered_at: now,
    fired_at: now,
    notification_count: 1,
    last_notification_at: now,
    updated_at: now,
  };
  return { reason: "test", group_key: alert.condition_key, group_labels: {}, alerts: [alert] };
}

/** A test goes past the outbox, so that it answers even while the channel has a backlog. */
export function testHandler(courier: Courier): Handler {
  const underTest = new Set<number>();

  return handle(testChannel, async ({ name }, call) => {
    const [channel] = await call.read((tx) => channelsNamed(tx, [name]));
    if (!channel) throw notFound("channel", name);
    if (underTest.has(channel.id)) {
      throw new RookeryError("conflict", `a test of the channel "${name}" is under way; wait for its answer`);
    }

    const [id, message] = [randomUUID(), testMessage(name, call.principal.name)];
    const startedAt = performance.now();
    const signal = AbortSignal.timeout(LONGEST_MS);
    underTest.add(channel.id);
    const { kind, answer } = await courier.attempt(channel, {
      id,
      message,
      partsDone: new Set(),
      replaced: [],
      signal,
    });
    underTest.delete(channel.id);
    const ok = kind === "delivered";
    const result = { ok, answer, duration_ms: Math.round(performance.now() - startedAt) };

    return call.write({ topics: ["channels", "notifications"] }, async (tx) => {
      if ((await holdChannels(tx, [channel.id])).length === 0) throw notFound("channel", name);
      await tx.run(sql`
        INSERT INTO notifications (
          id, tenant, channel_id, reason, title, alert_ids, conditions, status, attempts, last_answer,
          last_attempt_at, next_attempt_at, finished_at
        ) VALUES (
          ${id}, ${call.tenant}, ${channel.id}, 'test', ${titleOf(message)}, '{}', '{}',
          ${ok ? "delivered" : "failed"}, 1, ${answer}, now(), NULL, now()
        )`);
      // A test that fails while a channel is being set up should raise no alarm.
      if (ok) await recordHealth(tx, channel, { works: true, delivered: true, answer });
      return { result, target: name, details: { ok } };
    });
  });
}

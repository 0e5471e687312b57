import { randomUUID } from "node:crypto";
import type { Letter, SentAlert } from "../../services/notifier/senders/sender.ts";
import { UNTOUCHED_ALERT } from "../../shared/contracts/alerts.ts";
import type { Message } from "../../shared/notifications.ts";

export const BEGAN = "2030-01-02T03:04:05.000Z";
export const ENDED = "2030-01-02T03:14:05.000Z";

/** What a device could answer, with something for every format to misread. */
export const UNRULY =
  'x\r\nBcc: other@example.com\r\n.\r\n<b>&"bold"</b> <!channel> <https://example.com|click> *loud* =?utf-8?B?eA==?= \0\u202e\ud800 é';

export function firing(check: string, more: Partial<SentAlert> = {}): SentAlert {
  return {
    id: randomUUID(),
    condition_key: `down/${check}`,
    rule: "down",
    source_type: "check_status",
    status: "firing",
    severity: "critical",
    title: `${check} is CRITICAL`,
    description: "connection refused",
    labels: { alertname: "down", check },
    ...UNTOUCHED_ALERT,
    triggered_at: BEGAN,
    fired_at: BEGAN,
    notification_count: 1,
    last_notification_at: BEGAN,
    updated_at: BEGAN,
    ...more,
  };
}

export function resolved(alert: SentAlert, at = ENDED): SentAlert {
  return { ...alert, status: "resolved", resolved_at: at };
}

export function messageWith(alerts: SentAlert[], reason?: Message["reason"]): Message {
  reason ??= alerts.every(({ status }) => status === "resolved") ? "resolved" : "firing";
  return { reason, group_key: "down", group_labels: { alertname: "down" }, alerts };
}

export function letterWith(alerts: SentAlert[], reason?: Message["reason"]): Letter {
  const message = messageWith(alerts, reason);
  return { id: randomUUID(), tenant: "acme", publicUrl: "https://rookery.example.com", message };
}

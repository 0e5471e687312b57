import { createHmac } from "node:crypto";
import type { Labels } from "../../../shared/contracts/alerts.ts";
import { postJson } from "./post.ts";
import type { Attempt, Letter, Outcome } from "./sender.ts";
import { annotationsOf, fingerprintOf, isResolved, linkTo } from "./wording.ts";

/** Go's zero time, which Alertmanager gives an alert that has not ended. */
const NOT_ENDED = "0001-01-01T00:00:00Z";

function commonTo([first = {}, ...others]: readonly Labels[]): Labels {
  return Object.fromEntries(
    Object.entries(first).filter(([name, value]) => others.every((other) => other[name] === value)),
  );
}

/** Version 4 of Alertmanager's webhook, with `tenant` and `reason` added. */
export function webhookBody(letter: Letter, receiver: string): object {
  const { message, tenant } = letter;
  const alerts = message.alerts.map((alert) => ({
    status: isResolved(alert) ? "resolved" : "firing",
    labels: alert.labels,
    annotations: annotationsOf(alert),
    startsAt: alert.triggered_at,
    endsAt: alert.resolved_at ?? NOT_ENDED,
    generatorURL: linkTo(letter, alert) ?? "",
    fingerprint: fingerprintOf(tenant, alert),
  }));
  return {
    version: "4",
    receiver,
    status: message.alerts.every(isResolved) ? "resolved" : "firing",
    alerts,
    groupKey: message.group_key,
    groupLabels: message.group_labels,
    commonLabels: commonTo(alerts.map(({ labels }) => labels)),
    commonAnnotations: commonTo(alerts.map(({ annotations }) => annotations)),
    externalURL: letter.publicUrl ?? "",
    truncatedAlerts: 0,
    tenant,
    reason: message.reason,
  };
}

export function sendWebhook(attempt: Attempt<"webhook">): Promise<Outcome> {
  const { name, url, secret } = attempt.channel;
  const body = JSON.stringify(webhookBody(attempt, name));
  const headers: Record<string, string> = { "idempotency-key": attempt.id };
  if (secret) {
    const timestamp = String(Math.floor(Date.now() / 1000));
    const signature = createHmac("sha256", secret).update(`${timestamp}.${body}`).digest("hex");
    headers["x-rookery-timestamp"] = timestamp;
    headers["x-rookery-signature"] = `sha256=${signature}`;
  }
  return postJson(attempt, url, body, { headers });
}

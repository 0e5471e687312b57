import { hash } from "node:crypto";
import { SEVERITIES } from "../../../shared/contracts/alert-rules.ts";
import type { Labels } from "../../../shared/contracts/alerts.ts";
import type { Message } from "../../../shared/notifications.ts";
import type { Letter, SentAlert } from "./sender.ts";

/** At most `length` UTF-16 units, and never half a character. */
export function clip(text: string, length: number): string {
  const clipped =
    text.length > length ? `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, "")}…` : text;
  return clipped.toWellFormed();
}

/** Without line breaks, control characters and the marks that reorder text. */
export function oneLine(text: string, length: number): string {
  return clip(text.replace(/[\s\p{Cc}\p{Bidi_Control}]+/gu, " ").trim(), length);
}

export function isResolved(alert: SentAlert): boolean {
  return alert.status === "resolved";
}

/** The same for every alert of one condition. */
export function fingerprintOf(tenant: string, alert: SentAlert): string {
  return hash("sha256", `${tenant}/${alert.condition_key}`).slice(0, 16);
}

export function linkTo({ publicUrl, message }: Letter, alert: SentAlert): string | undefined {
  if (publicUrl === undefined) return undefined;
  return message.reason === "test" ? publicUrl : `${publicUrl}/alerts/${alert.id}`;
}

/** For people. A recovery has the text of the failure, which must not read as news. */
export function descriptionOf(alert: SentAlert): string {
  return isResolved(alert) && alert.description !== "" ? `Was: ${alert.description}` : alert.description;
}

export function annotationsOf(alert: SentAlert): Labels {
  return {
    summary: alert.title,
    description: alert.description,
    alert_id: alert.id,
    ...(alert.metric_value !== null && { value: String(alert.metric_value) }),
    ...(alert.threshold_value !== null && { threshold: String(alert.threshold_value) }),
    ...(alert.flapping && { flapping: "true" }),
    ...(alert.resolution_note && { resolution: alert.resolution_note }),
  };
}

export function stateOf(alert: SentAlert): string {
  return isResolved(alert) ? "RESOLVED" : alert.severity.toUpperCase();
}

/** What fires comes first, and of that the worst, so that a shortened list keeps what matters. */
export function worstFirst(alerts: readonly SentAlert[]): SentAlert[] {
  const weight = (alert: SentAlert): number => (isResolved(alert) ? -1 : SEVERITIES.indexOf(alert.severity));
  return alerts.toSorted((a, b) => weight(b) - weight(a));
}

export function labelText(labels: Labels): string {
  return Object.entries(labels)
    .map(([name, value]) => `${name}=${value}`)
    .join(", ");
}

export function timesOf(alert: SentAlert): string {
  const shown = (time: string): string =>
    `${new Date(time).toISOString().slice(0, 19).replace("T", " ")} UTC`;
  const since = shown(alert.triggered_at);
  return alert.resolved_at === null ? `Since ${since}` : `From ${since} to ${shown(alert.resolved_at)}`;
}

const PREFIXES: Partial<Record<Message["reason"], string>> = {
  reminder: "Reminder: ",
  escalation: "Escalated: ",
};

/** Such as `[CRITICAL] db is down`, or `[3 firing, 1 resolved] partition=branch`. */
export function headline({ reason, alerts, group_labels }: Message, length: number): string {
  const [worst] = worstFirst(alerts);
  const resolved = alerts.filter(isResolved).length;
  const counts = Object.entries({ firing: alerts.length - resolved, resolved })
    .filter(([, count]) => count > 0)
    .map(([state, count]) => `${count} ${state}`);
  const text =
    worst && alerts.length === 1
      ? `[${stateOf(worst)}] ${worst.title}`
      : `[${counts.join(", ")}] ${labelText(group_labels) || `${worst?.title ?? ""} and others`}`;
  return oneLine(`${PREFIXES[reason] ?? ""}${text}`, length);
}

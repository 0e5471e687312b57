import { chunks, getOrAdd } from "../../../shared/collections.ts";
import type { RuleSpec } from "../../../shared/contracts/alert-rules.ts";
import type { Alert, Labels, NotificationMessage } from "../../../shared/contracts/alerts.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import type { Rulebook } from "../rulebook.ts";
import { note, timeOf, type Tracked } from "./tracked.ts";

type Reason = NotificationMessage["reason"];
export type Outgoing = Readonly<{ channel: string; message: NotificationMessage }>;

/** Who is owed which news of an alert now, and when more may be owed. */
export type Owed = Readonly<{
  news: readonly (readonly [channel: string, reason: Reason])[];
  level: number;
  next: number;
}>;

const MAX_ALERTS_PER_MESSAGE = 500;
/** A recovery goes before a new alert for the same condition. */
const ORDER: readonly Reason[] = ["resolved", "firing", "escalation", "acknowledged", "reminder"];

/** It is worked out from who has been told, not from what has happened, so nothing is sent twice or left out. */
export function owed(state: Tracked, book: Rulebook, now: number): Owed {
  const { alert: shown, told, loud_since = now } = state;
  const toAllTold = (reason: Reason): Owed["news"] => told.map((channel) => [channel, reason]);
  const quiet = { news: [], level: shown.escalation_level, next: Infinity };
  if (shown.status === "resolved") return { ...quiet, news: toAllTold("resolved") };
  if (shown.acknowledged_by !== null)
    return state.told_acknowledged ? quiet : { ...quiet, news: toAllTold("acknowledged") };

  const rule = book.rule(shown.rule);
  if (shown.status !== "firing" || !rule) return quiet;
  const steps = (rule.escalation ?? []).map(({ after, channels }) => ({
    at: loud_since + durationMs(after),
    channels,
  }));
  const reached = steps.filter(({ at }) => at <= now);
  const lastSent = shown.last_notification_at === null ? Infinity : Date.parse(shown.last_notification_at);
  const remindAt = rule.remind_every === undefined ? Infinity : lastSent + durationMs(rule.remind_every);

  const news = new Map<string, Reason>(remindAt <= now ? toAllTold("reminder") : []);
  for (const channel of reached.flatMap(({ channels }) => channels))
    if (!told.includes(channel)) news.set(channel, "escalation");
  for (const channel of book.channelsOf(rule)) if (!told.includes(channel)) news.set(channel, "firing");
  const later = [remindAt, ...steps.map(({ at }) => at)].filter((at) => at > now);
  return {
    news: [...news],
    level: Math.max(reached.length, shown.escalation_level),
    next: Math.min(...later),
  };
}

export type Group = Readonly<{ key: string; labels: Labels }>;

export function groupOf(shown: Alert, rule: RuleSpec | undefined): Group {
  if (!rule?.group_by) return { key: shown.condition_key, labels: { alertname: shown.rule } };
  const shared = rule.group_by.map((name): [string, string] => [
    name,
    Object.hasOwn(shown.labels, name) ? (shown.labels[name] ?? "") : "",
  ]);
  const labels = { alertname: shown.rule, ...Object.fromEntries(shared) };
  return { key: JSON.stringify(labels), labels };
}

function record(state: Tracked, { news, level }: Owed, now: number): void {
  const { alert: shown } = state;
  if (shown.acknowledged_by !== null) state.told_acknowledged = true;
  if (level > shown.escalation_level) note(state, shown.status, `escalated to level ${level}`, now);
  shown.escalation_level = level;
  state.told =
    shown.status === "resolved" ? [] : [...new Set([...state.told, ...news.map(([channel]) => channel)])];

  const sent = news.filter(([, reason]) => reason !== "acknowledged").length;
  shown.notification_count += sent;
  if (sent > 0) shown.last_notification_at = timeOf(now);
}

/** The messages for what a group's alerts owe, which from here on count as told. */
export function announce(group: Group, members: readonly Tracked[], book: Rulebook, now: number): Outgoing[] {
  const byReason = new Map<Reason, Map<string, NotificationMessage["alerts"]>>();
  for (const state of members) {
    const debt = owed(state, book, now);
    if (debt.news.length > 0) record(state, debt, now);
    const { history, ...shown } = state.alert;
    for (const [channel, reason] of debt.news) {
      getOrAdd(
        getOrAdd(byReason, reason, () => new Map<string, NotificationMessage["alerts"]>()),
        channel,
        () => [],
      ).push(shown);
    }
  }
  return ORDER.flatMap((reason) =>
    [...(byReason.get(reason) ?? [])].flatMap(([channel, all]) =>
      [...chunks(all, MAX_ALERTS_PER_MESSAGE)].map((alerts) => ({
        channel,
        message: { reason, group_key: group.key, group_labels: group.labels, alerts },
      })),
    ),
  );
}

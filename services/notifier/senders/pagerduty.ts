import type { Severity } from "../../../shared/contracts/alert-rules.ts";
import { postJson } from "./post.ts";
import type { Attempt, Letter, Outcome, SentAlert } from "./sender.ts";
import { annotationsOf, clip, isResolved, linkTo, oneLine } from "./wording.ts";

const MAX_SUMMARY = 1024;
const MAX_FIELD = 255;
/** Together these keep an event under PagerDuty's 512 KB. */
const MAX_DETAILS = 60;
const MAX_DETAIL = 1024;

/** PagerDuty asks for a long pause after a 429, and need not say how long. */
const THROTTLED_MS = 60_000;

const SEVERITY: Readonly<Record<Severity, string>> = {
  info: "info",
  warning: "warning",
  critical: "critical",
  emergency: "critical",
};

export type PagerDutyEvent = Readonly<{ event_action: string; dedup_key: string }> & Record<string, unknown>;

function trigger(letter: Letter, alert: SentAlert): PagerDutyEvent {
  const { check, target, agent, device_uid, partition } = alert.labels;
  const link = linkTo(letter, alert);
  const details = Object.entries({ ...annotationsOf(alert), tenant: letter.tenant, ...alert.labels })
    .slice(0, MAX_DETAILS)
    .map(([name, value]) => [clip(name, MAX_FIELD), clip(value, MAX_DETAIL)] as const);
  return {
    event_action: "trigger",
    dedup_key: alert.id,
    client: "Rookery",
    ...(link && { client_url: link, links: [{ href: link, text: "Open in Rookery" }] }),
    payload: {
      summary: oneLine(alert.title, MAX_SUMMARY) || alert.rule,
      source: oneLine(target ?? device_uid ?? agent ?? check ?? "", MAX_FIELD) || "rookery",
      severity: SEVERITY[alert.severity],
      timestamp: alert.triggered_at,
      class: alert.rule,
      ...(check && { component: oneLine(check, MAX_FIELD) }),
      ...(partition && { group: oneLine(partition, MAX_FIELD) }),
      custom_details: Object.fromEntries(details),
    },
  };
}

/** One for each alert. A test is resolved at once, so that it leaves no incident open. */
export function pagerDutyEvents(letter: Letter): PagerDutyEvent[] {
  const { reason, alerts } = letter.message;
  return alerts.flatMap((alert) => {
    const resolve = { event_action: "resolve", dedup_key: alert.id };
    if (isResolved(alert)) return resolve;
    if (reason === "acknowledged") return { event_action: "acknowledge", dedup_key: alert.id };
    return reason === "test" ? [trigger(letter, alert), resolve] : trigger(letter, alert);
  });
}

export async function sendPagerDuty(attempt: Attempt<"pagerduty">): Promise<Outcome> {
  const { url, routing_key } = attempt.channel;
  let last: Outcome = { kind: "delivered", answer: "sent by an earlier attempt" };
  let refusal: Outcome | undefined;
  for (const event of pagerDutyEvents(attempt)) {
    const part = `${event.event_action} ${event.dedup_key}`;
    if (attempt.partsDone.has(part)) continue;
    last = await postJson(attempt, url, JSON.stringify({ routing_key, ...event }), {
      throttledMs: THROTTLED_MS,
    });
    if (last.kind === "retry") return last;
    // One event that is refused must not cost the others of its group their page.
    if (last.kind === "refused") refusal ??= last;
    else attempt.partsDone.add(part);
  }
  return refusal ?? last;
}

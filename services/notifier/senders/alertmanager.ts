import type { Labels } from "../../../shared/contracts/alerts.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { postJson } from "./post.ts";
import type { Attempt, Letter, Outcome, SentAlert } from "./sender.ts";
import { annotationsOf, fingerprintOf, isResolved, linkTo } from "./wording.ts";

const PATH = "/api/v2/alerts";
const VALID_NAME = /^[A-Za-z_]\w*$/;
/** A firing alert outlives this many resends, and at least this long, so that a restart resolves nothing. */
const LIFE = { resends: 4, leastMs: 600_000 };
const TEST_LIFE_MS = 60_000;
/** An end that is still to come on Alertmanager's clock does not resolve an alert. */
const CLOCK_MARGIN_MS = 5000;

export type PostedAlert = Readonly<{
  labels: Labels;
  annotations: Labels;
  startsAt: string;
  endsAt: string;
  generatorURL: string | undefined;
}>;

/** Names that are valid keep their place; another that would take it gets underscores added. */
export function validLabels(labels: Labels): Labels {
  const entries = Object.entries(labels)
    .filter(([, value]) => value !== "")
    .sort(([a], [b]) => Number(VALID_NAME.test(b)) - Number(VALID_NAME.test(a)) || (a < b ? -1 : 1));
  const valid = new Map<string, string>();
  for (const [given, value] of entries) {
    let name = given.replace(/\W/g, "_").replace(/^(?=\d|$)/, "_");
    while (valid.has(name)) name += "_";
    valid.set(name, value.toWellFormed());
  }
  return Object.fromEntries(valid);
}

/** `replaced` are earlier forms of these alerts. Alertmanager knows an alert by its labels, so they are ended. */
export function postedAlerts(
  letter: Letter,
  replaced: readonly SentAlert[],
  { nowMs, resendMs }: Readonly<{ nowMs: number; resendMs: number }>,
): PostedAlert[] {
  const { tenant, message } = letter;
  const lifeMs = message.reason === "test" ? TEST_LIFE_MS : Math.max(LIFE.resends * resendMs, LIFE.leastMs);
  const posted = (alert: SentAlert, ended: boolean): PostedAlert => {
    const resolvedMs = alert.resolved_at === null ? nowMs : Date.parse(alert.resolved_at);
    const endMs = ended ? Math.min(resolvedMs, nowMs - CLOCK_MARGIN_MS) : nowMs + lifeMs;
    return {
      labels: validLabels({ tenant, ...alert.labels, rookery_condition: fingerprintOf(tenant, alert) }),
      annotations: annotationsOf(alert),
      startsAt: new Date(Math.min(Date.parse(alert.triggered_at), endMs)).toISOString(),
      endsAt: new Date(endMs).toISOString(),
      generatorURL: linkTo(letter, alert),
    };
  };
  const all = [
    ...[...replaced, ...message.alerts.filter(isResolved)].map((alert) => posted(alert, true)),
    ...message.alerts.filter((alert) => !isResolved(alert)).map((alert) => posted(alert, false)),
  ];
  // Of those with the same labels, the last is the truth.
  return [...new Map(all.map((alert) => [JSON.stringify(alert.labels), alert])).values()];
}

export function sendAlertmanager(
  attempt: Attempt<"alertmanager">,
  replaced: readonly SentAlert[],
): Promise<Outcome> {
  const url = new URL(attempt.channel.url);
  url.pathname = url.pathname.replace(/(\/api\/v2\/alerts)?\/*$/, PATH);
  const times = { nowMs: Date.now(), resendMs: durationMs(attempt.channel.resend_every) };
  return postJson(attempt, url.href, JSON.stringify(postedAlerts(attempt, replaced, times)));
}

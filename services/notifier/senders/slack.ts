import { postJson } from "./post.ts";
import type { Attempt, Letter, Outcome, SentAlert } from "./sender.ts";
import {
  clip,
  descriptionOf,
  headline,
  labelText,
  linkTo,
  oneLine,
  stateOf,
  timesOf,
  worstFirst,
} from "./wording.ts";

/** Slack takes 50 blocks, 3,000 characters in a text and 150 in a header, but only some 13,000 in all. */
const MAX_HEADER = 150;
const MAX_TEXT = 3000;
const MAX_ALERTS = 20;
const BUDGET = 10_000;
/** Slack does not promise to show what comes faster. */
const SPACING_MS = 1000;

const ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };

/** These three start every mention and link. The result has at most `length` characters, and no half entity. */
function escaped(text: string, length: number): string {
  const whole = text.replace(/[&<>]/g, (sign) => ENTITIES[sign] ?? sign);
  return clip(whole, length).replace(/&[a-z]*…$/, "…");
}

/** What users and devices wrote is only ever `plain_text`, in which Slack reads no markup. */
function plain(text: string, length: number): object {
  return { type: "plain_text", text: escaped(text, length), emoji: false };
}

function blocksOf(letter: Letter, alert: SentAlert, length: number): object[] {
  const link = linkTo(letter, alert);
  const text = `[${stateOf(alert)}] ${oneLine(alert.title, 300)}\n${descriptionOf(alert)}`.trim();
  const elements = [plain(`${timesOf(alert)} · ${oneLine(labelText(alert.labels), 300)}`, 300)];
  if (link) elements.push({ type: "mrkdwn", text: `<${escaped(link, MAX_TEXT - 20)}|Open>`, verbatim: true });
  return [
    { type: "section", text: plain(text, length) },
    { type: "context", elements },
  ];
}

export function slackBody(letter: Letter): object {
  const { alerts } = letter.message;
  const title = headline(letter.message, MAX_HEADER);
  const blocks: object[] = [{ type: "header", text: plain(title, MAX_HEADER) }];
  let shown = 0;
  for (const alert of worstFirst(alerts).slice(0, MAX_ALERTS)) {
    const more = blocksOf(letter, alert, alerts.length === 1 ? MAX_TEXT : 500);
    if (shown > 0 && JSON.stringify([blocks, more]).length > BUDGET) break;
    blocks.push(...more);
    shown += 1;
  }
  if (shown < alerts.length) {
    blocks.push({ type: "context", elements: [plain(`and ${alerts.length - shown} more`, MAX_TEXT)] });
  }
  return { text: escaped(title, MAX_TEXT), mrkdwn: false, unfurl_links: false, unfurl_media: false, blocks };
}

export async function sendSlack(attempt: Attempt<"slack">): Promise<Outcome> {
  const { url } = attempt.channel;
  if (url === undefined) return { kind: "refused", answer: "the channel has no url" };
  const outcome = await postJson(attempt, url, JSON.stringify(slackBody(attempt)));
  return { ...outcome, pauseMs: Math.max(outcome.pauseMs ?? 0, SPACING_MS) };
}

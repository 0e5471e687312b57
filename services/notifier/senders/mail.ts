import { escaped } from "../../../shared/markup.ts";
import type { ReportMail } from "../../../shared/notifications.ts";
import type { Letter, SentAlert } from "./sender.ts";
import {
  clip,
  descriptionOf,
  headline,
  isResolved,
  labelText,
  linkTo,
  oneLine,
  stateOf,
  timesOf,
  worstFirst,
} from "./wording.ts";

const MAX_SUBJECT = 200;
const MAX_ALERTS = 100;
const MAX_REFERENCES = 20;
const MAX_TEXT = 2000;

export type Mail = Readonly<{
  subject: string;
  messageId: string;
  inReplyTo: string | undefined;
  references: string[];
  text: string;
  html: string;
  attachments?: { filename: string; contentType: string; content: Buffer }[];
}>;

/** A reader would decode `=?...?=`, and show other text than the device gave. */
function subjectOf(text: string): string {
  return oneLine(text.replaceAll("=?", "= ?"), MAX_SUBJECT);
}

function reportMailOf({ subject, text, html, attachments }: ReportMail, messageId: string): Mail {
  return {
    subject: subjectOf(subject),
    messageId,
    inReplyTo: undefined,
    references: [],
    text,
    html,
    attachments: attachments.map(({ file_name, media_type, base64 }) => ({
      filename: file_name,
      contentType: media_type,
      content: Buffer.from(base64, "base64"),
    })),
  };
}

function linesOf(alert: SentAlert): string[] {
  return [descriptionOf(alert), alert.resolution_note ?? "", timesOf(alert), labelText(alert.labels)]
    .filter((line) => line !== "")
    .map((line) => clip(line.replace(/(?![\n\t])\p{Cc}/gu, ""), MAX_TEXT));
}

function titleOf(alert: SentAlert): string {
  return `[${stateOf(alert)}] ${oneLine(alert.title, MAX_TEXT)}`;
}

function asText(letter: Letter, alert: SentAlert): string {
  return [titleOf(alert), ...linesOf(alert), linkTo(letter, alert) ?? ""].join("\n").trimEnd();
}

function asHtml(letter: Letter, alert: SentAlert): string {
  const link = linkTo(letter, alert);
  return [
    `<div style="border-left:4px solid ${isResolved(alert) ? "#1a7f37" : "#cf222e"};padding-left:12px;margin:16px 0">`,
    `<strong>${escaped(titleOf(alert))}</strong>`,
    ...linesOf(alert).map((line) => `<div style="white-space:pre-wrap">${escaped(line)}</div>`),
    link === undefined ? "" : `<a href="${escaped(link)}">Open in Rookery</a>`,
    "</div>",
  ].join("\n");
}

/** Every mail about an alert refers to the same imaginary first one, which makes them one thread. */
export function mailOf(letter: Letter, from: string): Mail {
  const { alerts, report } = letter.message;
  const domain = from.slice(from.lastIndexOf("@") + 1);
  const messageId = `<${letter.id}@${domain}>`;
  if (report) return reportMailOf(report, messageId);
  const shown = worstFirst(alerts).slice(0, MAX_ALERTS);
  const rest = alerts.length > shown.length ? [`And ${alerts.length - shown.length} more.`] : [];
  const references = alerts.slice(0, MAX_REFERENCES).map(({ id }) => `<alert.${id}@${domain}>`);
  return {
    subject: subjectOf(headline(letter.message, MAX_SUBJECT)),
    messageId,
    inReplyTo: references[0],
    references,
    text: `${[...shown.map((alert) => asText(letter, alert)), ...rest].join("\n\n")}\n`,
    html: [
      '<!doctype html><html><body style="font-family:sans-serif">',
      ...shown.map((alert) => asHtml(letter, alert)),
      ...rest,
      "</body></html>",
    ].join("\n"),
  };
}

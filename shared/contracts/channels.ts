import { z } from "zod";
import { action } from "./action.ts";
import { notificationMessage } from "./alerts.ts";
import { duration, flag, id, object, oneOf, pattern, resourceName, text, timestamp } from "./fields.ts";
import { defineKind } from "./kind.ts";
import { pageInput, pageOf } from "./paging.ts";

export const CHANNEL_TYPES = ["webhook", "smtp", "slack", "pagerduty", "alertmanager"] as const;
export type ChannelType = (typeof CHANNEL_TYPES)[number];

/** Write-only. Left out of an update, one keeps its stored value. */
export const CHANNEL_SECRETS: Readonly<Record<ChannelType, readonly string[]>> = {
  webhook: ["secret"],
  smtp: [],
  slack: ["url"],
  pagerduty: ["routing_key"],
  alertmanager: [],
};

function urlOf(schemes: readonly string[], example: string): z.ZodString {
  const accepted = `a URL that starts with ${schemes.map((each) => `${each}://`).join(" or ")}, such as ${example}`;
  return text(2048, () => `is required; expected ${accepted}`).superRefine((value, context) => {
    const url = /[\s\p{Cc}]/u.test(value) ? null : URL.parse(value);
    if (!url?.hostname || url.port === "0" || !schemes.includes(url.protocol.slice(0, -1))) {
      context.addIssue(`must be ${accepted}`);
    } else if (url.username || url.password) {
      context.addIssue("must not hold a user or password; put them in a credential");
    }
  });
}

const httpUrl = (example: string): z.ZodString => urlOf(["https", "http"], example);
const mailbox = pattern(
  /^[\w.!#$%&'*+/=?^`{|}~-]{1,64}@[A-Za-z\d](?:[A-Za-z\d.-]{0,187}[A-Za-z\d])?$/,
  "one mail address without a display name, such as noc@example.com",
);
const writeOnly = { writeOnly: true };
const credential = resourceName.optional();

const common = {
  name: resourceName,
  description: text(1024).optional(),
  default: flag.default(false).describe("Rules that name no channel use it"),
  timeout: duration("1s", "1m").default("10s").describe("For each request or mail"),
  ca: pattern(/-----BEGIN CERTIFICATE-----/, "certificates in PEM")
    .max(65_536)
    .optional()
    .describe("Trust these authorities instead of the usual ones"),
};

const FIELDS = {
  webhook: {
    type: z.literal("webhook"),
    url: httpUrl("https://example.com/hook"),
    credential: credential.describe("A basic or token credential"),
  },
  smtp: {
    type: z.literal("smtp"),
    url: urlOf(["smtp", "smtps"], "smtp://mail.example.com:587"),
    from: mailbox,
    to: z.array(mailbox).min(1).max(50),
    starttls: z
      .enum(["required", "optional", "off"])
      .optional()
      .describe("For smtp://. Unless set, required with a credential and optional without"),
    credential: credential.describe("A basic credential"),
  },
  slack: { type: z.literal("slack") },
  pagerduty: {
    type: z.literal("pagerduty"),
    url: httpUrl("https://events.eu.pagerduty.com/v2/enqueue").default(
      "https://events.pagerduty.com/v2/enqueue",
    ),
  },
  alertmanager: {
    type: z.literal("alertmanager"),
    url: httpUrl("http://alertmanager.example.com:9093"),
    credential: credential.describe("A basic or token credential"),
    resend_every: duration("1s", "1h").default("1m").describe("Alertmanager forgets alerts when it restarts"),
  },
};

const { name, ...options } = common;
const channelSpec = z.discriminatedUnion(
  "type",
  [
    object({
      name,
      ...FIELDS.webhook,
      secret: z
        .union([text(1024).min(1), z.literal(false)], { error: "must be text, or false to stop signing" })
        .optional()
        .meta(writeOnly)
        .describe("Signs each request; false removes it"),
      ...options,
    }),
    object({ name, ...FIELDS.smtp, ...options }),
    object({
      name,
      ...FIELDS.slack,
      url: httpUrl("https://hooks.slack.com/services/T0/B0/XXXX").optional().meta(writeOnly),
      ...options,
    }),
    object({
      name,
      ...FIELDS.pagerduty,
      routing_key: pattern(/^[\w-]{1,128}$/, "the integration key of an Events API v2 integration")
        .optional()
        .meta(writeOnly),
      ...options,
    }),
    object({ name, ...FIELDS.alertmanager, ...options }),
  ],
  oneOf(CHANNEL_TYPES),
);
export type ChannelSpec = z.output<typeof channelSpec>;
export type ChannelOf<Type extends ChannelType> = Extract<ChannelSpec, { type: Type }>;

export const channelReadFields = {
  target: z.string().describe("The scheme, host and port that it sends to"),
  has_secret: z.boolean(),
  health: z.enum(["unused", "ok", "failing"]),
  failing_since: timestamp.nullable(),
  last_error: z.string().nullable().describe("While it is failing"),
  last_delivered_at: timestamp.nullable(),
  backlog: z.number().describe("Notifications that wait to be delivered"),
  created_at: timestamp,
  updated_at: timestamp,
};
const shown = { ...common, ...channelReadFields };

export const channels = defineKind({
  plural: "channels",
  singular: "channel",
  service: "notifier",
  read: "channels:read",
  write: "channels:write",
  name: resourceName,
  spec: channelSpec,
  view: z.discriminatedUnion("type", [
    z.object({ ...shown, ...FIELDS.webhook }),
    z.object({ ...shown, ...FIELDS.smtp }),
    z.object({ ...shown, ...FIELDS.slack }),
    z.object({ ...shown, ...FIELDS.pagerduty }),
    z.object({ ...shown, ...FIELDS.alertmanager }),
  ]),
  filters: { type: z.enum(CHANNEL_TYPES).optional() },
  references: (spec) =>
    "credential" in spec && spec.credential !== undefined
      ? [{ field: "credential", kind: "credentials", name: spec.credential }]
      : [],
});
export type Channel = z.output<typeof channels.view>;

export const testChannel = action({
  name: "notifier.testChannel",
  summary: "Send a test alert now, once, and say what the receiver answered",
  access: "channels:write",
  audit: "channel.test",
  timeoutMs: 70_000,
  route: { method: "POST", path: "/api/channels/{name}/test" },
  input: object({ name: resourceName }),
  output: z.object({
    ok: z.boolean(),
    answer: z.string().describe("The receiver's answer, or why there was none"),
    duration_ms: z.number(),
  }),
});

export const NOTIFICATION_STATUSES = ["pending", "delivered", "failed"] as const;
/** `resend` keeps an Alertmanager's alerts alive, and is in the log only until it is done. */
export const notificationReason = z.enum([...notificationMessage.shape.reason.options, "resend", "report"]);

export const notification = z.object({
  id: id.describe("Also its idempotency key"),
  channel: z.string(),
  reason: notificationReason,
  title: z.string(),
  alert_ids: z.array(z.string()),
  status: z.enum(NOTIFICATION_STATUSES),
  attempts: z.number(),
  last_answer: z.string().nullable().describe("The receiver's answer, or why there was none"),
  created_at: timestamp,
  last_attempt_at: timestamp.nullable(),
  next_attempt_at: timestamp.nullable().describe("At the earliest"),
  finished_at: timestamp.nullable(),
});
export type Notification = z.output<typeof notification>;

export const listNotifications = action({
  name: "notifier.listNotifications",
  summary: "The delivery log, newest first",
  access: "channels:read",
  route: { method: "GET", path: "/api/notifications" },
  input: object({
    ...pageInput,
    channel: resourceName.optional(),
    status: z.enum(NOTIFICATION_STATUSES).optional(),
    alert: id.optional().describe("Only those that tell of this alert"),
    report_run: id.optional().describe("Only those that carry this run of a report"),
  }),
  output: pageOf(notification),
});

export const retryNotification = action({
  name: "notifier.retryNotification",
  summary: "Try a failed or waiting notification again now",
  access: "channels:write",
  audit: "notification.retry",
  route: { method: "POST", path: "/api/notifications/{id}/retry" },
  input: object({ id }),
  output: notification,
});

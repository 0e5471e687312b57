import { z } from "zod";
import { action } from "./action.ts";
import { RULE_TYPES, severity } from "./alert-rules.ts";
import { id, nothing, object, resourceName, slug, text, timestamp } from "./fields.ts";
import { pageInput, pageOf } from "./paging.ts";

export const ALERT_STATUSES = ["pending", "firing", "acknowledged", "suppressed", "resolved"] as const;
export const alertStatus = z.enum(ALERT_STATUSES);
export type AlertStatus = z.output<typeof alertStatus>;

export const labels = z.record(z.string(), z.string());
export type Labels = z.output<typeof labels>;

export const alert = z.object({
  id,
  condition_key: z.string().describe("At most one open alert has it"),
  rule: z.string(),
  source_type: z.enum(RULE_TYPES),
  status: alertStatus,
  severity,
  title: z.string(),
  description: z.string(),
  labels: labels.describe(
    "`alertname`, `severity`, and where they apply `check`, `partition`, `device_uid` and `agent`",
  ),
  metric_name: z.string().nullable(),
  metric_value: z.number().nullable(),
  threshold_value: z.number().nullable(),
  comparison: z.enum(["greater_than", "less_than"]).nullable(),
  suppressed_by: z.enum(["dependency", "silence", "maintenance"]).nullable(),
  cause: z
    .string()
    .nullable()
    .describe("The failed check, the silence's id or the window that suppressed it; kept after"),
  flapping: z.boolean(),
  triggered_at: timestamp.describe("When the condition began"),
  fired_at: timestamp.nullable(),
  acknowledged_at: timestamp.nullable(),
  acknowledged_by: z.string().nullable(),
  resolved_at: timestamp.nullable(),
  resolution_note: z.string().nullable(),
  escalation_level: z.number(),
  notification_count: z.number(),
  last_notification_at: timestamp.nullable(),
  history: z
    .array(z.object({ time: timestamp, status: alertStatus, note: z.string() }))
    .describe("The last 50 steps"),
  updated_at: timestamp,
});
export type Alert = z.output<typeof alert>;

export const listAlerts = action({
  name: "alert-evaluator.listAlerts",
  summary: "List alerts, newest first",
  access: "alerts:read",
  route: { method: "GET", path: "/api/alerts" },
  input: object({
    ...pageInput,
    status: z
      .enum([...ALERT_STATUSES, "open"])
      .optional()
      .describe("`open` is any but resolved"),
    rule: resourceName.optional(),
    check: text(300).optional(),
    partition: slug.optional(),
  }),
  output: pageOf(alert),
});

export const getAlert = action({
  name: "alert-evaluator.getAlert",
  summary: "Read an alert, with its history",
  access: "alerts:read",
  route: { method: "GET", path: "/api/alerts/{id}" },
  input: object({ id }),
  output: alert,
});

export const acknowledgeAlert = action({
  name: "alert-evaluator.acknowledgeAlert",
  summary: "Take an alert on, which ends its reminders and escalation",
  access: "alerts:write",
  audit: "alert.acknowledge",
  route: { method: "POST", path: "/api/alerts/{id}/acknowledge" },
  input: object({ id, note: text(1024).default("") }),
  output: alert,
});

export const summarizeAlerts = action({
  name: "alert-evaluator.summarizeAlerts",
  summary: "Count the open alerts by status",
  access: "alerts:read",
  route: { method: "GET", path: "/api/alert-summary" },
  input: nothing,
  output: z.record(alertStatus.exclude(["resolved"]), z.number()),
});

/** What the evaluator puts in the outbox for one channel. */
export const notificationMessage = z.object({
  reason: z.enum(["firing", "reminder", "escalation", "acknowledged", "resolved", "test"]),
  group_key: z.string(),
  group_labels: labels,
  alerts: z.array(alert.omit({ history: true })).min(1),
});
export type NotificationMessage = z.output<typeof notificationMessage>;

/** What an alert has until something has happened to it. */
export const UNTOUCHED_ALERT = {
  metric_name: null,
  metric_value: null,
  threshold_value: null,
  comparison: null,
  suppressed_by: null,
  cause: null,
  flapping: false,
  fired_at: null,
  acknowledged_at: null,
  acknowledged_by: null,
  resolved_at: null,
  resolution_note: null,
  escalation_level: 0,
  notification_count: 0,
  last_notification_at: null,
} as const satisfies Partial<Alert>;

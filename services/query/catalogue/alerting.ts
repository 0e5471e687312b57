import { RULE_TYPES, SEVERITIES } from "../../../shared/contracts/alert-rules.ts";
import { ALERT_STATUSES } from "../../../shared/contracts/alerts.ts";
import { absent, defineEntity, field, search, textsIn } from "./entity.ts";
import { defineNamed } from "./named.ts";

export const alerts = defineEntity({
  name: "alerts",
  aliases: ["alert"],
  about: "Open alerts, and those that are over",
  examples: [
    "in:alerts !status:resolved severity:>=critical",
    "in:alerts time:last_7d stats:count() as alerts by check",
    "in:alerts time:last_7d bucket:6h series:rule",
  ],
  permission: "alerts:read",
  engine: "postgres",
  from: "alerts",
  time: "triggered_at",
  order: "triggered_at:desc",
  identity: [["serial", "integer"]],
  history: {},
  fields: {
    triggered_at: field("time", "When the condition began", {
      aliases: ["timestamp", "created_at"],
      copies: ["timestamp", "created_at"],
      show: "main",
      indexed: true,
    }),
    status: field("text", "Where it stands", { values: ALERT_STATUSES, show: "main", indexed: true }),
    severity: field("text", "Its rule's severity", {
      values: SEVERITIES,
      ranked: true,
      show: "main",
      indexed: true,
    }),
    urgency: field("integer", "4 for firing, then acknowledged, pending, suppressed and 0 for resolved", {
      sql: "CASE status WHEN 'firing' THEN 4 WHEN 'acknowledged' THEN 3 WHEN 'pending' THEN 2 WHEN 'suppressed' THEN 1 ELSE 0 END",
      indexed: true,
    }),
    title: field("text", "What is wrong", { show: "main" }),
    rule: field("text", "The rule that raised it", { show: "main", indexed: true }),
    id: field("uuid", "Its id", { indexed: true }),
    description: field("text", "More about it"),
    condition_key: field("text", "At most one open alert has it"),
    source_type: field("text", "Its rule's type", { values: RULE_TYPES }),
    source_id: field("text", "Its check, or else its agent, or else its rule", {
      sql: "coalesce(labels ->> 'check', labels ->> 'agent', rule)",
    }),
    check: field("text", "The check that it concerns", { sql: "labels ->> 'check'" }),
    partition: field("text", "The partition that it concerns", { sql: "labels ->> 'partition'" }),
    device_uid: field("text", "The device that it concerns", {
      sql: "labels ->> 'device_uid'",
      aliases: ["device_id", "uid"],
    }),
    agent_uid: field("text", "The agent that it concerns", { sql: "labels ->> 'agent'", aliases: ["agent"] }),
    labels: field("object", "As in its notifications"),
    tags: field("object", "Of its check and device", {
      sql: "SELECT jsonb_object_agg(substr(key, 6), value) FROM jsonb_each(labels) WHERE key LIKE 'tags.%'",
    }),
    metric_name: field("text", "The metric that crossed a threshold"),
    metric_value: field("number", "That metric's value"),
    threshold_value: field("number", "That threshold"),
    comparison: field("text", "`greater_than` or `less_than`"),
    suppressed_by: field("text", "What holds it back", { values: ["dependency", "silence", "maintenance"] }),
    cause: field("text", "The failed check, silence or window that suppressed it"),
    flapping: field("boolean", "Whether it is being damped"),
    fired_at: field("time", "When it fired"),
    acknowledged_at: field("time", "When it was acknowledged"),
    acknowledged_by: field("text", "Who acknowledged it"),
    resolved_at: field("time", "When it ended"),
    resolution_note: field("text", "Why it ended"),
    duration_seconds: field("number", "From `triggered_at` to `resolved_at`", {
      sql: "extract(epoch FROM resolved_at - triggered_at)::float8",
    }),
    escalation_level: field("integer", "The steps of escalation that it has reached"),
    notification_count: field("integer", "Notifications that told of it"),
    last_notification_at: field("time", "When the last was queued"),
    updated_at: field("time", "When it last changed"),
    search: search({ title: "title", description: "description" }),
    ...absent({
      text: "resolved_by escalation_reason",
      uuid: "service_check_id event_id",
      time: "event_time escalated_at suppressed_until",
      object: "metadata",
    }),
  },
});

export const alertRules = defineNamed({
  name: "alert_rules",
  aliases: ["alert_rule", "rules"],
  about: "The rules that raise alerts",
  examples: ["in:alert_rules open_alerts:>0", "in:alert_rules has:last_error"],
  permission: "alerts:read",
  fields: {
    type: field("text", "What it watches", { sql: "spec ->> 'type'", values: RULE_TYPES, show: "main" }),
    severity: field("text", "Of its alerts", {
      sql: "spec ->> 'severity'",
      values: SEVERITIES,
      ranked: true,
      show: "main",
    }),
    enabled: field("boolean", "Whether it is evaluated", {
      sql: "(spec ->> 'enabled')::boolean",
      show: "main",
    }),
    for: field("text", "How long a condition must last", { sql: "spec ->> 'for'" }),
    metric: field("text", "Of a `metric` rule", { sql: "spec ->> 'metric'" }),
    channels: field("list", "The channels that it names", {
      sql: textsIn("spec -> 'channels'"),
      show: "main",
    }),
    open_alerts: field("integer", "Its alerts that are not resolved", {
      sql: "SELECT count(*) FROM alerts WHERE rule = alert_rules.name AND status <> 'resolved'",
      show: "main",
    }),
    last_error: field("text", "Why its last evaluation failed"),
  },
});

export const maintenanceWindows = defineNamed({
  name: "maintenance_windows",
  aliases: ["maintenance_window"],
  about: "Planned times without notifications",
  examples: ["in:maintenance_windows has:cron"],
  permission: "alerts:read",
  fields: {
    match: field("text", "The alerts that it covers", { sql: "spec ->> 'match'", show: "main" }),
    starts_at: field("time", "Of a window that happens once", {
      sql: "(spec ->> 'starts_at')::timestamptz",
      show: "main",
    }),
    cron: field("text", "Of a window that repeats", { sql: "spec ->> 'cron'", show: "main" }),
    timezone: field("text", "Of `cron`", { sql: "spec ->> 'timezone'" }),
    duration: field("text", "As written", { sql: "spec ->> 'duration'", show: "main" }),
  },
});

export const silences = defineEntity({
  name: "silences",
  aliases: ["silence"],
  about: "Silences, also those that have ended",
  examples: ["in:silences active:true"],
  permission: "alerts:read",
  engine: "postgres",
  from: "silences",
  time: "starts_at",
  order: "starts_at:desc",
  identity: [["serial", "integer"]],
  fields: {
    id: field("uuid", "Its id"),
    match: field("text", "The alerts that it mutes", { show: "main" }),
    comment: field("text", "As written", { show: "main" }),
    active: field("boolean", "Whether it has yet to end", { sql: "ends_at > now()", show: "main" }),
    starts_at: field("time", "When it began"),
    ends_at: field("time", "When it ends", { show: "main" }),
    created_by: field("text", "Who made it", { show: "main" }),
  },
});

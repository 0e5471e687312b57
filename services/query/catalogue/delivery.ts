import {
  CHANNEL_TYPES,
  NOTIFICATION_STATUSES,
  notificationReason,
} from "../../../shared/contracts/channels.ts";
import { defineEntity, field } from "./entity.ts";
import { defineNamed } from "./named.ts";

export const channels = defineNamed({
  name: "channels",
  aliases: ["channel"],
  about: "Where notifications go, without secrets",
  examples: ["in:channels health:failing"],
  permission: "channels:read",
  from: "channels LEFT JOIN channel_states ON channel_id = id",
  tenant: "channels.tenant",
  spec: "fields",
  fields: {
    type: field("text", "How it sends", { values: CHANNEL_TYPES, show: "main" }),
    target: field("text", "The scheme, host and port that it sends to", { show: "main" }),
    default: field("boolean", "Whether rules that name no channel use it", {
      sql: "(fields ->> 'default')::boolean",
    }),
    credential: field("text", "The credential that it uses"),
    health: field("text", "How its last delivery went", {
      sql: "CASE WHEN failing_since IS NOT NULL THEN 'failing' WHEN last_delivered_at IS NOT NULL THEN 'ok' ELSE 'unused' END",
      values: ["unused", "ok", "failing"],
      show: "main",
    }),
    backlog: field("integer", "Notifications that wait to be delivered", {
      sql: "SELECT count(*) FROM notifications WHERE notifications.channel_id = channels.id AND status = 'pending'",
      show: "main",
    }),
    failing_since: field("time", "Since when it has been failing"),
    last_error: field("text", "While it is failing"),
    last_delivered_at: field("time", "When it last delivered"),
  },
});

export const notifications = defineEntity({
  name: "notifications",
  aliases: ["notification"],
  about: "The delivery log",
  examples: [
    "in:notifications !status:delivered",
    "in:notifications time:last_7d stats:count() as sent by channel",
  ],
  permission: "channels:read",
  engine: "postgres",
  from: "notifications LEFT JOIN channels ON channels.id = channel_id",
  tenant: "notifications.tenant",
  time: "created_at",
  order: "created_at:desc",
  identity: [["serial", "integer"]],
  history: {},
  fields: {
    created_at: field("time", "When it was queued", {
      sql: "notifications.created_at",
      aliases: ["timestamp"],
      show: "main",
      indexed: true,
    }),
    id: field("uuid", "Also its idempotency key", { sql: "notifications.id" }),
    channel: field("text", "Its channel", { sql: "channels.name", show: "main" }),
    reason: field("text", "Why it is sent", { values: notificationReason.options, show: "main" }),
    title: field("text", "What it says", { show: "main" }),
    status: field("text", "Where it stands", { values: NOTIFICATION_STATUSES, show: "main" }),
    alert_ids: field("list", "The alerts that it tells of", { aliases: ["alert"] }),
    attempts: field("integer", "How often it was tried", { show: "main" }),
    last_answer: field("text", "The receiver's answer, or why there was none"),
    last_attempt_at: field("time", "When it was last tried"),
    next_attempt_at: field("time", "When it is tried next, at the earliest"),
    finished_at: field("time", "When it was delivered or given up"),
  },
});

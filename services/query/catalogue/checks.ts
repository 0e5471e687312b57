import { CHECK_STATES } from "../../../shared/contracts/checks.ts";
import { CHECK_TYPES } from "../../../shared/contracts/probes.ts";
import { defineEntity, field, search, textsIn } from "./entity.ts";

const OWN_TAGS = "coalesce(spec -> 'tags', '{}')";

export const checks = defineEntity({
  name: "checks",
  aliases: ["check"],
  about: "Each check, with its current state",
  examples: [
    "in:checks status:(CRITICAL,WARNING) sort:severity",
    "in:checks tags.team:payments type:http",
    "in:checks stats:count() as checks by partition,status",
  ],
  permission: "checks:read",
  engine: "postgres",
  // PostgreSQL drops the join of a table that a query does not use.
  from: `check_states
    LEFT JOIN (
      SELECT id, spec, credential, plugin, selection, device_uid, generated_by, active_since, created_at, updated_at,
        coalesce(hostname, ip) AS device, CASE WHEN uid IS NULL THEN ${OWN_TAGS} ELSE tags || ${OWN_TAGS} END AS tags
      FROM checks LEFT JOIN check_devices ON uid = device_uid
    ) AS checks ON id = check_id`,
  time: "status_since",
  order: "name:asc",
  identity: [['"name"', "text"]],
  fields: {
    name: field("text", "Its name", { aliases: ["check", "service_name"], show: "main", indexed: true }),
    status: field("text", "Of its last result", {
      sql: "state",
      values: CHECK_STATES,
      show: "main",
      indexed: true,
    }),
    type: field("text", "Its probe", {
      aliases: ["service_type"],
      values: CHECK_TYPES,
      show: "main",
      indexed: true,
    }),
    target: field("text", "What it probes", { show: "main" }),
    partition: field("text", "Where it runs", { show: "main", indexed: true }),
    summary: field("text", "Of the result that last changed the status", {
      aliases: ["message"],
      show: "main",
    }),
    status_since: field("time", "When the status last changed", {
      sql: "CASE WHEN paused THEN active_since ELSE since END",
      aliases: ["since"],
      show: "main",
    }),
    severity: field("integer", "5 for CRITICAL, then WARNING, UNKNOWN, PENDING, OK and 0 for PAUSED", {
      indexed: true,
    }),
    id: field("integer", "Its number", { sql: "check_id", indexed: true }),
    description: field("text", "As written", { sql: "spec ->> 'description'" }),
    interval: field("text", "As written, such as `30s`", { sql: "spec ->> 'interval'" }),
    cron: field("text", "As written", { sql: "spec ->> 'cron'" }),
    timezone: field("text", "Of `cron`", { sql: "spec ->> 'timezone'" }),
    timeout: field("text", "As written", { sql: "spec ->> 'timeout'" }),
    paused: field("boolean", "Whether it is paused"),
    agent: field("text", "The agent that it is pinned to", {
      sql: "spec ->> 'agent'",
      aliases: ["agent_id"],
    }),
    credential: field("text", "The credential that it uses"),
    plugin: field("text", "The plugin that it runs"),
    tags: field("object", "Its own, over its device's"),
    depends_on: field("list", "The checks that it depends on", {
      sql: `CASE WHEN spec ? 'depends_on' THEN ${textsIn("spec -> 'depends_on'")} ELSE '{}' END`,
    }),
    device_uid: field("text", "The device at its target's address", { aliases: ["device_id", "uid"] }),
    device: field("text", "That device's host name, or else its address"),
    devices: field("text", "Its selection of devices. A check that has one never runs itself", {
      sql: "selection",
      aliases: ["selection"],
    }),
    generated_by: field("text", "The check whose selection it stands for"),
    active_since: field("time", "Since when it has had this schedule"),
    created_at: field("time", "When it was created"),
    updated_at: field("time", "When it was last changed"),
    search: search({ name: "name", target: "target" }),
  },
});

import { EVENT_SEVERITIES, recordedChange } from "../../../shared/events/event.ts";
import { EVENT_NUMBERS, EVENT_OBJECTS } from "../../../shared/events/ocsf.ts";
import { absent, defineEntity, field, optional, search } from "./entity.ts";

export const events = defineEntity({
  name: "events",
  aliases: ["event", "activity"],
  about: "Every change of state, as an OCSF event",
  examples: [
    "in:events severity:>=High time:last_24h",
    'in:events log_name:check time:last_24h stats:"count() as changes by check" having:changes>10',
    "in:events time:last_24h bucket:1h series:severity",
  ],
  permission: "events:read",
  engine: "clickhouse",
  from: "events FINAL",
  time: "time",
  order: "time:desc",
  identity: [['"id"', "uuid"]],
  history: {},
  fields: {
    time: field("time", "When it happened", {
      aliases: ["timestamp", "event_timestamp"],
      copies: ["timestamp"],
      show: "main",
      indexed: true,
    }),
    severity: field("text", "OCSF's severity", { values: EVENT_SEVERITIES, ranked: true, show: "main" }),
    log_name: optional("log_name", "The kind of thing that changed, such as `check`, `agent` or `alert`", {
      values: recordedChange.shape.subject.options,
      show: "main",
    }),
    name: optional("name", "The thing that changed", { show: "main" }),
    message: field("text", "What happened", { aliases: ["short_message"], show: "main" }),
    state: optional("state", "The new state"),
    previous_state: optional("previous_state", "The state before"),
    check: optional("check_name", "The check that it concerns"),
    agent: optional("agent", "The agent that it concerns", { aliases: ["agent_id"] }),
    partition: optional("partition", "The partition that it concerns"),
    device_uid: optional("device_uid", "The device that it concerns", { aliases: ["device_id", "uid"] }),
    sender: field("text", "Of a promoted log: the name of its host, or else the address", {
      sql: "if(log_name = 'log', coalesce(nullIf(JSONExtractString(unmapped, 'hostname'), ''), JSONExtractString(src_endpoint, 'ip')), NULL)",
    }),
    id: field("uuid", "Its id", { indexed: true }),
    created_at: field("time", "When it was stored"),
    ...Object.fromEntries([
      ...EVENT_NUMBERS.map((name) => [name, field("integer", "As in OCSF")] as const),
      ..."activity_name status status_code status_detail log_provider log_level log_version trace_id span_id raw_data"
        .split(" ")
        .map((name) => [name, optional(name, "As in OCSF")] as const),
      ...EVENT_OBJECTS.map((name) => [name, field("object", "As in OCSF")] as const),
    ]),
    search: search({ name: "name", message: "message" }),
    ...absent({ list: "observables" }),
  },
});

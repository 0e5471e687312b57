import { LATEST_TIME_MS } from "../../../shared/logs/vocabulary.ts";
import type { TimeRange } from "../../../shared/srql/time.ts";
import { defineEntity, field, optional, type Entity, type Field, type Row } from "./entity.ts";
import { IN_ORDER_OF_STORING, logFields } from "./logs.ts";

/** How far outside a query's `time:` the other spans of a trace are looked for. */
const LONGEST_TRACE_MS = 3_600_000;
const ERROR = 2;

const main = { show: "main" } as const;
const KINDS = "1 internal, 2 server, 3 client, 4 producer, 5 consumer";
const STATUSES = "0 unset, 1 ok, 2 error";
const traceId = field("text", "The trace's id", { ...main, letters: "lower", indexed: true });

function extent(start: string, duration: string): Record<string, Field> {
  return {
    duration_ms: field("number", "How long it took", { ...main, sql: `${duration} / 1e6` }),
    start_time_unix_nano: field("number", "Its start, to within a microsecond", {
      sql: `toFloat64(${start})`,
    }),
    end_time_unix_nano: field("number", "And its end", { sql: `toFloat64(${start} + ${duration})` }),
  };
}

const spans = defineEntity({
  name: "otel_traces",
  aliases: ["traces", "trace_spans", "spans"],
  about: "OTLP's spans",
  examples: [
    "in:traces trace_id:0af7651916cd43dd8448eb211c80319c sort:start_time_unix_nano:asc",
    'in:traces service_name:rookery time:last_1h stats:"p95(duration_ms) as p95 by name"',
  ],
  permission: "logs:read",
  engine: "clickhouse",
  from: "spans",
  time: "timestamp",
  order: "timestamp:desc",
  identity: IN_ORDER_OF_STORING,
  history: { value: "duration_ms" },
  fields: {
    timestamp: field("time", "When it started, by its sender's clock", { ...main, indexed: true }),
    ...logFields("service_name"),
    name: field("text", "The operation", { ...main, aliases: ["span_name"] }),
    ...extent("start_ns", "duration_ns"),
    status_code: field("integer", STATUSES, main),
    status_message: optional("status_message", "What went wrong"),
    kind: field("integer", KINDS, { aliases: ["span_kind"] }),
    trace_id: traceId,
    span_id: field("text", "Its own", { letters: "lower" }),
    parent_span_id: optional("parent_span_id", "Null for a root", { letters: "lower" }),
    attributes: field("object", "As in `attributes.http.route`"),
    events: optional("events", "A list in JSON, each with `name`, `time_unix_nano` and `attributes`"),
    links: optional("links", "A list in JSON, each with `trace_id`, `span_id` and `attributes`"),
    ...logFields("service_version", "service_instance", "resource_attributes"),
    ...logFields("scope_name", "scope_version", "scope_attributes"),
    ...logFields("observed_timestamp", "source_address", "device_id", "agent_id", "partition"),
    hostname: optional("hostname", "Its resource's `host.name`, or else its device's", { aliases: ["host"] }),
  },
  rollups: {
    summary: {
      columns: { total: "integer", errors: "integer", avg_duration_ms: "number", p95_duration_ms: "number" },
      stats: [
        `count() as total, sum(if(status_code = ${ERROR}, 1, 0)) as errors,
          avg(duration_ms) as avg_duration_ms, p95(duration_ms) as p95_duration_ms`,
      ],
      combine: ([[row] = [] as Row[]]) => ({ ...row }),
    },
  },
});

/** Spans of one trace come at different times and through different agents, so it is summed up when it is read. */
function summariesSource(_: unknown, window: TimeRange | undefined): string {
  const at = (ms: number): string =>
    `fromUnixTimestamp64Milli(toInt64(${Math.round(Math.min(Math.max(ms, 0), LATEST_TIME_MS))}), 'UTC')`;
  const near =
    window &&
    `WHERE timestamp BETWEEN ${at(window.from - LONGEST_TRACE_MS)} AND ${at(window.to + LONGEST_TRACE_MS)}`;
  // Until its root has come, the earliest span stands in. Of two that start in one tick, the longer is the parent.
  const rank = "(parent_span_id != '', start_ns, bitNot(duration_ns), sequence)";
  // The root's facts are separate, so that unused ones cost nothing.
  const ofRoot = [
    "span_id",
    "name",
    "service_name",
    "kind",
    "status_code",
    "status_message",
    "device_uid",
    "partition",
  ].map((column) => `argMin(${column}, ${rank}) AS root_${column}`);
  return `(
    SELECT tenant, trace_id, min(timestamp) AS started, min(start_ns) AS first_ns, max(start_ns + duration_ns) AS last_ns,
      count() AS span_count, countIf(status_code = ${ERROR}) AS error_count,
      arraySort(groupUniqArrayIf(100)(toString(service_name), service_name != '')) AS service_set, ${ofRoot.join(", ")}
    FROM spans ${near ?? ""} GROUP BY tenant, trace_id)`;
}

const summaries = defineEntity({
  name: "otel_trace_summaries",
  aliases: ["trace_summaries", "traces_summaries"],
  about: "One row for each trace. Until its root has come, its earliest span stands in",
  examples: [
    "in:trace_summaries time:last_1h sort:duration_ms limit:10",
    "in:trace_summaries error_count:>0 time:last_24h stats:count() as failed by root_span_name",
  ],
  permission: "logs:read",
  engine: "clickhouse",
  from: summariesSource,
  time: "timestamp",
  order: "timestamp:desc",
  identity: [['"trace_id"', "text"]],
  history: { value: "duration_ms" },
  fields: {
    timestamp: field("time", "When its first span started", { ...main, sql: "started", indexed: true }),
    root_service_name: optional("root_service_name", "The root's service", main),
    root_span_name: field("text", "Its operation", { ...main, sql: "root_name" }),
    root_span_id: field("text", "Its id", { letters: "lower" }),
    root_span_kind: field("integer", KINDS, { sql: "root_kind" }),
    status_code: field("integer", `The root's: ${STATUSES}`, { sql: "root_status_code" }),
    status_message: optional("root_status_message", "The root's"),
    ...extent("first_ns", "(last_ns - first_ns)"),
    span_count: field("integer", "Its spans", main),
    error_count: field("integer", "Those that failed", main),
    service_set: field("list", "Their services, up to 100"),
    trace_id: traceId,
    device_id: optional("root_device_uid", "The device that sent the root", {
      aliases: ["uid", "device_uid"],
    }),
    partition: field("text", "Where the root was collected", { sql: "root_partition" }),
  },
});

export const TRACE_ENTITIES: readonly Entity[] = [spans, summaries];

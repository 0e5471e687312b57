import { POLL_PREFIX } from "../../../shared/contracts/devices.ts";
import { CHECK_TYPES, STATUSES } from "../../../shared/contracts/probes.ts";
import { MISS_REASONS, TRIGGERS } from "../../../shared/contracts/results.ts";
import { absent, defineEntity, field, optional, type EntityDefinition, type Row } from "./entity.ts";
import { samplesSource } from "./samples.ts";

const ofResults = {
  permission: "checks:read",
  engine: "clickhouse",
  unlessAsked: {
    where: "trigger = 'schedule'",
    field: "trigger",
    switch: "include_unscheduled",
    about: "Runs outside the schedule too",
  },
  live: "NOT backfilled",
  time: "timestamp",
  order: "timestamp:desc",
} as const;

const RUN = [
  ["slot", "time"],
  ["check_name", "text"],
  ['"trigger"', "text"],
] as const;

const origin = {
  agent_id: field("text", "The agent that ran it", {
    sql: "nullIf(agent, '')",
    aliases: ["agent"],
    show: "main",
  }),
  partition: field("text", "Where it ran", { indexed: true }),
  device_id: field("text", "The device at the check's target", {
    sql: "nullIf(device_uid, '')",
    aliases: ["uid", "device_uid"],
    copies: ["uid"],
  }),
  backfilled: field("boolean", "Gathered while its agent was cut off. Rules do not see such rows"),
  trigger: field("text", "Why it ran. Only scheduled runs are included unless a filter names this", {
    values: TRIGGERS,
    indexed: true,
  }),
};

export const services = defineEntity({
  ...ofResults,
  name: "services",
  aliases: ["service", "results"],
  about: "The results of checks, one for each slot",
  examples: [
    "in:services available:false time:last_1h",
    'in:services time:last_1h stats:"p95(metrics.latency_ms) as p95 by service_name" having:p95>200',
    "in:services time:last_6h bucket:5m agg:count series:status",
  ],
  from: "results FINAL",
  identity: RUN,
  history: { value: "duration_ms", series: "service_name" },
  fields: {
    timestamp: field("time", "Its slot", {
      sql: "slot",
      aliases: ["scheduled_at", "last_seen", "created_at"],
      copies: ["scheduled_at", "last_seen", "created_at"],
      show: "main",
      indexed: true,
    }),
    service_name: field("text", "The check's name", {
      sql: "check_name",
      aliases: ["name", "check"],
      copies: ["name"],
      show: "main",
      indexed: true,
    }),
    service_type: field("text", "The check's probe", {
      sql: "type",
      aliases: ["type"],
      copies: ["type"],
      values: CHECK_TYPES,
      indexed: true,
    }),
    service_id: field("uuid", "Made from the check's name", {
      sql: "toString(reinterpretAsUUID(sipHash128(check_name)))",
    }),
    status: field("text", "What the probe found", { values: STATUSES, show: "main", indexed: true }),
    available: field("boolean", "OK or WARNING; null for a missed slot", {
      sql: "if(missed = '', status IN ('OK', 'WARNING'), NULL)",
    }),
    message: field("text", "The result's summary", {
      sql: "summary",
      aliases: ["summary"],
      copies: ["summary"],
      show: "main",
    }),
    duration_ms: field("number", "How long the probe took", {
      sql: "if(missed = '', duration_ms, NULL)",
      show: "main",
    }),
    started_at: field("time", "When the probe began", {
      sql: "if(toUnixTimestamp64Milli(started_at) > 0, started_at, NULL)",
    }),
    missed: field("text", "Why the slot did not run", {
      sql: "nullIf(missed, '')",
      values: MISS_REASONS,
      keepsNull: true,
    }),
    metrics: field("object", "What the probe measured, as in `metrics.latency_ms`", { numeric: true }),
    ...origin,
    ...absent({ text: "gateway_id details" }),
  },
  rollups: {
    availability: {
      columns: { total: "integer", available: "integer", unavailable: "integer", availability_pct: "number" },
      stats: ["count(available) as total, sum(if(available = true, 1, 0)) as available"],
      combine: ([[counts] = [] as Row[]]) => {
        const [total, available] = [Number(counts?.total), Number(counts?.available)];
        return {
          total,
          available,
          unavailable: total - available,
          availability_pct: total > 0 ? (100 * available) / total : null,
        };
      },
    },
  },
});

const samples = {
  ...ofResults,
  from: samplesSource,
  identity: [...RUN, ['"metric_name"', "text"], ["port_name", "text"], ["series", "text"]],
  history: { value: "value", series: "series_key", measured: true },
  fields: {
    timestamp: field("time", "The slot in which it was measured", {
      sql: "slot",
      aliases: ["created_at"],
      copies: ["created_at"],
      show: "main",
      indexed: true,
    }),
    check: field("text", "The check that measured it, OTLP's service, or `CLUSTER/KIND/NAME`", {
      sql: "check_name",
      aliases: ["service_name"],
      show: "main",
      indexed: true,
    }),
    metric_name: field("text", "Such as `latency_ms`", { show: "main", indexed: true }),
    metric_type: field("text", "The check's probe; `snmp` for a device's poll too; `otlp`; or `virtual`", {
      indexed: true,
    }),
    value: field("number", "What was measured", { show: "main" }),
    series_key: field(
      "text",
      "`CHECK/METRIC`, and `/INTERFACE` for one of an interface or a hash for one of OTLP",
      {
        sql: "concat(check_name, '/', metric_name, if(port_name = '' AND series = '', '', '/'), port_name, series)",
        indexed: true,
      },
    ),
    if_index: field("integer", "The interface's ifIndex then", { sql: "port_index" }),
    interface_uid: field("text", "The interface's name", {
      sql: "nullIf(port_name, '')",
      aliases: ["if_name"],
    }),
    target_device_ip: field("ip", "The address of a polled device", {
      sql: `if(startsWith(check_name, '${POLL_PREFIX}'), splitByChar('@', check_name)[2], NULL)`,
    }),
    ...origin,
    unit: optional("unit", "Of a metric of OTLP"),
    is_delta: field("boolean", "Whether such a value counts only since the one before"),
    tags: field("object", "Its point's attributes"),
    metadata: field("object", "Its resource's attributes"),
    ...absent({ text: "gateway_id", number: "scale" }),
  },
} satisfies Partial<EntityDefinition>;

export const timeseriesMetrics = defineEntity({
  ...samples,
  name: "timeseries_metrics",
  aliases: ["timeseries"],
  about: "Every measured number, one row for each sample",
  examples: [
    "in:timeseries metric_name:latency_ms time:last_6h bucket:5m agg:p95 series:check",
    "in:timeseries metric_name:certificate_expires_in_days time:last_1d latest:true sort:value:asc",
  ],
});

export const snmpMetrics = defineEntity({
  ...samples,
  name: "snmp_metrics",
  aliases: ["snmp"],
  about: "The samples whose `metric_type` is `snmp`",
  examples: ["in:snmp metric_name:ifHCInOctets time:last_6h bucket:5m agg:rate series:device_id"],
  where: "metric_type = 'snmp'",
});

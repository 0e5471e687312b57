import {
  VIRTUAL_KINDS,
  VIRTUAL_METRICS,
  type VirtualMetric,
} from "../../../shared/contracts/virtual-facts.ts";
import { defineEntity, field, optional, type Field } from "./entity.ts";

const MAIN: readonly VirtualMetric[] = ["cpu_percent", "memory_percent", "used_percent"];

function measure(name: VirtualMetric): Field {
  return field("number", "Where its subject has one", {
    sql: `if(mapContains(metrics, '${name}'), metrics['${name}'], NULL)`,
    ...(MAIN.includes(name) && { show: "main" }),
  });
}

export const virtualMetrics = defineEntity({
  name: "virtual_metrics",
  about: "What hypervisors measured, one row for each reading of a host, guest, storage, disk, pool or OSD",
  examples: [
    "in:virtual_metrics kind:host time:last_6h bucket:5m value_field:memory_percent series:name",
    'in:virtual_metrics kind:guest time:last_15m stats:"avg(cpu_percent) as cpu by cluster, name" having:cpu>90',
  ],
  permission: "devices:read",
  engine: "clickhouse",
  from: "virtual_samples FINAL",
  time: "timestamp",
  order: "timestamp:desc",
  identity: [
    ["time", "time"],
    ['"id"', "text"],
  ],
  history: { value: "cpu_percent", series: "id", measured: true },
  fields: {
    timestamp: field("time", "Of the reading", { sql: "time", show: "main", indexed: true }),
    kind: field("text", "What was measured", {
      values: VIRTUAL_KINDS.filter((kind) => kind !== "network"),
      show: "main",
      indexed: true,
    }),
    id: field("text", "Its id", { indexed: true }),
    name: field("text", "Its name then", { show: "main", indexed: true }),
    cluster: field("text", "Its cluster's", { show: "main", indexed: true }),
    host: optional("host", "The host that it was on", { aliases: ["node"], show: "main" }),
    device_id: optional("device_uid", "The device that it is, if any", { aliases: ["device_uid"] }),
    partition: field("text", "Its cluster's", { indexed: true }),
    ...Object.fromEntries(VIRTUAL_METRICS.map((name) => [name, measure(name)])),
  },
});

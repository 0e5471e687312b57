import { z } from "zod";
import { DEFAULT_PARTITION } from "./access.ts";
import { action } from "./action.ts";
import { exclusion, sweptNetwork } from "./address-ranges.ts";
import {
  duration,
  flag,
  id,
  object,
  port,
  resourceName,
  slug,
  text,
  timestamp,
  timeZone,
  whole,
} from "./fields.ts";
import { defineKind } from "./kind.ts";
import { pageInput, pageOf } from "./paging.ts";
import { SNMP_PORT } from "./snmp.ts";
import { MAX_PORTS, PING_OUTCOMES, SNMP_OUTCOMES } from "./sweep.ts";

export const DEFAULT_PORTS = [22, 80, 443, 445, 3389, 8006, 9100];
export const MIN_RATE = 10;
export const RUN_STATUSES = ["queued", "running", "completed", "cancelled", "failed"] as const;

const isDistinct = (values: readonly unknown[]): boolean => new Set(values).size === values.length;
const REPEATED = "must not name one twice";

const rangeFields = {
  name: resourceName,
  description: text(1024).optional(),
  partition: slug.default(DEFAULT_PARTITION),
  cidr: sweptNetwork.describe("Up to a /16, or a /112 of IPv6; or one address"),
  exclude: z
    .array(exclusion)
    .max(256)
    .default([])
    .describe("Addresses, networks or FIRST-LAST that get no packet"),
  ping: flag.default(true),
  ports: z
    .array(port)
    .max(MAX_PORTS)
    .refine(isDistinct, REPEATED)
    .default(DEFAULT_PORTS)
    .describe("TCP ports to try on every address"),
  credentials: z
    .array(resourceName)
    .max(8)
    .refine(isDistinct, REPEATED)
    .default([])
    .describe("Of type snmp. They are tried in this order, after the one that last worked for the address"),
  snmp_port: port.default(SNMP_PORT),
  reverse_dns: flag.default(false).describe("Ask the agent's name servers for the names of hosts"),
  rate: whole(MIN_RATE, 1_000_000)
    .default(1000)
    .describe("Packets and connections a second, of all agents together"),
  timeout: duration("50ms", "3s").default("1s").describe("For each answer"),
  retries: whole(0, 2).default(1).describe("Of a ping or an SNMP request that has no answer"),
  cron: text(200).optional().describe("When to run; only on demand unless set"),
  timezone: timeZone.optional().describe("For cron; UTC unless set"),
  paused: flag.default(false).describe("Suspends cron; it can still be run on demand"),
  approve: z.enum(["manual", "auto"]).default("manual").describe("Whether new hosts wait, or become devices"),
  poll_interval: duration("1s", "24h").default("1m").describe("For the devices that answer SNMP"),
  tables_interval: duration("1s", "7d").optional().describe("For their neighbours, ARP and bridge tables"),
};
const rangeSpec = object(rangeFields);
export type RangeSpec = z.output<typeof rangeSpec>;

export const discoveryRun = z.object({
  id,
  range: z.string(),
  partition: z.string(),
  cidr: z.string(),
  status: z.enum(RUN_STATUSES),
  trigger: z.enum(["manual", "schedule"]),
  addresses: z.number().describe("In the range, with the excluded ones"),
  done: z.number().describe("Addresses that are in the log so far"),
  excluded: z.number(),
  found: z.number().describe("Addresses that answered in any way"),
  ping_answered: z.number(),
  snmp_answered: z.number(),
  new_hosts: z.number().describe("Of those found, the ones that this range had not seen before"),
  devices_added: z.number(),
  agents: z.array(z.string()).describe("Those that have swept a part"),
  reason: z.string().nullable().describe("Why it waits, failed or was cancelled"),
  warnings: z.array(z.string()),
  created_at: timestamp,
  started_at: timestamp.nullable(),
  finished_at: timestamp.nullable(),
});
export type DiscoveryRun = z.output<typeof discoveryRun>;

export const rangeReadFields = {
  addresses: z.number(),
  waiting: z.number().describe("Hosts that wait for approval"),
  last_run: discoveryRun.nullable().describe("The latest, which may be under way"),
  next_run_at: timestamp.nullable(),
  created_at: timestamp,
  updated_at: timestamp,
};

export const ranges = defineKind({
  plural: "discovery",
  singular: "range",
  service: "discovery",
  read: "discovery:read",
  write: "discovery:write",
  name: resourceName,
  spec: rangeSpec,
  view: z.object({ ...rangeFields, ...rangeReadFields }),
  filters: { partition: slug.optional() },
  references: ({ partition, credentials }) => [
    { field: "partition", kind: "partitions", name: partition },
    ...credentials.map((name, index) => ({ field: `credentials[${index}]`, kind: "credentials", name })),
  ],
});
export type Range = z.output<typeof ranges.view>;

export const runRange = action({
  name: "discovery.runRange",
  summary: "Sweep a range now; if a run is under way, the answer is that one",
  access: "discovery:write",
  audit: "range.run",
  route: { method: "POST", path: "/api/discovery/{name}/run", status: 202 },
  input: object({ name: resourceName }),
  output: discoveryRun,
});

export const listRuns = action({
  name: "discovery.listRuns",
  summary: "The runs of discovery, newest first",
  access: "discovery:read",
  route: { method: "GET", path: "/api/discovery-runs" },
  input: object({ ...pageInput, range: resourceName.optional(), status: z.enum(RUN_STATUSES).optional() }),
  output: pageOf(discoveryRun),
});

export const getRun = action({
  name: "discovery.getRun",
  summary: "A run of discovery, with its progress",
  access: "discovery:read",
  route: { method: "GET", path: "/api/discovery-runs/{id}" },
  input: object({ id }),
  output: discoveryRun,
});

export const cancelRun = action({
  name: "discovery.cancelRun",
  summary: "Stop a run; what it has found stays",
  access: "discovery:write",
  audit: "range.cancel",
  route: { method: "POST", path: "/api/discovery-runs/{id}/cancel" },
  input: object({ id }),
  output: discoveryRun,
});

export const logEntry = z.object({
  ip: z.string(),
  found: z.boolean().describe("Whether it answered in any way"),
  ping: z.enum(PING_OUTCOMES),
  rtt_ms: z.number().nullable(),
  snmp: z.enum(SNMP_OUTCOMES),
  credential: z.string().nullable().describe("The one that worked"),
  sys_name: z.string().nullable(),
  open_ports: z.array(z.number()),
  device: z.enum(["added", "known"]).nullable().describe("Null if it was no device after this run"),
  agent: z.string(),
  time: timestamp,
});
export type LogEntry = z.output<typeof logEntry>;

export const getRunLog = action({
  name: "discovery.getRunLog",
  summary: "What each address of a run answered, in the order of the addresses",
  access: "discovery:read",
  route: { method: "GET", path: "/api/discovery-runs/{id}/log" },
  input: object({
    id,
    ...pageInput,
    found: flag.optional(),
    ping: z.enum(PING_OUTCOMES).optional(),
    snmp: z.enum(SNMP_OUTCOMES).optional(),
  }),
  output: pageOf(logEntry),
});

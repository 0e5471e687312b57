import fc from "fast-check";
import type { Row } from "./engines.ts";
import { NOW, iso, storedDevice, storedResult } from "./rows.ts";

export type Kind = "text" | "number" | "integer" | "boolean" | "time" | "ip" | "mac" | "members";

/** What the manual says of a field, written down apart from the catalogue. */
export type ModelField = {
  kind: Kind;
  /** What rows hold, and what queries ask for. */
  values: readonly any[];
  get?: (row: Row) => any;
  keepsNull?: boolean;
  needsAll?: boolean;
  ranked?: boolean;
  /** A text that may hold a number. */
  isKey?: boolean;
  nullGroup?: string;
};

type Sort = [field: string, descending: boolean][];

export type Model = {
  entity: string;
  table: string;
  /** As a query returns them. */
  rows: Row[];
  stored: (tenant: string, row: Row) => Row;
  fields: Record<string, ModelField>;
  time: string;
  /** What breaks the ties of a query's own order. */
  order: (sort: Sort) => Sort;
  groupsKeepNull?: boolean;
  history?: { value: string; series: string };
};

const TEXTS = [
  ...[
    "core-1",
    "Core-1",
    "core_1",
    "edge 2",
    "",
    "Zürich",
    "ZÜRICH",
    "zürich",
    "日本",
    "😀",
    "\uFFFD",
    "50%",
  ],
  ...[
    "a\\b",
    "a\\",
    "it's",
    'say "hi"',
    "(a,b)",
    ">5",
    "two\nlines",
    "\\N",
    "NULL",
    "{p0:String}",
    "$1",
    "a.c",
  ],
];
const NUMBER_TEXTS = ["7", "07", "-2.5", "1e3", ".5", "12", "nan", "inf", "0x10", " 7", "1e999", "b4"];
const NUMBERS = [0, 1, -3, 0.1, 0.30000000000000004, 2 / 3, 1e-7, 99.5, 150, 123456.789012345, 8.41e21];
const MINUTES_AGO = [0, 1, 2, 5, 15, 59, 60, 61, 300, 720, 721, 1440, 2160, 2161, 5000];
const TIMES = MINUTES_AGO.flatMap((minutes) => [0, 1, 1500].map((ms) => iso(NOW - minutes * 60_000 - ms)));
const ADDRESSES = [
  ...[0, 1, 2, 9, 10, 20, 100, 127, 128, 200, 255].flatMap((host) =>
    [0, 1, 10].map((net) => `127.0.${net}.${host}`),
  ),
  ...[
    "0.0.0.0",
    "9.0.0.1",
    "255.255.255.255",
    "::1",
    "2001:db8::1",
    "2001:db8::a",
    "2001:db8:10::1",
    "ff02::2",
  ],
];
const MACS = ["00:00:5e:00:53:01", "00:00:5e:00:53:2a", "ac:de:48:00:11:22"];
const RISKS = ["Info", "Low", "Medium", "High", "Critical"];
const SOURCES = ["manual", "import", "snmp"];

const oneOf = <T>(values: readonly T[]) => fc.constantFrom(...values);
const maybe = <T>(values: readonly T[]) => fc.option(oneOf(values), { freq: 4 });
const someKeys = (keys: Record<string, readonly unknown[]>) =>
  fc
    .record(Object.fromEntries(Object.entries(keys).map(([key, values]) => [key, oneOf(values)])), {
      requiredKeys: [],
    })
    .map((object) => ({ ...object }));
const key = (object: string, name: string) => (row: Row) => row[object][name] ?? null;

function sample(row: fc.Arbitrary<Row>, count: number): Row[] {
  return fc.sample(fc.noBias(row), { seed: 7, numRuns: count });
}

const device = fc.record({
  hostname: maybe(TEXTS),
  mac: maybe(MACS),
  vendor_name: maybe(["Acme", "Example Networks", "Unknown"]),
  type_id: oneOf([0, 1, 12, 99]),
  risk_level: maybe(RISKS),
  is_available: maybe([true, false]),
  tags: someKeys({ role: TEXTS, rack: NUMBER_TEXTS }),
  discovery_sources: fc.subarray(SOURCES),
  last_seen_time: oneOf(TIMES),
});

export const devices: Model = {
  entity: "devices",
  table: "devices",
  rows: sample(device, ADDRESSES.length).map((row, index) => ({ ...row, ip: ADDRESSES[index] })),
  stored: (tenant, { hostname, mac, vendor_name, risk_level, tags, ...columns }) =>
    storedDevice(tenant, { ...columns, spec: { hostname, mac, vendor_name, risk_level, tags } }),
  time: "last_seen_time",
  order: () => [
    ["is_available", true],
    ["ip", false],
  ],
  groupsKeepNull: true,
  fields: {
    ip: { kind: "ip", values: ADDRESSES },
    hostname: { kind: "text", values: TEXTS },
    mac: { kind: "mac", values: MACS, keepsNull: true },
    vendor_name: { kind: "text", values: ["Acme", "Example Networks", "Unknown"], nullGroup: "Unknown" },
    type_id: { kind: "integer", values: [0, 1, 12, 99] },
    risk_level: { kind: "text", values: RISKS, ranked: true, nullGroup: "Unknown" },
    is_available: { kind: "boolean", values: [true, false] },
    last_seen_time: { kind: "time", values: TIMES },
    tags: { kind: "members", values: ["role", "rack"], get: (row) => Object.keys(row.tags), keepsNull: true },
    "tags.role": { kind: "text", values: TEXTS, get: key("tags", "role"), keepsNull: true },
    "tags.rack": {
      kind: "text",
      values: NUMBER_TEXTS,
      get: key("tags", "rack"),
      keepsNull: true,
      isKey: true,
    },
    discovery_sources: { kind: "members", values: SOURCES, needsAll: true, keepsNull: true },
  },
};

const CHECKS = ["db", "DB", "web_1", "wéb"];
const STATUSES = ["OK", "WARNING", "CRITICAL", "UNKNOWN"];

const result = fc
  .record({
    timestamp: oneOf(TIMES),
    service_name: oneOf(CHECKS),
    status: oneOf(STATUSES),
    message: oneOf(TEXTS),
    duration_ms: maybe(NUMBERS),
    agent_id: maybe(["east", "west"]),
    metrics: someKeys({ latency_ms: NUMBERS, octets: [0, 10, 400, 1000, 65_536] }),
  })
  .map((row) => ({
    ...row,
    missed: row.duration_ms === null ? "no_agent" : null,
    available: row.duration_ms === null ? null : ["OK", "WARNING"].includes(row.status),
  }));

export const services: Model = {
  entity: "services",
  table: "results",
  rows: [...new Map(sample(result, 90).map((row) => [row.timestamp + row.service_name, row])).values()],
  stored: (tenant, row) =>
    storedResult(tenant, {
      slot: Date.parse(row.timestamp),
      check_name: row.service_name,
      status: row.status,
      summary: row.message,
      duration_ms: row.duration_ms ?? 0,
      missed: row.missed ?? "",
      agent: row.agent_id ?? "",
      metrics: row.metrics,
    }),
  time: "timestamp",
  order: (sort) => [
    ["timestamp", true],
    ["service_name", sort.find(([name]) => name === "timestamp")?.[1] ?? true],
  ],
  history: { value: "duration_ms", series: "service_name" },
  fields: {
    timestamp: { kind: "time", values: TIMES },
    service_name: { kind: "text", values: CHECKS },
    status: { kind: "text", values: STATUSES },
    message: { kind: "text", values: TEXTS },
    duration_ms: { kind: "number", values: NUMBERS },
    agent_id: { kind: "text", values: ["east", "west"] },
    available: { kind: "boolean", values: [true, false] },
    missed: { kind: "text", values: ["no_agent", "expired"], keepsNull: true },
    metrics: {
      kind: "members",
      values: ["latency_ms", "octets"],
      get: (row) => Object.keys(row.metrics),
      keepsNull: true,
    },
    "metrics.latency_ms": {
      kind: "number",
      values: NUMBERS,
      get: key("metrics", "latency_ms"),
      keepsNull: true,
    },
    "metrics.octets": { kind: "number", values: [0, 400], get: key("metrics", "octets"), keepsNull: true },
  },
};

import { z } from "zod";
import { DEFAULT_PARTITION } from "./access.ts";
import { action } from "./action.ts";
import { deviceKey, normalAddress, normalMac } from "./addresses.ts";
import { fence } from "./fence.ts";
import {
  duration,
  port,
  resourceName,
  expecting,
  flag,
  nothing,
  object,
  slug,
  text,
  timestamp,
} from "./fields.ts";
import { BULK_TIMEOUT_MS, defineKind } from "./kind.ts";
import { pollProblem, snmpIdentity } from "./observations.ts";
import { snmpContext } from "./snmp.ts";
import { tags } from "./tags.ts";

/** OCSF's device types. The place in the list is the `type_id`; any other type is 99. */
export const DEVICE_TYPES = [
  "Unknown",
  "Server",
  "Desktop",
  "Laptop",
  "Tablet",
  "Mobile",
  "Virtual",
  "IOT",
  "Browser",
  "Firewall",
  "Switch",
  "Hub",
  "Router",
  "IDS",
  "IPS",
  "Load Balancer",
] as const;

/** The place in the list is OCSF's `risk_level_id`. */
export const RISK_LEVELS = ["Info", "Low", "Medium", "High", "Critical"] as const;

function normalised(normal: (value: string) => string | undefined, accepted: string): z.ZodString {
  const error = expecting(accepted);
  return z
    .string({ error })
    .refine((value) => normal(value) !== undefined, { error })
    .overwrite((value) => normal(value) ?? value);
}

function spelledAs(words: readonly string[], value: string): string | undefined {
  return words.find((word) => word.toLowerCase() === value.toLowerCase());
}

export const macAddress = normalised(normalMac, "a MAC address, such as 00:00:5e:00:53:01");

const label = text(255).min(1).optional();

export const DEFAULT_TABLES_INTERVAL = "15m";

/** None has a default here, since one that is left out keeps what discovery set. */
const polling = object({
  credential: resourceName
    .optional()
    .describe("A credential of type snmp; required unless discovery found one"),
  port: port.optional().describe("161 unless set"),
  context: snmpContext,
  interval: duration("1s", "24h").optional().describe("For CPU, memory and interfaces; 1m unless set"),
  tables_interval: duration("1s", "7d")
    .optional()
    .describe(`For neighbours, ARP and bridge tables; ${DEFAULT_TABLES_INTERVAL} unless set`),
  profile: resourceName.optional().describe("The one that matches unless set"),
  agent: slug.optional().describe("Poll from this agent only"),
  paused: flag.optional(),
});
export type Polling = z.output<typeof polling>;

export const POLL_PREFIX = "snmp-poll@";

/** The name of the check that polls a device. A name cannot end in a colon. */
export function pollNameOf(key: string): string {
  return POLL_PREFIX + key.replace(/::$/, "::0");
}

const deviceFields = {
  ip: normalised(normalAddress, "an IPv4 or IPv6 address, without prefix length, port or leading zeros"),
  partition: slug.default(DEFAULT_PARTITION),
  hostname: label,
  name: label.describe("What people call it"),
  description: text(1024).optional(),
  mac: macAddress.optional(),
  type: text(64)
    .min(1)
    .overwrite((value) => spelledAs(DEVICE_TYPES, value) ?? value)
    .optional()
    .describe(`Any text; OCSF knows ${DEVICE_TYPES.join(", ")}`),
  vendor_name: label,
  model: label,
  domain: label,
  zone: label,
  region: label,
  uid_alt: label.describe("Its id in another system, such as an asset number"),
  risk_level: normalised(
    (value) => spelledAs(RISK_LEVELS, value),
    `one of: ${RISK_LEVELS.join(", ")}`,
  ).optional(),
  is_managed: flag.optional(),
  is_compliant: flag.optional(),
  is_trusted: flag.optional(),
  os: object({ name: label, version: label, type: label }).optional(),
  hw_info: object({ serial_number: label, cpu_type: label, cpu_architecture: label }).optional(),
  snmp: polling.optional().describe("Poll it over SNMP"),
  tags: tags.optional(),
  metadata: tags.optional().describe("Like tags, but its checks and alerts do not inherit it"),
};

export const deviceSpec = object(deviceFields);
export type DeviceSpec = z.output<typeof deviceSpec>;

export const deviceReadFields = {
  uid: z.string().describe("Stays the same when anything else changes"),
  key: z.string().describe("Its address, with `@partition` outside the default partition"),
  type_id: z.number(),
  discovery_sources: z
    .array(z.string())
    .describe(
      "`manual` for the API and `apply`, `import` for CSV, `sweep` for discovery, `snmp` once it answers that, and the type of each integration that reports it",
    ),
  addresses: z.array(z.string()).describe("Its other addresses"),
  written: z
    .record(z.string(), z.unknown())
    .nullable()
    .describe("The fields that were set, which win over those observed"),
  system: snmpIdentity
    .omit({ macs: true, addresses: true })
    .nullable()
    .describe("What it says of itself over SNMP"),
  tables_at: timestamp.nullable().describe("Of its last full poll"),
  poll_problems: z.array(pollProblem).describe("What that poll could not read"),
  merged_into: z.string().nullable().describe("The uid of the device that it turned out to be"),
  is_available: z
    .boolean()
    .nullable()
    .describe("Whether any of its checks is OK or WARNING; null while none can tell"),
  first_seen_time: timestamp,
  last_seen_time: timestamp.describe("When it was last written, or last answered a check"),
  created_time: timestamp,
  modified_time: timestamp,
  deleted_at: timestamp.nullable(),
  deleted_by: z.string().nullable(),
  deleted_reason: z.string().nullable(),
};

export const devices = defineKind({
  plural: "devices",
  singular: "device",
  service: "inventory",
  read: "devices:read",
  write: "devices:write",
  name: text(255).min(1).describe("Its uid, its key, or a hostname that no other device has"),
  key: {
    field: "ip",
    of: ({ ip, partition = DEFAULT_PARTITION }) => {
      const address = typeof ip === "string" ? normalAddress(ip) : undefined;
      return address !== undefined && typeof partition === "string"
        ? deviceKey(partition, address)
        : undefined;
    },
  },
  spec: deviceSpec,
  view: z.object({ ...deviceFields, ...deviceReadFields }),
  filters: {
    search: text(200).optional().describe("Part of the address, hostname or name, in any case"),
    partition: slug.optional(),
    is_available: flag.optional(),
    include_deleted: flag.default(false),
  },
  references: ({ partition, snmp }) => [
    { field: "partition", kind: "partitions", name: partition },
    ...(snmp?.credential === undefined
      ? []
      : [{ field: "snmp.credential", kind: "credentials", name: snmp.credential }]),
  ],
});
export type Device = z.output<typeof devices.view>;

export const MAX_IMPORT_BYTES = 32 * 1024 * 1024;

export const importDevices = action({
  name: "inventory.importDevices",
  summary: "Create or update devices from a CSV file: all of its rows, or none if any is bad",
  access: "devices:write",
  audit: "device.import",
  timeoutMs: BULK_TIMEOUT_MS,
  route: { method: "POST", path: "/api/devices/import", maxBodyBytes: MAX_IMPORT_BYTES * 1.5 },
  input: object({
    base64: z.string().describe("The file's bytes"),
    encoding: text(40)
      .optional()
      .describe("Such as cp850; needed unless the file is Unicode or Windows-1252"),
    partition: slug.default(DEFAULT_PARTITION).describe("For rows that name none"),
    dry_run: flag.default(false).describe("Say what would change, and change nothing"),
  }),
  output: z.object({
    dry_run: z.boolean(),
    created: z.number(),
    updated: z.number(),
    unchanged: z.number(),
    encoding: z.string(),
    columns: z.array(
      z.object({ header: z.string(), field: z.string().nullable().describe("Null if unused") }),
    ),
    warnings: z.array(z.string()),
  }),
});

// How the scheduler follows devices, and tells what its checks make of them.

export const getDeviceRevisions = action({
  name: "inventory.getDeviceRevisions",
  summary: "The revision of each tenant's latest change to a device",
  access: "internal",
  input: nothing,
  output: z.array(z.object({ tenant: slug, revision: z.number() })),
});

export const deviceFacts = z.object({
  uid: z.string(),
  key: z.string(),
  partition: z.string(),
  ip: z.string(),
  hostname: z.string().nullable(),
  tags: z.record(z.string(), z.string()),
});
export type DeviceFacts = z.output<typeof deviceFacts>;

const deviceChange = deviceFacts.extend({
  aliases: z.array(z.string()).describe("The keys of its other addresses"),
  linked: z.array(z.string()).describe("The uids of the devices through which it is reached"),
  snmp: polling.nullable(),
  revision: z.number(),
  deleted: z.boolean(),
});
export type DeviceChange = z.output<typeof deviceChange>;

export const listDeviceChanges = action({
  name: "inventory.listDeviceChanges",
  summary: "The next devices that were written or deleted after a revision, in order",
  access: "internal",
  input: object({ tenant: slug, after: z.number() }),
  output: z.array(deviceChange),
});

const availability = z.object({ uid: z.string(), is_available: z.boolean().nullable() });
export type Availability = z.output<typeof availability>;

export const noteAvailability = action({
  name: "inventory.noteAvailability",
  summary: "Store whether checks reach these devices",
  access: "internal",
  input: object({ tenant: slug, devices: z.array(availability), lease: fence }),
  output: z.array(z.string()).describe("The uids of those that changed"),
});

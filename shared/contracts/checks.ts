import { z } from "zod";
import { DEFAULT_PARTITION } from "./access.ts";
import { action } from "./action.ts";
import { durationMs } from "./duration.ts";
import { duration, flag, object, oneOf, resourceName, slug, text, timeZone, timestamp } from "./fields.ts";
import { defineKind, type Reference } from "./kind.ts";
import { ADDRESS_PLACEHOLDER, TEMPLATE_FIELDS, placeholdersIn, templated } from "./placeholders.ts";
import {
  CHECK_TYPES,
  credentialOf,
  DEVICE_POLL_FIELDS,
  furtherCredentialsOf,
  PROBE_FIELDS,
  PROBE_TYPES,
  STATUSES,
  status,
} from "./probes.ts";
import { missReason } from "./results.ts";
import { tags } from "./tags.ts";

export const DEFAULT_INTERVAL = "1m";
const DEFAULT_TIMEOUT_MS = 10_000;
const MAX_PARENTS = 32;

const name = { name: resourceName };
const scheduling = {
  description: text(1024).optional(),
  partition: slug.default(DEFAULT_PARTITION),
  agent: slug.optional().describe("Run on this agent only"),
  interval: duration("1s", "7d").optional().describe(`${DEFAULT_INTERVAL} unless this or cron is set`),
  cron: text(200).optional().describe("Five fields, or six with seconds first"),
  timezone: timeZone.optional().describe("For cron; UTC unless set"),
  timeout: duration("10ms", "5m").optional().describe("The lesser of 10s and the interval unless set"),
  paused: flag.default(false),
  tags: tags.optional(),
  depends_on: z
    .array(resourceName)
    .max(MAX_PARENTS)
    .optional()
    .describe("While any of these checks fails, a failure of this one raises no alert of its own"),
  devices: text(4096)
    .trim()
    .min(1)
    .optional()
    .describe("An SRQL selection, such as tags.role:core. Each of its devices gets a check like this one"),
};

const anyHost = templated(PROBE_FIELDS.tcp.host);
const host = anyHost.default(ADDRESS_PLACEHOLDER).describe("Required unless `devices` is set");
const probing = {
  icmp: { ...PROBE_FIELDS.icmp, host },
  tcp: { ...PROBE_FIELDS.tcp, host },
  http: { ...PROBE_FIELDS.http, url: templated(PROBE_FIELDS.http.url) },
  dns: {
    ...PROBE_FIELDS.dns,
    query: anyHost.describe(PROBE_FIELDS.dns.query.description ?? ""),
    server: anyHost.optional().describe(PROBE_FIELDS.dns.server.description ?? ""),
  },
  tls: {
    ...PROBE_FIELDS.tls,
    host,
    server_name: anyHost.optional().describe(PROBE_FIELDS.tls.server_name.description ?? ""),
  },
  snmp: { ...PROBE_FIELDS.snmp, host },
  plugin: {
    ...PROBE_FIELDS.plugin,
    credential_hosts: z
      .array(anyHost)
      .min(1)
      .max(32)
      .optional()
      .describe(PROBE_FIELDS.plugin.credential_hosts.description ?? ""),
  },
};

const anyCheck = z.discriminatedUnion(
  "type",
  [
    object({ ...name, ...probing.icmp, ...scheduling }),
    object({ ...name, ...probing.tcp, ...scheduling }),
    object({ ...name, ...probing.http, ...scheduling }),
    object({ ...name, ...probing.dns, ...scheduling }),
    object({ ...name, ...probing.tls, ...scheduling }),
    object({ ...name, ...probing.snmp, ...scheduling }),
    object({ ...name, ...probing.plugin, ...scheduling }),
  ],
  oneOf(PROBE_TYPES),
);
export type CheckSpec = z.output<typeof anyCheck>;

type Level = Readonly<{
  latency?: string;
  loss_percent?: number;
  expires_in?: string;
  above?: number;
  below?: number;
}>;

function* contradictions(spec: CheckSpec): Generator<[path: string[], message: string]> {
  if (spec.cron !== undefined && spec.interval !== undefined) {
    yield [["cron"], "cannot be set together with interval; keep one of them"];
  }
  if (spec.timezone !== undefined && spec.cron === undefined)
    yield [["timezone"], "is accepted only with cron"];

  const version =
    "host" in spec ? (spec.host.includes(":") ? 6 : z.regexes.ipv4.test(spec.host) && 4) : false;
  if (version && "ip_version" in spec && (spec.ip_version ?? version) !== version) {
    yield [["ip_version"], `must be ${version} or left out, since host is an IPv${version} address`];
  }

  const interval = spec.interval ?? DEFAULT_INTERVAL;
  if (spec.cron === undefined && durationMs(spec.timeout ?? "") > durationMs(interval)) {
    yield [["timeout"], `must not be longer than the interval (${interval})`];
  }

  if (spec.type === "plugin") {
    const isLent = (spec.credential ?? spec.client_certificate) !== undefined;
    if (isLent && !spec.credential_hosts)
      yield [
        ["credential_hosts"],
        "is required with credential or client_certificate; list the hosts that get them",
      ];
    if (!isLent && spec.credential_hosts)
      yield [["credential_hosts"], "is accepted only with credential or client_certificate"];
    return;
  }

  // A comparison with an unset level is one with NaN, and so false.
  const warning: Level = spec.warning ?? {};
  const critical: Level = spec.critical ?? {};
  if (durationMs(warning.latency ?? "") > durationMs(critical.latency ?? "")) {
    yield [["warning", "latency"], "must not be above critical.latency"];
  }
  if ((warning.loss_percent ?? NaN) > (critical.loss_percent ?? NaN)) {
    yield [["warning", "loss_percent"], "must not be above critical.loss_percent"];
  }
  if (durationMs(warning.expires_in ?? "") < durationMs(critical.expires_in ?? "")) {
    yield [["warning", "expires_in"], "must not be below critical.expires_in"];
  }
  if ((warning.above ?? NaN) > (critical.above ?? NaN))
    yield [["warning", "above"], "must not be above critical.above"];
  if ((warning.below ?? NaN) < (critical.below ?? NaN))
    yield [["warning", "below"], "must not be below critical.below"];
}

/** Also runs when other fields are wrong, so that a missing host is reported along with them. */
function checkPlaceholders(spec: Readonly<Record<string, unknown>>, context: z.RefinementCtx): void {
  const fields = TEMPLATE_FIELDS.filter((field) => placeholdersIn(spec[field]).length > 0);
  const report = (field: string, message: string): void =>
    context.addIssue({ code: "custom", path: [field], message });

  if (spec.devices === undefined) {
    for (const field of fields) {
      if (field === "host" && spec.host === ADDRESS_PLACEHOLDER) {
        report(field, "is required; expected a host name or an IPv4 or IPv6 address, or else set `devices`");
      } else report(field, "may hold {ip} or {hostname} only if `devices` is set");
    }
  } else if (fields.length === 0) {
    report("devices", "would give every device the same target; put {ip} or {hostname} in the target");
  }
}

export const checkSpec = anyCheck
  .superRefine(checkPlaceholders, {
    when: ({ value }) => PROBE_TYPES.some((type) => type === (value as { type?: unknown } | null)?.type),
  })
  .superRefine((spec, context) => {
    for (const [path, message] of contradictions(spec)) context.addIssue({ code: "custom", path, message });
  })
  .overwrite((spec) =>
    (spec.cron ?? spec.interval) === undefined ? { ...spec, interval: DEFAULT_INTERVAL } : spec,
  );

const devicePoll = z.object({ ...name, ...DEVICE_POLL_FIELDS, ...scheduling });

/** What the table of checks holds. */
export const storedCheck = z.union([checkSpec, devicePoll]);
export type StoredCheck = z.output<typeof storedCheck>;

export function timeoutMsOf(spec: Pick<CheckSpec, "timeout" | "interval">): number {
  if (spec.timeout !== undefined) return durationMs(spec.timeout);
  return Math.min(DEFAULT_TIMEOUT_MS, spec.interval === undefined ? Infinity : durationMs(spec.interval));
}

/** A result's status, or PENDING before the first one, or PAUSED. */
export const CHECK_STATES = [...STATUSES, "PENDING", "PAUSED"] as const;
export const checkState = z.enum(CHECK_STATES);
export type CheckState = z.output<typeof checkState>;

const counts = z.record(checkState, z.number());

export const checkReadFields = {
  target: z.string(),
  status: checkState,
  status_since: timestamp.nullable(),
  summary: z.string().nullable().describe("Of the result that last changed the status"),
  next_run_at: timestamp.nullable(),
  device_uid: z.string().nullable().describe("The device at its target's address"),
  generated_by: z.string().nullable().describe("The check whose selection it stands for; edit that one"),
  generated: z
    .object({ total: z.number(), counts, problem: z.string().nullable() })
    .nullable()
    .describe("For a check with `devices`: those that it stands for. Its `status` is the worst of theirs"),
  created_at: timestamp,
  updated_at: timestamp,
};

const shown = { ...name, ...scheduling, ...checkReadFields };
const checkView = z.discriminatedUnion("type", [
  z.object({ ...shown, ...probing.icmp }),
  z.object({ ...shown, ...probing.tcp }),
  z.object({ ...shown, ...probing.http }),
  z.object({ ...shown, ...probing.dns }),
  z.object({ ...shown, ...probing.tls }),
  z.object({ ...shown, ...probing.snmp }),
  z.object({ ...shown, ...probing.plugin }),
  z.object({ ...shown, ...DEVICE_POLL_FIELDS }),
]);
export type Check = z.output<typeof checkView>;

export const checks = defineKind({
  plural: "checks",
  singular: "check",
  service: "scheduler",
  read: "checks:read",
  write: "checks:write",
  name: resourceName,
  spec: checkSpec,
  view: checkView,
  filters: {
    search: text(200).optional().describe("Part of the name or target, in any case"),
    partition: slug.optional(),
    type: z.enum(CHECK_TYPES).optional(),
    plugin: resourceName.optional(),
    device_uid: text(64).optional(),
    generated_by: resourceName.optional(),
    status: z
      .enum([...CHECK_STATES, "PROBLEM"])
      .optional()
      .describe("PROBLEM is any of WARNING, CRITICAL and UNKNOWN"),
    sort: z.enum(["name", "severity"]).default("name").describe("severity puts the worst first"),
  },
  references: (spec) => {
    const references: Reference[] = [{ field: "partition", kind: "partitions", name: spec.partition }];
    const credential = credentialOf(spec);
    if (credential !== undefined)
      references.push({ field: "credential", kind: "credentials", name: credential });
    for (const further of furtherCredentialsOf(spec)) references.push({ ...further, kind: "credentials" });
    return references;
  },
});

export const runCheck = action({
  name: "scheduler.runCheck",
  summary: "Run a check now, outside its schedule and its uptime",
  access: "checks:write",
  audit: "check.run",
  route: { method: "POST", path: "/api/checks/{name}/run", status: 202 },
  input: object(name),
  output: z.object({ scheduled_at: timestamp.describe("Its result has this time and the trigger `manual`") }),
});

export const summarizeChecks = action({
  name: "scheduler.summarizeChecks",
  summary: "Count checks by status, in all and for each partition that has any",
  access: "checks:read",
  route: { method: "GET", path: "/api/check-summary" },
  input: object({ partition: slug.optional() }),
  output: z.object({
    total: z.number(),
    counts,
    partitions: z.array(z.object({ name: slug, total: z.number(), counts })),
  }),
});

export const stateChange = z.object({
  check_id: z.number(),
  status,
  summary: z.string(),
  slot: z.number(),
  missed: missReason.optional(),
  agent: z.string().optional(),
});
export type StateChange = z.output<typeof stateChange>;

export const noteStates = action({
  name: "scheduler.noteStates",
  summary: "Store the results that may have changed a check's status, in order; a check may have several",
  access: "internal",
  input: object({ tenant: slug, changes: z.array(stateChange) }),
  output: object({}),
});

export const pollDevices = action({
  name: "scheduler.pollDevices",
  summary: "Poll these devices in full now, as their tables are out of date",
  access: "internal",
  timeoutMs: 5000,
  input: object({ tenant: slug, uids: z.array(z.string()) }),
  output: object({}),
});

import { z } from "zod";
import { DEFAULT_PARTITION } from "./access.ts";
import { action } from "./action.ts";
import { durationMs } from "./duration.ts";
import { duration, flag, object, oneOf, resourceName, slug, text, timestamp } from "./fields.ts";
import { defineKind, type Reference } from "./kind.ts";
import { PROBE_FIELDS, PROBE_TYPES, STATUSES, status } from "./probes.ts";

export const DEFAULT_INTERVAL = "1m";
const DEFAULT_TIMEOUT_MS = 10_000;

function isTimeZone(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat("en", { timeZone });
    return true;
  } catch {
    return false;
  }
}

const name = { name: resourceName };
const scheduling = {
  description: text(1024).optional(),
  partition: slug.default(DEFAULT_PARTITION),
  agent: slug.optional().describe("Run on this agent only"),
  interval: duration("1s", "7d").optional().describe(`${DEFAULT_INTERVAL} unless this or cron is set`),
  cron: text(200).optional().describe("Five fields, or six with seconds first"),
  timezone: text(64)
    .refine(isTimeZone, "must be an IANA time zone, such as Europe/Berlin")
    .optional()
    .describe("For cron; UTC unless set"),
  timeout: duration("10ms", "5m").optional().describe("The lesser of 10s and the interval unless set"),
  paused: flag.default(false),
};

const anyCheck = z.discriminatedUnion(
  "type",
  [
    object({ ...name, ...PROBE_FIELDS.icmp, ...scheduling }),
    object({ ...name, ...PROBE_FIELDS.tcp, ...scheduling }),
    object({ ...name, ...PROBE_FIELDS.http, ...scheduling }),
    object({ ...name, ...PROBE_FIELDS.dns, ...scheduling }),
    object({ ...name, ...PROBE_FIELDS.tls, ...scheduling }),
  ],
  oneOf(PROBE_TYPES),
);
export type CheckSpec = z.output<typeof anyCheck>;

type Level = Readonly<{ latency?: string; loss_percent?: number; expires_in?: string }>;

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
}

export const checkSpec = anyCheck
  .superRefine((spec, context) => {
    for (const [path, message] of contradictions(spec)) context.addIssue({ code: "custom", path, message });
  })
  .overwrite((spec) =>
    (spec.cron ?? spec.interval) === undefined ? { ...spec, interval: DEFAULT_INTERVAL } : spec,
  );

export function timeoutMsOf(spec: Pick<CheckSpec, "timeout" | "interval">): number {
  if (spec.timeout !== undefined) return durationMs(spec.timeout);
  return Math.min(DEFAULT_TIMEOUT_MS, spec.interval === undefined ? Infinity : durationMs(spec.interval));
}

/** A result's status, or PENDING before the first one, or PAUSED. */
export const CHECK_STATES = [...STATUSES, "PENDING", "PAUSED"] as const;
export const checkState = z.enum(CHECK_STATES);
export type CheckState = z.output<typeof checkState>;

export const checkReadFields = {
  target: z.string(),
  status: checkState,
  status_since: timestamp.nullable(),
  summary: z.string().nullable().describe("Of the result that last changed the status"),
  next_run_at: timestamp.nullable(),
  created_at: timestamp,
  updated_at: timestamp,
};

const shown = { ...name, ...scheduling, ...checkReadFields };
const checkView = z.discriminatedUnion("type", [
  z.object({ ...shown, ...PROBE_FIELDS.icmp }),
  z.object({ ...shown, ...PROBE_FIELDS.tcp }),
  z.object({ ...shown, ...PROBE_FIELDS.http }),
  z.object({ ...shown, ...PROBE_FIELDS.dns }),
  z.object({ ...shown, ...PROBE_FIELDS.tls }),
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
    type: z.enum(PROBE_TYPES).optional(),
    status: z
      .enum([...CHECK_STATES, "PROBLEM"])
      .optional()
      .describe("PROBLEM is any of WARNING, CRITICAL and UNKNOWN"),
    sort: z.enum(["name", "severity"]).default("name").describe("severity puts the worst first"),
  },
  references: (spec) => {
    const references: Reference[] = [{ field: "partition", kind: "partitions", name: spec.partition }];
    if (spec.type === "http" && spec.credential !== undefined) {
      references.push({ field: "credential", kind: "credentials", name: spec.credential });
    }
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

const counts = z.record(checkState, z.number());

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

const stateChange = z.object({ check_id: z.number(), status, summary: z.string(), slot: z.number() });
export type StateChange = z.output<typeof stateChange>;

export const noteStates = action({
  name: "scheduler.noteStates",
  summary: "Store the results that may have changed a check's status",
  access: "internal",
  input: object({ tenant: slug, changes: z.array(stateChange) }),
  output: object({}),
});

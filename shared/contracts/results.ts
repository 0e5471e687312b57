import { z } from "zod";
import { action } from "./action.ts";
import { duration, flag, object, resourceName, slug, timestamp, whole } from "./fields.ts";
import { pageInput, pageOf } from "./paging.ts";
import { pluginReport } from "./plugin-report.ts";
import { status } from "./probes.ts";

/** Why a run happened: its slot came, someone pressed "run now", it was just saved, or an alert needed to know. */
export const TRIGGERS = ["schedule", "manual", "change", "confirm"] as const;
export const trigger = z.enum(TRIGGERS);
export type Trigger = z.output<typeof trigger>;

/** Why a slot did not run. */
export const MISS_REASONS = [
  "no_agent",
  "expired",
  "scheduler_down",
  "slow_target",
  "overloaded",
  "backoff",
] as const;
export const missReason = z.enum(MISS_REASONS);
export type MissReason = z.output<typeof missReason>;

/** Such a slot is filled in afterwards, or lies between two that ran. UNKNOWN for it would make the status flap. */
export function leavesStatus(missed: MissReason | undefined): boolean {
  return missed === "scheduler_down" || missed === "slow_target" || missed === "backoff";
}

export const MAX_REPORTS = 100;

const result = z.object({
  status,
  summary: z.string(),
  agent_id: z.string().nullable().describe("The agent's name; null for a missed slot"),
  partition: slug,
  trigger,
  missed: missReason.nullable(),
  backfilled: z.boolean().describe("Gathered while the agent was cut off, and sent later"),
  scheduled_at: timestamp,
  started_at: timestamp.nullable(),
  duration_ms: z.number(),
  metrics: z.record(z.string(), z.number()),
  report: pluginReport.optional().describe("Of a plugin's run, if `reports` asks for it"),
});
export type Result = z.output<typeof result>;

export const listResults = action({
  name: "recorder.listResults",
  summary: "A check's results, newest first, one for each slot",
  access: "checks:read",
  route: { method: "GET", path: "/api/checks/{name}/results" },
  input: object({
    name: resourceName,
    ...pageInput,
    runs: z.enum(["scheduled", "all"]).default("scheduled").describe("`all` adds runs outside the schedule"),
    reports: flag.default(false).describe(`Add what plugins report; a page then holds up to ${MAX_REPORTS}`),
    status: status.optional(),
    from: timestamp.optional(),
    to: timestamp.optional(),
  }),
  output: pageOf(result),
});

const slotCounts = {
  ok: z.number(),
  warning: z.number(),
  critical: z.number(),
  unknown: z.number().describe("Missed slots included"),
  missed: z.number(),
};
export type SlotCounts = z.output<z.ZodObject<typeof slotCounts>>;

const uptimePercent = z
  .number()
  .nullable()
  .describe("OK and WARNING slots among those that were not UNKNOWN; null if there were none");

const range = duration("1m", "3650d");

export const getUptime = action({
  name: "recorder.getUptime",
  summary: "A check's uptime over a range that ends now",
  access: "checks:read",
  route: { method: "GET", path: "/api/checks/{name}/uptime" },
  input: object({ name: resourceName, range: range.default("24h") }),
  output: z.object({ from: timestamp, to: timestamp, uptime_percent: uptimePercent, ...slotCounts }),
});

const series = { from: timestamp, to: timestamp, step_seconds: z.number() };
const statistics = z.object({ min: z.number(), avg: z.number(), max: z.number() });

export const getHistory = action({
  name: "recorder.getHistory",
  summary: "A check's statuses and metrics over a range that ends now; steps without a slot are left out",
  access: "checks:read",
  route: { method: "GET", path: "/api/checks/{name}/history" },
  input: object({ name: resourceName, range: range.default("1h"), points: whole(10, 1000).default(240) }),
  output: z.object({
    ...series,
    points: z.array(z.object({ time: timestamp, ...slotCounts, metrics: z.record(z.string(), statistics) })),
  }),
});

const oneOrMoreNames = z.preprocess(
  (value: string | string[]) => (typeof value === "string" ? [value] : value),
  z.array(resourceName).min(1).max(100),
);

export const getActivity = action({
  name: "recorder.getActivity",
  summary: "The last 30 runs and the uptime of the last day, for each of some checks that ran in that day",
  access: "checks:read",
  route: { method: "GET", path: "/api/check-activity" },
  input: object({ names: oneOrMoreNames }),
  output: z.object({
    checks: z.array(
      z.object({
        name: z.string(),
        summary: z.string().describe("Of the newest run"),
        uptime_percent: uptimePercent,
        recent: z
          .array(z.object({ scheduled_at: timestamp, status, latency_ms: z.number().nullable() }))
          .describe("Oldest first"),
      }),
    ),
  }),
});

export const getThroughput = action({
  name: "recorder.getThroughput",
  summary: "Slots of all checks by status, over a range that ends now; steps without a slot are left out",
  access: "checks:read",
  route: { method: "GET", path: "/api/check-throughput" },
  input: object({
    partition: slug.optional(),
    range: duration("1m", "1h").default("15m"),
    points: whole(10, 360).default(90),
  }),
  output: z.object({ ...series, points: z.array(z.object({ time: timestamp, ...slotCounts })) }),
});

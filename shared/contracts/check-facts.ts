import { z } from "zod";
import { action } from "./action.ts";
import { object, slug } from "./fields.ts";

// What the alert evaluator asks the scheduler.

export const checkFacts = z.object({
  id: z.number(),
  rev: z.number().describe("Changes with each edit; jobs and results carry it"),
  name: z.string(),
  type: z.string(),
  partition: z.string(),
  target: z.string(),
  device_uid: z.string().nullable(),
  hostname: z.string().nullish().describe("Its device's"),
  tags: z.record(z.string(), z.string()).describe("Its own over its device's"),
  interval_ms: z.number().nullable().describe("Null for a cron"),
  timeout_ms: z.number(),
  parents: z.array(z.number()).describe("Ids of the unpaused checks that it depends on"),
  cabling: z
    .object({
      device: z.string().describe("Its device's hostname, or else its address"),
      sentinel: z.number().describe("The check that says whether that device is reached; it may be this one"),
      neighbors: z.array(z.number()).describe("The sentinels of the devices that it is reached through"),
    })
    .optional(),
});
export type CheckFacts = z.output<typeof checkFacts>;

export const describeChecks = action({
  name: "scheduler.describeChecks",
  summary: "The facts of these checks; one that is deleted or paused is left out",
  access: "internal",
  timeoutMs: 5000,
  input: object({ tenant: slug, ids: z.array(z.number()) }),
  output: z.array(checkFacts),
});

const confirmation = z.object({
  check_id: z.number(),
  on: z.string().optional().describe("Only this agent"),
  not_on: z.string().optional().describe("Any agent but this"),
  waits: z.boolean().optional().describe("Queued as a scheduled run is, even if no agent is seen online"),
});
export type Confirmation = z.output<typeof confirmation>;

export const confirmChecks = action({
  name: "scheduler.confirmChecks",
  summary: "Run checks now, with the trigger `confirm`",
  access: "internal",
  timeoutMs: 5000,
  input: object({ tenant: slug, runs: z.array(confirmation) }),
  output: z
    .array(z.object({ slot: z.number(), timeout_ms: z.number() }).nullable())
    .describe("For each run in order; null if the check is gone or paused, or no fitting agent is online"),
});

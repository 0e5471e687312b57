import { z } from "zod";
import { action } from "./action.ts";
import { flag, id, object, resourceName, text, timestamp, whole } from "./fields.ts";
import { pageInput, pageOf } from "./paging.ts";

export const MAX_LAUNCHED_DEVICES = 500;
const MAX_VARIABLES_LENGTH = 65_536;
/** Each of the few calls behind an answer can take the integration's `timeout`. */
const TIMEOUT_MS = 300_000;

export const jobTemplate = z.object({
  id: z.number(),
  name: z.string(),
  description: z.string(),
  playbook: z.string(),
  problem: z.string().nullable().describe("Why it cannot be launched on selected devices"),
});
export type JobTemplate = z.output<typeof jobTemplate>;

export const listJobTemplates = action({
  name: "integrations.listJobTemplates",
  summary: "The job templates of an AWX integration, as AWX lists them now",
  access: "integrations:launch",
  timeoutMs: TIMEOUT_MS,
  route: { method: "GET", path: "/api/integrations/{name}/job-templates" },
  input: object({ name: resourceName }),
  output: z.object({ results: z.array(jobTemplate) }),
});

/** AWX's own, and `unknown` for a job that AWX no longer has. */
export const ENDED_JOB_STATUSES = ["successful", "failed", "error", "canceled", "unknown"];

export const awxJob = z.object({
  id,
  integration: z.string(),
  template: z.string(),
  job_id: z.number().describe("AWX's"),
  url: z.string().describe("Its page in AWX"),
  hosts: z.array(z.string()).describe("Its `limit`"),
  status: z
    .string()
    .describe("As AWX last gave it: pending, waiting, running, successful, failed, error or canceled"),
  explanation: z.string().nullable(),
  ignored: z.array(z.string()).describe("The fields of the launch that AWX did not take in full"),
  problem: z.string().nullable().describe("Why AWX could not be asked just now"),
  launched_by: z.string(),
  created_at: timestamp,
  finished_at: timestamp.nullable(),
});
export type AwxJob = z.output<typeof awxJob>;

export const launchJob = action({
  name: "integrations.launchJob",
  summary: "Launch a job template of AWX on these devices, and on no other host",
  access: "integrations:launch",
  audit: "integration.launch",
  timeoutMs: TIMEOUT_MS,
  route: { method: "POST", path: "/api/integrations/{name}/launch", status: 202 },
  input: object({
    name: resourceName,
    template: z.union([whole(1, 2 ** 31 - 1), text(512).min(1)]).describe("Its id or its name"),
    devices: z
      .array(text(255).min(1))
      .min(1)
      .max(MAX_LAUNCHED_DEVICES)
      .describe("Each by its uid, its key or its hostname"),
    extra_vars: z
      .record(z.string(), z.unknown())
      .refine(
        (value) => JSON.stringify(value).length <= MAX_VARIABLES_LENGTH,
        "must be at most 64 KiB as JSON",
      )
      .default({}),
    ssh_ca: flag.default(true).describe("Add the public keys of the tenant's SSH CA to `extra_vars`"),
  }),
  output: awxJob,
});

export const listAwxJobs = action({
  name: "integrations.listJobs",
  summary: "The jobs that were launched in AWX, newest first",
  access: "integrations:read",
  route: { method: "GET", path: "/api/awx-jobs" },
  input: object({ ...pageInput, integration: resourceName.optional() }),
  output: pageOf(awxJob),
});

export const getAwxJob = action({
  name: "integrations.getJob",
  summary: "A launched job; AWX is asked for its state until it has ended",
  access: "integrations:read",
  timeoutMs: TIMEOUT_MS,
  route: { method: "GET", path: "/api/awx-jobs/{id}" },
  input: object({ id }),
  output: awxJob,
});

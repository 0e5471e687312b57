import { z } from "zod";
import { action } from "./action.ts";
import { flag, id, object, oneOf, pattern, resourceName, slug, text, timestamp } from "./fields.ts";
import { integrationFields, interval, onMissing, siteFields } from "./integration-fields.ts";
import { defineKind, type Reference } from "./kind.ts";
import { pageInput, pageOf } from "./paging.ts";
import { proxmoxFields } from "./proxmox-fields.ts";

export const INTEGRATION_TYPES = ["proxmox", "netbox", "nautobot", "armis", "awx"] as const;
export type IntegrationType = (typeof INTEGRATION_TYPES)[number];

const filter = pattern(
  /^[\w.]+=[^&#]*(?:&[\w.]+=[^&#]*)*$/,
  "filters of its API, such as site=ams&status=active",
)
  .max(2048)
  .optional();

const ipamFields = {
  ...integrationFields,
  ...siteFields,
  interval: interval("1h"),
  on_missing: onMissing,
  virtual_machines: flag.default(true),
  prefixes: flag.default(true).describe("Offer its prefixes as ranges of discovery"),
  device_filter: filter,
  virtual_machine_filter: filter,
  prefix_filter: filter,
};

const TYPES = [
  object({ ...integrationFields, ...proxmoxFields, type: z.literal("proxmox") }),
  object({ ...ipamFields, type: z.literal("netbox") }),
  object({ ...ipamFields, type: z.literal("nautobot") }),
  object({
    ...integrationFields,
    ...siteFields,
    type: z.literal("armis"),
    interval: interval("1h"),
    on_missing: onMissing,
    query: text(4096)
      .regex(
        /\bin:devices\b/i,
        'must be a search of Armis with in:devices, such as in:devices timeFrame:"7 Days"',
      )
      .default('in:devices timeFrame:"7 Days"'),
  }),
  object({ ...integrationFields, ...siteFields, type: z.literal("awx"), interval: interval("1h") }),
] as const;

const integrationSpec = z.discriminatedUnion("type", TYPES, oneOf(INTEGRATION_TYPES));
export type IntegrationSpec = z.output<typeof integrationSpec>;
export type SpecOf<Type extends IntegrationType> = Extract<IntegrationSpec, { type: Type }>;

export const RUN_STATUSES = ["queued", "running", "completed", "partial", "failed", "cancelled"] as const;

export const integrationRun = z.object({
  id,
  integration: z.string(),
  type: z.string(),
  partition: z.string(),
  status: z
    .enum(RUN_STATUSES)
    .describe("`partial` if some of it could not be read; only `completed` removes"),
  trigger: z.enum(["manual", "schedule"]),
  counts: z.record(z.string(), z.number()).describe("What it read, and what that changed"),
  agents: z.array(z.string()).describe("Those that made its calls"),
  reason: z.string().nullable().describe("Why it waits, is partial, failed or was cancelled"),
  warnings: z.array(z.string()),
  created_at: timestamp,
  started_at: timestamp.nullable(),
  finished_at: timestamp.nullable(),
});
export type IntegrationRun = z.output<typeof integrationRun>;

export const integrationReadFields = {
  last_run: integrationRun.nullable().describe("The latest, which may be under way"),
  last_success_at: timestamp.nullable().describe("When a run last completed"),
  failures: z.number().describe("Runs in a row that have failed"),
  next_run_at: timestamp.nullable(),
  created_at: timestamp,
  updated_at: timestamp,
};

type Naming = Readonly<{
  partition: string;
  credential?: string | undefined;
  credential_rules?: readonly string[] | undefined;
}>;

function referencesOf({ partition, credential, credential_rules = [] }: Naming): Reference[] {
  return [
    { field: "partition", kind: "partitions", name: partition },
    ...(credential === undefined ? [] : [{ field: "credential", kind: "credentials", name: credential }]),
    ...credential_rules.map((name) => ({ field: "credential_rules", kind: "credential_rules", name })),
  ];
}

export const integrations = defineKind({
  plural: "integrations",
  singular: "integration",
  service: "integrations",
  read: "integrations:read",
  write: "integrations:write",
  name: resourceName,
  spec: integrationSpec,
  // Loose: each type has further fields of its own.
  view: z.looseObject({
    ...integrationFields,
    type: z.enum(INTEGRATION_TYPES),
    url: z.string().optional(),
    credential: z.string().optional(),
    interval: z.string(),
    ...integrationReadFields,
  }),
  filters: { type: z.enum(INTEGRATION_TYPES).optional(), partition: slug.optional() },
  references: referencesOf,
});
export type Integration = z.output<typeof integrations.view>;

export const runIntegration = action({
  name: "integrations.runIntegration",
  summary: "Run an integration now; after the run that is under way, if there is one",
  access: "integrations:run",
  audit: "integration.run",
  route: { method: "POST", path: "/api/integrations/{name}/run", status: 202 },
  input: object({ name: resourceName }),
  output: integrationRun,
});

export const listIntegrationRuns = action({
  name: "integrations.listRuns",
  summary: "The runs of integrations, newest first",
  access: "integrations:read",
  route: { method: "GET", path: "/api/integration-runs" },
  input: object({
    ...pageInput,
    integration: resourceName.optional(),
    status: z.enum(RUN_STATUSES).optional(),
  }),
  output: pageOf(integrationRun),
});

export const getIntegrationRun = action({
  name: "integrations.getRun",
  summary: "A run of an integration, with its counts so far",
  access: "integrations:read",
  route: { method: "GET", path: "/api/integration-runs/{id}" },
  input: object({ id }),
  output: integrationRun,
});

export const cancelIntegrationRun = action({
  name: "integrations.cancelRun",
  summary: "Stop a run; what it has read stays",
  access: "integrations:run",
  audit: "integration.cancel",
  route: { method: "POST", path: "/api/integration-runs/{id}/cancel" },
  input: object({ id }),
  output: integrationRun,
});

export const offeredPrefix = z.object({
  cidr: z.string(),
  partition: z.string(),
  integration: z.string(),
  site: z.string().nullable(),
  description: z.string().nullable(),
});

export const listOfferedPrefixes = action({
  name: "query.listOfferedPrefixes",
  summary: "The prefixes of integrations that could be swept, and that no range of discovery covers yet",
  access: "discovery:read",
  route: { method: "GET", path: "/api/integration-prefixes" },
  input: object({ ...pageInput, partition: slug.optional(), integration: resourceName.optional() }),
  output: pageOf(offeredPrefix),
});

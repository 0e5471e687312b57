import { z } from "zod";
import { DEFAULT_PARTITION } from "./access.ts";
import { action } from "./action.ts";
import { CREDENTIAL_TYPES } from "./credentials.ts";
import { flag, object, port, resourceName, slug, text, timestamp, whole } from "./fields.ts";
import { defineKind } from "./kind.ts";

export const PURPOSES = ["inventory", "console"] as const;
export const purpose = z.enum(PURPOSES);
export type Purpose = z.output<typeof purpose>;

/** A token that only reads and a key that opens a shell are never one secret. */
export const PURPOSE_TERMS = {
  inventory: { credential: "token", ports: [8006] },
  console: { credential: "ssh", ports: [22] },
} as const satisfies Record<Purpose, object>;

const reachFields = {
  devices: text(4096).min(1).describe("An SRQL selection, such as tags.provider:proxmox"),
  partition: slug.default(DEFAULT_PARTITION).describe("Only its devices, and only through its agents"),
  agent: slug.optional().describe("Only through this agent"),
  try_discovered: flag.default(false).describe("Also on hosts that nothing but discovery has found"),
};

const ruleFields = {
  name: resourceName,
  description: text(1024).optional(),
  credential: resourceName.describe("Of type token for inventory, and of type ssh for a console"),
  purpose,
  ...reachFields,
  ports: z
    .array(port)
    .min(1)
    .max(16)
    .optional()
    .describe("8006 for inventory and 22 for a console unless set"),
  priority: whole(0, 1000).default(100).describe("Of the rules that match, the lowest wins; then by name"),
  paused: flag.default(false),
};

export const credentialRuleReadFields = { created_at: timestamp, updated_at: timestamp };

export const credentialRules = defineKind({
  plural: "credential_rules",
  singular: "credential_rule",
  service: "identity",
  read: "credentials:read",
  write: "credentials:write",
  name: resourceName,
  spec: object(ruleFields),
  view: z.object({ ...ruleFields, ...credentialRuleReadFields }),
  filters: { purpose: purpose.optional(), partition: slug.optional() },
  references: ({ credential, partition }) => [
    { field: "credential", kind: "credentials", name: credential },
    { field: "partition", kind: "partitions", name: partition },
  ],
});
export type CredentialRuleSpec = z.output<typeof credentialRules.spec>;
export type CredentialRule = z.output<typeof credentialRules.view>;

export function portsOf(rule: Pick<CredentialRuleSpec, "purpose" | "ports">): readonly number[] {
  return rule.ports ?? PURPOSE_TERMS[rule.purpose].ports;
}

const target = z.object({
  uid: z.string(),
  ip: z.string(),
  partition: z.string(),
  hostname: z.string().nullable(),
});

export const STANDINGS = ["in_scope", "only_discovered", "other_partition"] as const;
export const MAX_PREVIEWED = 100;

export const previewCredentialRule = action({
  name: "identity.previewCredentialRule",
  summary:
    "The devices that a rule would match, those in its scope, and the agents that would get its secret",
  access: "credentials:read",
  timeoutMs: 60_000,
  route: { method: "POST", path: "/api/credential-rules/preview" },
  // Loose, so that a whole rule can be sent.
  input: z.object(reachFields),
  output: z.object({
    matched: z.number().describe("In all partitions"),
    in_scope: z.number(),
    only_discovered: z.number().describe("In the partition, and left out while `try_discovered` is off"),
    other_partition: z.number(),
    devices: z
      .array(target.extend({ standing: z.enum(STANDINGS) }))
      .describe(`The first ${MAX_PREVIEWED}, starting with those in scope`),
    agents: z.array(z.object({ name: z.string(), online: z.boolean() })),
    warnings: z.array(z.string()),
  }),
});
export type RulePreview = z.output<typeof previewCredentialRule.output>;

/** Leave to use one secret on one target. It holds no secret, and is asked for anew for each job or connection. */
const grant = z.object({
  rule: z.string(),
  credential: z.object({
    name: z.string(),
    type: z.enum(CREDENTIAL_TYPES),
    username: z.string().optional(),
    fingerprint: z.string().optional(),
  }),
  target,
  ports: z.array(z.number()),
  agent: z.string().optional().describe("Set if the rule allows only this one"),
  agents: z
    .array(z.object({ name: z.string(), poller: z.string() }))
    .describe("Those in the rule's scope that are online; it can be empty"),
});
export type Grant = z.output<typeof grant>;

export const matchCredentialRule = action({
  name: "identity.matchCredentialRule",
  summary: "Which rule, if any, lets a purpose use a secret on a device and port, and through which agents",
  access: "internal",
  timeoutMs: 60_000,
  input: object({
    tenant: slug,
    purpose,
    device_uid: z.string(),
    port: port.optional().describe("Any unless set"),
    rules: z.array(z.string()).optional().describe("Only these"),
  }),
  output: z.discriminatedUnion("allowed", [
    grant.extend({ allowed: z.literal(true) }),
    z.object({ allowed: z.literal(false), reason: z.string() }),
  ]),
});

export const MAX_GRANTS = 1000;

export const listGrants = action({
  name: "identity.listGrants",
  summary: "Every device of a partition that a purpose may use a secret on, each under the rule that wins",
  access: "internal",
  timeoutMs: 60_000,
  input: object({
    tenant: slug,
    purpose,
    partition: slug,
    rules: z.array(z.string()).optional().describe("Only these"),
  }),
  output: z.object({ grants: z.array(grant), is_cut: z.boolean().describe(`At ${MAX_GRANTS}`) }),
});

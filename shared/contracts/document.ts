import { z } from "zod";
import { action } from "./action.ts";
import { alertRules } from "./alert-rules.ts";
import { assistant } from "./assistant.ts";
import { channels } from "./channels.ts";
import { checks } from "./checks.ts";
import { credentialRules } from "./credential-rules.ts";
import { credentials } from "./credentials.ts";
import { devices } from "./devices.ts";
import { ranges } from "./discovery.ts";
import { flag, nothing, object } from "./fields.ts";
import { integrations } from "./integrations.ts";
import { BULK_TIMEOUT_MS, changes, type DocumentKind } from "./kind.ts";
import { logRules } from "./logs.ts";
import { maintenanceWindows } from "./muting.ts";
import { partitions } from "./partitions.ts";
import { snmpProfiles } from "./profile-kind.ts";
import { savedQueries } from "./query.ts";
import { reports } from "./reports.ts";
import { sshPolicies } from "./ssh-policies.ts";
import { signInProviders } from "./sign-in-providers.ts";
import { flowExporters } from "./flow-exporters.ts";
import { flowMetrics } from "./flow-metrics.ts";

/** The kinds of the configuration document. Each refers only to those before it. */
export const KINDS: readonly DocumentKind[] = [
  credentials,
  partitions,
  snmpProfiles,
  devices,
  ranges,
  credentialRules,
  integrations,
  flowExporters,
  flowMetrics,
  checks,
  channels,
  logRules,
  alertRules,
  maintenanceWindows,
  reports,
  sshPolicies,
  savedQueries,
  assistant,
  signInProviders,
];

export const MAX_DOCUMENT_BYTES = 32 * 1024 * 1024;

export const applyDocument = action({
  name: "registry.applyDocument",
  summary: "Create or update everything in a configuration document, by name",
  access: "config:write",
  timeoutMs: BULK_TIMEOUT_MS,
  repeatable: false,
  route: { method: "POST", path: "/api/apply", body: "document", maxBodyBytes: MAX_DOCUMENT_BYTES },
  input: object({
    // Each kind's owner validates its part, so that all problems are reported together.
    document: z.unknown(),
    dry_run: flag.default(false).describe("Say what would change, and change nothing"),
    prune: flag.default(false).describe("Delete what the document leaves out, of the kinds that it has"),
  }),
  output: z.object({ dry_run: z.boolean(), changes: z.record(z.string(), changes) }),
});

const item = z.record(z.string(), z.unknown());

export const exportDocument = action({
  name: "registry.exportDocument",
  summary: "The tenant's configuration as a document, without secrets",
  access: "config:read",
  timeoutMs: BULK_TIMEOUT_MS,
  route: { method: "GET", path: "/api/export" },
  input: nothing,
  output: z.record(z.string(), z.union([z.array(item), item])),
});

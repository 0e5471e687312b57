import * as account from "./account.ts";
import type { Action } from "./action.ts";
import * as agents from "./agents.ts";
import { alertRules, previewRule } from "./alert-rules.ts";
import * as alerts from "./alerts.ts";
import * as assistantChat from "./assistant-chat.ts";
import * as assistantSummaries from "./assistant-summaries.ts";
import * as assistant from "./assistant.ts";
import * as assistantRequests from "./assistant-requests.ts";
import * as assistantTools from "./assistant-tools.ts";
import * as awx from "./awx.ts";
import * as channels from "./channels.ts";
import { checks, runCheck, summarizeChecks } from "./checks.ts";
import * as cluster from "./cluster.ts";
import { credentialRules, previewCredentialRule } from "./credential-rules.ts";
import { testCredential } from "./credential-test.ts";
import { credentials } from "./credentials.ts";
import * as deviceMetrics from "./device-metrics.ts";
import { devices, importDevices } from "./devices.ts";
import * as discoveredHosts from "./discovered-hosts.ts";
import * as discovery from "./discovery.ts";
import { applyDocument, exportDocument } from "./document.ts";
import * as endpoints from "./endpoints.ts";
import * as identity from "./identity.ts";
import * as integrations from "./integrations.ts";
import * as merges from "./merges.ts";
import * as muting from "./muting.ts";
import { partitions } from "./partitions.ts";
import { listBuiltInProfiles, snmpProfiles } from "./profile-kind.ts";
import { logRules, tailLogs } from "./logs.ts";
import * as plugins from "./plugins.ts";
import * as query from "./query.ts";
import * as quotas from "./quotas.ts";
import * as reports from "./reports.ts";
import * as results from "./results.ts";
import * as hostKeys from "./host-keys.ts";
import * as sshAuthority from "./ssh-authority.ts";
import { sshPolicies } from "./ssh-policies.ts";
import * as terminals from "./terminals.ts";
import * as signIn from "./sign-in-providers.ts";
import * as topology from "./topology.ts";
import * as virtualization from "./virtualization.ts";
import * as collectors from "./collectors.ts";
import { flowExporters } from "./flow-exporters.ts";
import { flowMetrics, scrapeFlows } from "./flow-metrics.ts";

export const SERVICE_NAMES = [
  "identity",
  "registry",
  "query",
  "inventory",
  "discovery",
  "integrations",
  "plugins",
  "remote-access",
  "assistant",
  "scheduler",
  "recorder",
  "flow-consumer",
  "notifier",
  "alert-evaluator",
  "reports",
  "poller",
  "api",
] as const;
export type ServiceName = (typeof SERVICE_NAMES)[number];

function routedIn(...groups: object[]): Action[] {
  return groups
    .flatMap((group): unknown[] => Object.values(group))
    .filter((value): value is Action => typeof value === "object" && value !== null && "route" in value);
}

/** Every action that the api service gives a route. */
export const ROUTED_ACTIONS: readonly Action[] = routedIn(
  checks.actions,
  { runCheck, summarizeChecks },
  plugins,
  devices.actions,
  { importDevices },
  merges,
  deviceMetrics,
  endpoints,
  topology,
  virtualization,
  discovery.ranges.actions,
  discovery,
  discoveredHosts,
  integrations.integrations.actions,
  integrations,
  awx,
  snmpProfiles.actions,
  { testCredential, listBuiltInProfiles },
  results,
  collectors,
  flowExporters.actions,
  flowMetrics.actions,
  { scrapeFlows },
  logRules.actions,
  { tailLogs },
  assistantTools,
  query,
  query.savedQueries.actions,
  assistant,
  assistantRequests,
  assistantChat,
  assistantSummaries,
  alerts,
  alertRules.actions,
  { previewRule },
  muting,
  muting.maintenanceWindows.actions,
  channels.channels.actions,
  channels,
  reports.reports.actions,
  reports,
  agents,
  partitions.actions,
  terminals,
  sshPolicies.actions,
  hostKeys,
  sshAuthority,
  credentials.actions,
  credentialRules.actions,
  { previewCredentialRule },
  { applyDocument, exportDocument },
  cluster,
  identity,
  account,
  signIn,
  signIn.signInProviders.actions,
  quotas,
);

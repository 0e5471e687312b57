import type { Action } from "./action.ts";
import * as agents from "./agents.ts";
import { checks, runCheck, summarizeChecks } from "./checks.ts";
import { getCluster, getMetrics } from "./cluster.ts";
import { credentials } from "./credentials.ts";
import { applyDocument, exportDocument } from "./document.ts";
import * as identity from "./identity.ts";
import { partitions } from "./partitions.ts";
import * as results from "./results.ts";

export const SERVICE_NAMES = ["identity", "registry", "scheduler", "recorder", "poller", "api"] as const;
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
  results,
  agents,
  partitions.actions,
  credentials.actions,
  { applyDocument, exportDocument, getCluster, getMetrics },
  identity,
);

import { apiKeys, audit, credentials, savedQueries, users } from "./administration.ts";
import { agents, edgePackages, partitions } from "./agents.ts";
import { alertRules, alerts, maintenanceWindows, silences } from "./alerting.ts";
import { assistantRequests } from "./assistant-requests.ts";
import { checks } from "./checks.ts";
import { channels, notifications } from "./delivery.ts";
import { devices } from "./devices.ts";
import { DISCOVERY_ENTITIES } from "./discovery.ts";
import { INTEGRATION_ENTITIES } from "./integrations.ts";
import type { Entity } from "./entity.ts";
import { events } from "./events.ts";
import { LOG_ENTITIES } from "./logs.ts";
import { TRACE_ENTITIES } from "./traces.ts";
import { NETWORK_ENTITIES } from "./network.ts";
import { REMOTE_ACCESS_ENTITIES } from "./remote-access.ts";
import { reportRuns, reports } from "./reports.ts";
import { services, snmpMetrics, timeseriesMetrics } from "./results.ts";
import { VIRTUAL_ENTITIES } from "./virtualization.ts";
import { virtualMetrics } from "./virtual-metrics.ts";
import { COLLECTING_ENTITIES } from "./collecting.ts";
import { flows } from "./flows.ts";

/** All that can follow `in:`. The compiler, completion and docs/srql-fields.md know no entity but through this. */
export const ENTITIES: readonly Entity[] = [
  devices,
  ...NETWORK_ENTITIES,
  ...VIRTUAL_ENTITIES,
  virtualMetrics,
  ...DISCOVERY_ENTITIES,
  ...INTEGRATION_ENTITIES,
  checks,
  services,
  timeseriesMetrics,
  snmpMetrics,
  flows,
  ...COLLECTING_ENTITIES,
  ...LOG_ENTITIES,
  ...TRACE_ENTITIES,
  events,
  alerts,
  agents,
  audit,
  assistantRequests,
  partitions,
  edgePackages,
  credentials,
  alertRules,
  channels,
  notifications,
  maintenanceWindows,
  silences,
  reports,
  reportRuns,
  ...REMOTE_ACCESS_ENTITIES,
  savedQueries,
  users,
  apiKeys,
];

export function findEntity(typed: string): Entity | undefined {
  const name = typed.toLowerCase();
  return ENTITIES.find((entity) => entity.name === name || entity.aliases?.includes(name));
}

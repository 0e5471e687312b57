import { ACCOUNT_ROUTES } from "./accounts.ts";
import { AGENT_ROUTES } from "./agents.ts";
import { ALERT_ROUTES } from "./alerts.ts";
import { ASSISTANT_ROUTES } from "./assistant.ts";
import { CHECK_ROUTES } from "./checks.ts";
import { CLUSTER_ROUTES } from "./cluster.ts";
import { DEVICE_ROUTES } from "./devices.ts";
import { DISCOVERY_ROUTES } from "./discovery.ts";
import type { Fixture } from "./fixture.ts";
import { INTEGRATION_ROUTES } from "./integrations.ts";
import { PLUGIN_ROUTES } from "./plugins.ts";
import { QUERY_ROUTES } from "./queries.ts";
import { REMOTE_ACCESS_ROUTES } from "./remote-access.ts";
import { REPORT_ROUTES } from "./reports.ts";
import { TELEMETRY_ROUTES } from "./telemetry.ts";

/** Every route, in an order in which each can succeed. Each object that a path names is called "owned". */
export const ROUTES: Record<string, Fixture> = {
  ...CLUSTER_ROUTES,
  ...QUERY_ROUTES,
  ...ASSISTANT_ROUTES,
  ...ALERT_ROUTES,
  ...REPORT_ROUTES,
  ...AGENT_ROUTES,
  ...CHECK_ROUTES,
  ...DISCOVERY_ROUTES,
  ...INTEGRATION_ROUTES,
  ...REMOTE_ACCESS_ROUTES,
  ...TELEMETRY_ROUTES,
  ...DEVICE_ROUTES,
  ...PLUGIN_ROUTES,
  ...ACCOUNT_ROUTES,
};

export const PUBLIC = [
  "GET /healthz",
  "GET /readyz",
  "GET /api/openapi.json",
  "POST /api/session",
  "GET /api/session/providers",
  "POST /api/session/oidc",
  "GET /api/session/oidc/callback",
];

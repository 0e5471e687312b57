import { asks, kind, listed, open, type Fixture } from "./fixture.ts";
import { exporter, labelSet } from "./owned.ts";

export const TELEMETRY_ROUTES: Record<string, Fixture> = {
  ...kind("log_rule", { match: "level:ERROR" }, 200),
  ...kind("flow_exporter", exporter, 200),
  // An address has one entry, and "new" has taken the other.
  "PUT /api/flow-exporters/{name}": {
    ...listed,
    body: { address: "127.0.0.8" },
    audit: ["flow_exporter.replace", "owned"],
  },
  ...kind("flow_metric", labelSet, 200),
  "GET /api/prometheus/flows": open,
  "GET /api/collectors": open,
  "GET /api/senders": open,
  "POST /api/logs/tail": { ...asks, body: {} },
  "GET /api/topology": open,
};

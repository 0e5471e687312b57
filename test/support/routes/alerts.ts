import { creates, guarded, kind, listed, open, read, type Fixture } from "./fixture.ts";
import { hook, nightly, rule } from "./owned.ts";

export const ALERT_ROUTES: Record<string, Fixture> = {
  "GET /api/alerts": open,
  "GET /api/alerts/{id}": read,
  "GET /api/alert-summary": open,
  "GET /api/notifications": open,
  "POST /api/notifications/{id}/retry": { ...guarded, audit: ["notification.retry", expect.any(String)] },
  "POST /api/alerts/{id}/acknowledge": {
    ...guarded,
    audit: ["alert.acknowledge", expect.stringContaining("owned")],
  },
  "POST /api/channels/{name}/test": { ...guarded, audit: ["channel.test", "owned"] },
  ...kind("alert_rule", rule, 200),
  ...kind("maintenance_window", nightly, 200),
  "DELETE /api/maintenance-windows/{name}/history": {
    ...guarded,
    audit: ["maintenance_window.forget", "owned"],
  },
  ...kind("channel", hook, 200),
  "POST /api/alert-rule-preview": { ...listed, onlyReads: true, body: { rule: { name: "new", ...rule } } },
  "GET /api/silences": open,
  "POST /api/silences": {
    ...creates,
    body: { match: "rule:new", duration: "1h" },
    audit: ["silence.create", "rule:new"],
  },
  "DELETE /api/silences/{id}": { ...guarded, audit: ["silence.end", "rule:owned"] },
};

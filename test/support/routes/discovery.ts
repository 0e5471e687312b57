import { guarded, kind, open, read, type Fixture } from "./fixture.ts";
import { token } from "./owned.ts";

const ofRange = { range: "owned" };

export const DISCOVERY_ROUTES: Record<string, Fixture> = {
  "GET /api/discovery-runs": open,
  "GET /api/discovery-runs/{id}": read,
  "GET /api/discovery-runs/{id}/log": read,
  "POST /api/discovery-runs/{id}/cancel": { ...guarded, failsWith: 409 },
  "POST /api/discovery/{name}/run": { ...guarded, audit: ["range.run", "owned"] },
  "GET /api/discovered-hosts": open,
  "POST /api/discovered-hosts/ignore": { ...guarded, body: ofRange, audit: ["host.ignore", "owned"] },
  "POST /api/discovered-hosts/restore": { ...guarded, body: ofRange, audit: ["host.restore", "owned"] },
  "POST /api/discovered-hosts/approve": { ...guarded, body: ofRange, audit: ["host.approve", "owned"] },
  "POST /api/credentials/test": {
    ...guarded,
    body: { ip: "127.0.0.1", credential: "owned" },
    failsWith: 400,
  },
  "GET /api/built-in-snmp-profiles": open,
  ...kind("snmp_profile", {}, 200),
  ...kind("credential", token, 403),
  "GET /api/discovery-suggestions": open,
};

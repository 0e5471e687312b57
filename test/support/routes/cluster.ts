import { listed, open, refused, type Fixture } from "./fixture.ts";
import { tcp } from "./owned.ts";

export const CLUSTER_ROUTES: Record<string, Fixture> = {
  "GET /healthz": open,
  "GET /readyz": open,
  "GET /api/openapi.json": open,
  "GET /api/stream": open,
  "GET /metrics": open,
  "GET /api/cluster": open,
  "POST /api/cluster/nodes/{id}/drain": { ...refused, failsWith: 409 },
  "POST /api/cluster/nodes/{id}/resume": { ...refused, audit: ["node.resume", expect.any(String)] },
  "GET /api/export": open,
  "GET /api/audit": listed,
  "POST /api/apply": {
    ...listed,
    body: { checks: [{ name: "applied", ...tcp }] },
    audit: ["check.apply", "1 created"],
  },
  "GET /api/authority": refused,
  "POST /api/authority/rotate": { ...refused, audit: ["authority.rotate", expect.any(String)] },
  "POST /api/authority/retire": {
    ...refused,
    body: { force: true },
    audit: ["authority.retire", expect.any(String)],
  },
};

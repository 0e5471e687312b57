import { guarded, kind, open, read, type Fixture } from "./fixture.ts";
import { tcp } from "./owned.ts";

export const CHECK_ROUTES: Record<string, Fixture> = {
  "GET /api/check-summary": open,
  "GET /api/check-throughput": open,
  "GET /api/check-activity": { ...open, query: "names=owned" },
  "GET /api/checks/{name}/results": read,
  "GET /api/checks/{name}/uptime": read,
  "GET /api/checks/{name}/history": read,
  "POST /api/checks/{name}/run": { ...guarded, audit: ["check.run", "owned"] },
  ...kind("check", tcp, 200),
};

import { guarded, kind, open, read, type Fixture } from "./fixture.ts";

export const REPORT_ROUTES: Record<string, Fixture> = {
  "GET /api/report-runs": open,
  "GET /api/report-runs/{id}": read,
  "GET /api/report-runs/{id}/html": read,
  "GET /api/report-runs/{id}/csv": read,
  "DELETE /api/report-runs/{id}": { ...guarded, audit: ["report_run.delete", "owned"] },
  "POST /api/report-runs": {
    viewer: 202,
    stranger: 202,
    body: { sections: ["alerts"] },
    audit: ["report.run", "Alerts"],
  },
  "POST /api/reports/{name}/run": { viewer: 202, stranger: 404, body: {}, audit: ["report.run", "owned"] },
  ...kind("report", {}, 200),
};

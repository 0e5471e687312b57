import { guarded, kind, listed, open, read, type Fixture } from "./fixture.ts";
import { allowance, ipam } from "./owned.ts";

export const INTEGRATION_ROUTES: Record<string, Fixture> = {
  "GET /api/integration-runs": open,
  "GET /api/integration-runs/{id}": read,
  "POST /api/integration-runs/{id}/cancel": { ...guarded, failsWith: 409 },
  "POST /api/integrations/{name}/run": { ...guarded, audit: ["integration.run", "owned"] },
  "GET /api/integration-prefixes": open,
  // These need an AWX. integrations.test.ts has one.
  "GET /api/integrations/{name}/job-templates": { ...guarded, failsWith: 409 },
  "POST /api/integrations/{name}/launch": {
    ...guarded,
    body: { template: 1, devices: ["owned"] },
    failsWith: 409,
  },
  "GET /api/awx-jobs": open,
  "GET /api/awx-jobs/{id}": { viewer: 404, stranger: 404, failsWith: 404 },
  ...kind("integration", ipam, 200),
  "POST /api/credential-rules/preview": { ...listed, onlyReads: true, body: allowance },
  ...kind("credential_rule", allowance, 403),
  ...Object.fromEntries(
    ["clusters", "hosts", "guests", "storage", "networks", "disks", "pools", "osds"].map((list) => [
      `GET /api/virtualization/${list}`,
      open,
    ]),
  ),
  // Only a hypervisor's answers make these. proxmox.test.ts reads them, also as another tenant.
  "GET /api/virtualization/hosts/{id}": { viewer: 404, stranger: 404, failsWith: 404 },
  "GET /api/virtualization/guests/{id}": { viewer: 404, stranger: 404, failsWith: 404 },
};

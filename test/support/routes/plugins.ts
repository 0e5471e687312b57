import { ECHO, bundle } from "../plugins.ts";
import { creates, guarded, open, read, type Fixture } from "./fixture.ts";
import { hook } from "./owned.ts";

const VERSION = "/api/plugins/{name}/versions/{version}";

export const PLUGIN_ROUTES: Record<string, Fixture> = {
  "GET /api/plugin-key": open,
  "GET /api/plugins": open,
  "POST /api/plugins": { ...creates, body: bundle("new", ECHO), audit: ["plugin.upload", "new 1.0.0"] },
  "POST /api/plugin-imports": {
    viewer: 403,
    stranger: 400,
    body: { url: hook.url, sha256: "0".repeat(64) },
    failsWith: 400,
  },
  "GET /api/plugins/{name}": read,
  [`GET ${VERSION}`]: read,
  [`GET ${VERSION}/bundle`]: guarded,
  [`POST ${VERSION}/approve`]: { ...guarded, audit: ["plugin.approve", "owned 1.0.0"] },
  "POST /api/plugins/{name}/rollback": {
    ...guarded,
    body: { version: "1.0.0" },
    audit: ["plugin.rollback", "owned 1.0.0"],
  },
  [`POST ${VERSION}/revoke`]: { ...guarded, audit: ["plugin.revoke", "owned 1.0.0"] },
  [`DELETE ${VERSION}`]: { ...guarded, audit: ["plugin.delete_version", "owned 1.0.0"] },
  "DELETE /api/plugins/{name}": { ...guarded, audit: ["plugin.delete", "owned"] },
};

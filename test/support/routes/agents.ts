import { creates, guarded, kind, listed, open, read, type Fixture } from "./fixture.ts";

export const AGENT_ROUTES: Record<string, Fixture> = {
  "GET /api/agents": open,
  "GET /api/agents/{name}": read,
  "DELETE /api/agents/{name}": { ...guarded, audit: ["agent.delete", "owned"] },
  "GET /api/barred-agents": open,
  "DELETE /api/barred-agents/{name}": { ...guarded, failsWith: 404 },
  ...kind("partition", {}, 200),
  "GET /api/edge-packages": listed,
  "POST /api/edge-packages": { ...creates, body: { name: "new" }, audit: ["edge_package.create", "new"] },
  "GET /api/edge-packages/{id}": guarded,
  "GET /api/edge-packages/{id}/download": { ...guarded, audit: ["edge_package.download", "owned"] },
  "POST /api/edge-packages/{id}/revoke": { ...guarded, audit: ["edge_package.revoke", "owned"] },
};

import { asks, kind, open, type Fixture } from "./fixture.ts";
import { saved } from "./owned.ts";

export const QUERY_ROUTES: Record<string, Fixture> = {
  "POST /api/query": { ...asks, body: saved },
  "POST /api/query/csv": { ...asks, body: saved },
  "POST /api/query/complete": { ...asks, body: { query: "in:checks name:", position: 15 } },
  "GET /api/query/catalogue": open,
  "GET /api/assistant/tools": open,
  // A tool that does not exist is a result that says so.
  "POST /api/assistant/tools/{name}": { ...asks, body: {} },
  // It is off, and takes no session.
  "POST /mcp": { viewer: 409, stranger: 409, body: {}, failsWith: 401 },
  ...kind("saved_query", saved, 200),
};

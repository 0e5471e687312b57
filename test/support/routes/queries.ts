import { asks, kind, open, type Fixture } from "./fixture.ts";
import { saved } from "./owned.ts";

export const QUERY_ROUTES: Record<string, Fixture> = {
  "POST /api/query": { ...asks, body: saved },
  "POST /api/query/csv": { ...asks, body: saved },
  "POST /api/query/complete": { ...asks, body: { query: "in:checks name:", position: 15 } },
  "GET /api/query/catalogue": open,
  ...kind("saved_query", saved, 200),
};

import { z } from "zod";
import { action } from "./action.ts";
import { flag, nothing, object, resourceName, slug, text, timestamp, whole } from "./fields.ts";
import { defineKind } from "./kind.ts";
import { MAX_PAGE_SIZE } from "./paging.ts";

export const MAX_QUERY_LENGTH = 16_384;
export const DEFAULT_LIMIT = 100;
export const srql = text(MAX_QUERY_LENGTH).min(1);

export const FIELD_TYPES = [
  "text",
  "integer",
  "number",
  "boolean",
  "time",
  "ip",
  "mac",
  "uuid",
  "list",
  "object",
] as const;

const queryResult = z.object({
  results: z.array(z.record(z.string(), z.unknown())),
  pagination: z.object({
    limit: z.number(),
    next_cursor: z.string().nullable(),
    prev_cursor: z.string().nullable(),
    total: z
      .number()
      .optional()
      .describe("Rows that match, if `total` asked and the entity is in PostgreSQL"),
  }),
  entity: z.string(),
  shape: z.enum(["rows", "stats", "buckets", "rollup"]),
  columns: z.array(
    z.object({
      name: z.string(),
      type: z.enum(FIELD_TYPES),
      role: z
        .enum(["key", "value", "detail"])
        .describe("A group key or a main field; an aggregate; the rest"),
    }),
  ),
  warnings: z.array(z.string()),
  read_from: z.array(z.string()).optional().describe("The rollups that served it, if any"),
});
export type QueryResult = z.output<typeof queryResult>;

const QUERY_TIMEOUT_MS = 45_000;

const queryInput = {
  query: srql,
  limit: whole(1, MAX_PAGE_SIZE).nullish().describe("Overrides `limit:`"),
  cursor: text(65_536).nullish(),
};

export const runQuery = action({
  name: "query.run",
  summary: "Run an SRQL query; each entity takes the permission to read it",
  access: "signed_in",
  timeoutMs: QUERY_TIMEOUT_MS,
  route: { method: "POST", path: "/api/query" },
  input: object({
    ...queryInput,
    total: flag.default(false),
    direction: z
      .enum(["next", "prev"])
      .optional()
      .describe("Accepted for compatibility; a cursor knows its own"),
    mode: text(64).optional().describe("Accepted for compatibility"),
  }),
  output: queryResult,
});

export const runQueryFor = action({
  name: "query.runFor",
  summary: "Run an SRQL query for a rule or a selection, in a tenant",
  access: "internal",
  timeoutMs: QUERY_TIMEOUT_MS,
  input: object({
    ...queryInput,
    tenant: slug,
    at: timestamp.optional().describe("What relative times count from"),
  }),
  output: queryResult,
});

export const exportQuery = action({
  name: "query.exportCsv",
  summary: "A query's rows as CSV, in which text stays text in a spreadsheet",
  access: "signed_in",
  timeoutMs: 120_000,
  route: { method: "POST", path: "/api/query/csv" },
  input: object({ query: srql.describe("All its rows, unless it has a `limit:`") }),
  output: z.string(),
});

export const completeQuery = action({
  name: "query.complete",
  summary: "What may be typed at a place in a query, and what is wrong with it so far",
  access: "signed_in",
  route: { method: "POST", path: "/api/query/complete" },
  input: object({
    query: text(MAX_QUERY_LENGTH),
    position: whole(0, MAX_QUERY_LENGTH),
    entity: text(64).optional().describe("For a query without `in:`"),
  }),
  output: z.object({
    start: z.number().describe("A suggestion replaces the query from `start` up to `end`"),
    end: z.number(),
    suggestions: z.array(z.object({ text: z.string(), about: z.string() })),
    problem: z.object({ message: z.string(), start: z.number(), end: z.number() }).nullable(),
  }),
});

export const getCatalogue = action({
  name: "query.getCatalogue",
  summary: "The entities that the caller may query, with their fields",
  access: "signed_in",
  route: { method: "GET", path: "/api/query/catalogue" },
  input: nothing,
  output: z.object({
    entities: z.array(
      z.object({
        name: z.string(),
        aliases: z.array(z.string()),
        about: z.string(),
        examples: z.array(z.string()),
        fields: z.array(
          z.object({
            name: z.string(),
            aliases: z.array(z.string()),
            type: z.enum(FIELD_TYPES),
            about: z.string(),
            values: z.array(z.string()).optional().describe("Those that it can have, if they are few"),
            always_null: z.literal(true).optional().describe("It is accepted, but Rookery has no such data"),
          }),
        ),
      }),
    ),
  }),
});

const savedFields = {
  name: resourceName,
  description: text(1024).optional(),
  query: srql,
  view: z.enum(["table", "chart", "number"]).default("table"),
  pinned: flag.default(false).describe("Shown on the dashboard"),
};
export const savedQueryReadFields = { created_at: timestamp, updated_at: timestamp };

export const savedQueries = defineKind({
  plural: "saved_queries",
  singular: "saved_query",
  service: "query",
  read: "queries:read",
  write: "queries:write",
  name: resourceName,
  spec: object(savedFields),
  view: z.object({ ...savedFields, ...savedQueryReadFields }),
  filters: { pinned: flag.optional() },
});
export type SavedQuery = z.output<typeof savedQueries.view>;

import { z } from "zod";
import { action } from "./action.ts";
import { object, slug } from "./fields.ts";
import { SECTIONS, TABLES, scopeFields } from "./reports.ts";

// What `reports` asks of `query`, which alone reads across owners. Times are milliseconds since 1970.

const cell = z.union([z.string(), z.number(), z.null()]);
export type Cell = z.output<typeof cell>;

const table = z.object({
  name: z.enum(TABLES),
  columns: z.array(z.string()),
  rows: z.array(z.array(cell)).describe("What matters most comes first"),
});
export type FactTable = z.output<typeof table>;

const facts = z.object({
  figures: z.record(z.string(), z.number().nullable()),
  series: z.array(z.number().nullable()).describe("One value for each step, or none at all"),
  tables: z.array(table),
  notes: z.array(z.string()),
});
export type Facts = z.output<typeof facts>;

export const GATHER_LIMIT_MS = 540_000;

export const gatherFacts = action({
  name: "query.gatherFacts",
  summary: "The facts of one section of a report. Whoever asks has checked the reader's permissions",
  access: "internal",
  timeoutMs: GATHER_LIMIT_MS + 90_000,
  input: object({
    tenant: slug,
    section: z.enum(SECTIONS),
    from: z.int(),
    to: z.int().describe("The first moment after the period"),
    steps: z
      .array(z.int())
      .min(1)
      .max(100)
      .describe("When each column of a chart starts; the first at `from`"),
    ...scopeFields,
  }),
  output: facts,
});
export type FactRequest = z.output<typeof gatherFacts.input>;

export const reviewReportScope = action({
  name: "query.reviewReportScope",
  summary: "What is wrong with a report's selections",
  access: "internal",
  input: object({ devices: scopeFields.devices, checks: scopeFields.checks }),
  output: z.array(z.object({ field: z.string(), message: z.string() })),
});

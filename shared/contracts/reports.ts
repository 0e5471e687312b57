import { z } from "zod";
import type { Permission } from "./access.ts";
import { action } from "./action.ts";
import { flag, id, nothing, object, resourceName, slug, text, timeZone, timestamp } from "./fields.ts";
import { defineKind } from "./kind.ts";
import { pageInput, pageOf } from "./paging.ts";
import { srql } from "./query.ts";

export const SECTIONS = [
  "availability",
  "top_talkers",
  "busiest_interfaces",
  "alerts",
  "inventory_changes",
] as const;
export type SectionName = (typeof SECTIONS)[number];

export const SECTION_TITLES: Readonly<Record<SectionName, string>> = {
  availability: "Availability",
  top_talkers: "Top talkers",
  busiest_interfaces: "Busiest interfaces",
  alerts: "Alerts",
  inventory_changes: "Inventory changes",
};

const SECTION_PERMISSIONS: Readonly<Record<SectionName, Permission>> = {
  availability: "checks:read",
  top_talkers: "flows:read",
  busiest_interfaces: "devices:read",
  alerts: "alerts:read",
  inventory_changes: "events:read",
};

/** Each is one CSV file. */
export const TABLES = [
  "availability",
  "maintenance",
  "sources",
  "destinations",
  "applications",
  "interfaces",
  "alerts",
  "alerts_by_rule",
  "inventory_changes",
] as const;
export type TableName = (typeof TABLES)[number];

export const CALENDAR_PERIODS = [
  "today",
  "yesterday",
  "this_week",
  "last_week",
  "this_month",
  "last_month",
  "this_quarter",
  "last_quarter",
  "this_year",
  "last_year",
] as const;
export const DEFAULT_PERIOD = "last_7d";
export const MAX_PERIOD_DAYS = 395;

const bound = z.union([z.iso.date(), timestamp], {
  error: "must be a date or an RFC 3339 time, such as 2026-01-31 or 2026-01-31T08:00:00Z",
});

const periodFields = {
  period: text(32)
    .optional()
    .describe(`${CALENDAR_PERIODS.join(", ")}, or a span such as last_24h; ${DEFAULT_PERIOD} unless set`),
  from: bound.optional().describe("In place of `period`. A date means the start of that day"),
  to: bound.optional().describe("Now unless set. A date means the end of that day"),
};

export const scopeFields = {
  partition: slug.optional().describe("All unless set"),
  devices: srql.optional().describe("SRQL filters on devices"),
  checks: srql.optional().describe("SRQL filters on checks, for availability and alerts"),
};

const contentFields = {
  title: text(200).min(1).optional(),
  sections: z
    .array(z.enum(SECTIONS))
    .min(1)
    .max(SECTIONS.length)
    .refine((names) => new Set(names).size === names.length, "must name each section once")
    .default([...SECTIONS]),
  ...periodFields,
  timezone: timeZone.default("UTC").describe("Of the period, the times that are shown and `cron`"),
  ...scopeFields,
  summary: flag.default(false).describe("Have the assistant's model summarise the figures"),
};

export const reportContent = object(contentFields);
/** What a report shows, whether or not it is saved. */
export type ReportContent = z.output<typeof reportContent>;

/** What it takes, besides `reports:read`, to make or read a report of this content. */
export function permissionsFor({
  sections,
  devices,
  checks,
}: Pick<ReportContent, "sections" | "devices" | "checks">): Permission[] {
  const needed = new Set(sections.map((section) => SECTION_PERMISSIONS[section]));
  if (devices !== undefined) needed.add("devices:read");
  if (checks !== undefined) needed.add("checks:read");
  return [...needed];
}

export const RUN_STATUSES = ["queued", "running", "completed", "failed"] as const;
export const RUN_TRIGGERS = ["schedule", "manual"] as const;

const savedFields = {
  name: resourceName,
  description: text(1024).optional(),
  ...contentFields,
  cron: text(200).optional().describe("When it runs by itself"),
  channels: z.array(resourceName).max(10).default([]).describe("The SMTP channels that it is mailed through"),
};

export const reportReadFields = {
  next_run_at: timestamp.nullable(),
  last_run: z
    .object({ id, status: z.enum(RUN_STATUSES), reason: z.string().nullable(), created_at: timestamp })
    .nullable(),
  created_at: timestamp,
  updated_at: timestamp,
};

export const reports = defineKind({
  plural: "reports",
  singular: "report",
  service: "reports",
  read: "reports:read",
  write: "reports:write",
  name: resourceName,
  spec: object(savedFields),
  view: z.object({ ...savedFields, ...reportReadFields }),
  filters: {},
  references: ({ partition, channels }) => [
    ...(partition === undefined ? [] : [{ field: "partition", kind: "partitions", name: partition }]),
    ...channels.map((name, index) => ({ field: `channels[${index}]`, kind: "channels", name })),
  ],
});
export type ReportSpec = z.output<typeof reports.spec>;
export type Report = z.output<typeof reports.view>;

export const sectionOutcome = z.object({
  name: z.enum(SECTIONS),
  figures: z.record(z.string(), z.number().nullable()),
  notes: z.array(z.string()).describe("What was rounded, cut short or no longer kept"),
  tables: z.array(z.object({ name: z.enum(TABLES), rows: z.number() })),
});
export type SectionOutcome = z.output<typeof sectionOutcome>;

export const reportRun = z.object({
  id,
  report: z.string().nullable().describe("Null if it was not saved"),
  title: z.string(),
  trigger: z.enum(RUN_TRIGGERS),
  status: z.enum(RUN_STATUSES),
  reason: z.string().nullable().describe("Why it failed, or why it is tried again"),
  from: timestamp,
  to: timestamp.describe("The first moment after the period"),
  timezone: z.string(),
  channels: z.array(z.string()).describe("Those that it is mailed through"),
  sections: z.array(sectionOutcome).describe("Empty until it has completed"),
  summary: z.string().nullable(),
  summary_error: z.string().nullable().describe("Why it lacks the summary that it asked for"),
  created_by: z.string().nullable(),
  created_at: timestamp,
  finished_at: timestamp.nullable(),
});
export type ReportRun = z.output<typeof reportRun>;

export const runReport = action({
  name: "reports.runReport",
  summary: "Make a saved report now, for its own period or another",
  access: "reports:read",
  audit: "report.run",
  route: { method: "POST", path: "/api/reports/{name}/run", status: 202 },
  input: object({
    name: resourceName,
    ...periodFields,
    send: flag.default(false).describe("Mail it through its channels, which takes `reports:write`"),
  }),
  output: reportRun,
});

export const createReportRun = action({
  name: "reports.createRun",
  summary: "Make a report now, without saving what it shows",
  access: "reports:read",
  audit: "report.run",
  route: { method: "POST", path: "/api/report-runs", status: 202 },
  input: reportContent,
  output: reportRun,
});

export const listReportRuns = action({
  name: "reports.listRuns",
  summary: "The runs of reports that the caller may read, newest first",
  access: "reports:read",
  route: { method: "GET", path: "/api/report-runs" },
  input: object({ ...pageInput, report: resourceName.optional(), status: z.enum(RUN_STATUSES).optional() }),
  output: pageOf(reportRun),
});

export const getReportRun = action({
  name: "reports.getRun",
  summary: "Read a run of a report, with its figures",
  access: "reports:read",
  route: { method: "GET", path: "/api/report-runs/{id}" },
  input: object({ id }),
  output: reportRun,
});

/** A report's page runs nothing and loads nothing. */
export const REPORT_POLICY =
  "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

// Over HTTP the answer is the file itself.
const file = z.object({ file_name: z.string(), text: z.string() });

export const getReportHtml = action({
  name: "reports.getHtml",
  summary: "A completed run as one printable page",
  access: "reports:read",
  route: { method: "GET", path: "/api/report-runs/{id}/html" },
  input: object({ id }),
  output: file,
});

export const getReportCsv = action({
  name: "reports.getCsv",
  summary: "One table of a completed run as CSV",
  access: "reports:read",
  timeoutMs: 60_000,
  route: { method: "GET", path: "/api/report-runs/{id}/csv" },
  input: object({ id, table: z.enum(TABLES).optional().describe("Its first unless set") }),
  output: file,
});

export const deleteReportRun = action({
  name: "reports.deleteRun",
  summary: "Delete a run with its files; one that has not ended is given up",
  access: "reports:write",
  audit: "report_run.delete",
  route: { method: "DELETE", path: "/api/report-runs/{id}" },
  input: object({ id }),
  output: nothing,
});

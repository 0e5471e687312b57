import { z } from "zod";
import { action } from "./action.ts";
import { duration, flag, id, object, resourceName, text, timeZone, timestamp } from "./fields.ts";
import { defineKind } from "./kind.ts";
import { pageInput, pageOf } from "./paging.ts";
import { srql } from "./query.ts";

const MATCH =
  "SRQL filters on an alert's rule, severity, check, partition, device_uid, agent_uid, title, tags and labels";

const windowFields = {
  name: resourceName,
  description: text(1024).optional(),
  match: srql.optional().describe(`${MATCH}; all unless set`),
  starts_at: timestamp.optional().describe("For a window that happens once"),
  cron: text(200).optional().describe("When each window starts"),
  timezone: timeZone.optional().describe("For cron; UTC unless set"),
  duration: duration("1s", "90d"),
};
export const windowReadFields = {
  active: z.boolean(),
  next_starts_at: timestamp.nullable().describe("Of the window that is open, or else of the next"),
  next_ends_at: timestamp.nullable(),
  created_at: timestamp,
  updated_at: timestamp,
};

export const maintenanceWindows = defineKind({
  plural: "maintenance_windows",
  singular: "maintenance_window",
  service: "alert-evaluator",
  read: "alerts:read",
  write: "alerts:write",
  name: resourceName,
  spec: object(windowFields),
  view: z.object({ ...windowFields, ...windowReadFields }),
  filters: {},
});
export type WindowSpec = z.output<typeof maintenanceWindows.spec>;
export type MaintenanceWindow = z.output<typeof maintenanceWindows.view>;

export const forgetPastWindows = action({
  name: "alert-evaluator.forgetPastWindows",
  summary:
    "Forget what a window said before it was edited or deleted, so that reports no longer leave that out",
  access: "alerts:write",
  audit: "maintenance_window.forget",
  route: { method: "DELETE", path: "/api/maintenance-windows/{name}/history" },
  input: object({ name: resourceName }),
  output: z.object({ forgotten: z.number().describe("Earlier versions") }),
});

export const silence = z.object({
  id,
  match: z.string(),
  comment: z.string(),
  active: z.boolean(),
  starts_at: timestamp,
  ends_at: timestamp,
  created_by: z.string(),
});
export type Silence = z.output<typeof silence>;

export const listSilences = action({
  name: "alert-evaluator.listSilences",
  summary: "List silences, newest first",
  access: "alerts:read",
  route: { method: "GET", path: "/api/silences" },
  input: object({ ...pageInput, active: flag.optional() }),
  output: pageOf(silence),
});

export const createSilence = action({
  name: "alert-evaluator.createSilence",
  summary: "Mute the alerts that match, from now on for a while",
  access: "alerts:write",
  audit: "silence.create",
  route: { method: "POST", path: "/api/silences", status: 201 },
  input: object({
    match: srql.describe(MATCH),
    duration: duration("1s", "365d"),
    comment: text(1024).default(""),
  }),
  output: silence,
});

export const endSilence = action({
  name: "alert-evaluator.endSilence",
  summary: "End a silence now",
  access: "alerts:write",
  audit: "silence.end",
  route: { method: "DELETE", path: "/api/silences/{id}" },
  input: object({ id }),
  output: silence,
});

import { RUN_STATUSES, RUN_TRIGGERS } from "../../../shared/contracts/reports.ts";
import { defineEntity, field, textsIn } from "./entity.ts";
import { defineNamed } from "./named.ts";

export const reports = defineNamed({
  name: "reports",
  aliases: ["report"],
  about: "Saved reports",
  examples: ["in:reports has:cron sections:availability"],
  permission: "reports:read",
  fields: {
    title: field("text", "As written", { sql: "spec ->> 'title'" }),
    sections: field("list", "What it shows", { sql: textsIn("spec -> 'sections'"), show: "main" }),
    period: field("text", "As written, such as `last_month`", { sql: "spec ->> 'period'", show: "main" }),
    timezone: field("text", "Of its period and `cron`", { sql: "spec ->> 'timezone'" }),
    partition: field("text", "The partition that it is narrowed to"),
    cron: field("text", "When it runs by itself", { sql: "spec ->> 'cron'", show: "main" }),
    channels: field("list", "Those that it is mailed through", { sql: textsIn("spec -> 'channels'") }),
    next_run_at: field("time", "When it runs next", { show: "main" }),
  },
});

export const reportRuns = defineEntity({
  name: "report_runs",
  aliases: ["report_run"],
  about: "The runs of reports, without what they found",
  examples: ["in:report_runs status:failed time:last_30d"],
  permission: "reports:read",
  engine: "postgres",
  from: "report_runs",
  time: "created_at",
  order: "created_at:desc",
  identity: [["serial", "integer"]],
  history: {},
  fields: {
    created_at: field("time", "When it was queued", { aliases: ["timestamp"], show: "main", indexed: true }),
    id: field("uuid", "Its id"),
    report: field("text", "Its report; null if that was not saved", { show: "main" }),
    title: field("text", "Its heading", { show: "main" }),
    trigger: field("text", "What started it", { values: RUN_TRIGGERS, show: "main" }),
    status: field("text", "Where it stands", { values: RUN_STATUSES, show: "main" }),
    reason: field("text", "Why it failed, or why it is tried again"),
    from: field("time", "The start of its period", { sql: "period_from" }),
    to: field("time", "The end of its period", { sql: "period_to" }),
    created_by: field("text", "Who asked for it"),
    finished_at: field("time", "When it ended"),
  },
});

import { z } from "zod";
import { status } from "./probes.ts";

/** As JSON. A larger report loses its logs, widgets and details, in that order, and says so in `notes`. */
export const MAX_REPORT_BYTES = 48 * 1024;
export const MAX_CONDITIONS = 16;
export const MAX_PLUGIN_EVENTS = 16;

/** Both databases refuse NUL and half a surrogate pair. */
const words = z.string().refine((value) => !value.includes("\0") && value.isWellFormed());

export const TONES = ["success", "warning", "error", "info", "plain"] as const;
const common = { label: words, layout: z.enum(["half", "full"]) };
const tone = z.enum(TONES);

/** The one shape to which both that plugins write are brought. */
export const widget = z.discriminatedUnion("widget", [
  z.object({ widget: z.literal("status_badge"), ...common, status, uptime: words.optional() }),
  z.object({ widget: z.literal("stat_card"), ...common, value: words, tone }),
  z.object({ widget: z.literal("table"), ...common, rows: z.array(z.object({ key: words, value: words })) }),
  z.object({ widget: z.literal("sparkline"), ...common, values: z.array(z.number()), tone }),
  z.object({ widget: z.literal("markdown"), ...common, content: words }),
]);
export type Widget = z.output<typeof widget>;

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export const logLine = z.object({ level: z.enum(LOG_LEVELS), text: words });
export type LogLine = z.output<typeof logLine>;

export const pluginEvent = z.object({
  /** Milliseconds since the epoch. */
  time: z.int(),
  severity: z.enum(["Informational", "Low", "Medium", "High", "Critical", "Fatal"]),
  message: words,
  condition: words.optional(),
});
export type PluginEvent = z.output<typeof pluginEvent>;

/** The worst of a run's results that have one `condition_id`. Those without any have the id "". */
export const pluginCondition = z.object({
  id: words.max(128),
  status,
  summary: words,
  alert_hint: z.boolean(),
});
export type PluginCondition = z.output<typeof pluginCondition>;

const level = z.number().optional();

/** What a plugin's run says beside its status, summary and metrics. */
export const pluginReport = z.object({
  /** Of the plugin. */
  version: words,
  details: words.optional(),
  labels: z.record(words, words),
  /** By the name under which each metric is stored. */
  scales: z.record(
    words,
    z.object({ unit: words.optional(), warn: level, crit: level, min: level, max: level }),
  ),
  widgets: z.array(widget),
  events: z.array(pluginEvent).max(MAX_PLUGIN_EVENTS),
  /** Empty unless a result has a `condition_id` or an `alert_hint`. */
  conditions: z.array(pluginCondition).max(MAX_CONDITIONS),
  logs: z.array(logLine),
  /** What the host refused or cut, and why. */
  notes: z.array(words),
});
export type PluginReport = z.output<typeof pluginReport>;

/** The metrics that the host adds to each run. A plugin cannot write these names. */
export const USAGE_METRICS = ["plugin_cpu_ms", "plugin_memory_bytes", "plugin_network_calls"] as const;

/** Undefined if there is none, or an agent sent one that is not valid. */
export function readReport(json: string | undefined): PluginReport | undefined {
  if (!json) return undefined;
  try {
    return pluginReport.parse(JSON.parse(json));
  } catch {
    return undefined;
  }
}

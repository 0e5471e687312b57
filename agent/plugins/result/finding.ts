import {
  MAX_CONDITIONS,
  type LogLine,
  type PluginCondition,
  type PluginReport,
} from "../../../shared/contracts/plugin-report.ts";
import { MAX_SUMMARY_LENGTH, type Finding } from "../../../shared/contracts/probes.ts";
import { finding } from "../../probes/finding.ts";
import type { Ending, Outcome } from "../contract.ts";
import { MAX_CONDITION_ID_LENGTH, eventsOf } from "./events.ts";
import { fitted } from "./fit.ts";
import { metricsOf } from "./metrics.ts";
import { Reading, isFields, keywordOf, type Fields } from "./reading.ts";
import { readResults, worstFirst, type Submitted } from "./submitted.ts";
import { widgetsOf } from "./widgets.ts";

export { worstSubmitted } from "./submitted.ts";

const MAX_DETAILS_LENGTH = 8192;
const MAX_LABELS = 32;
const MAX_LOG_LINES = 100;
const MAX_LOG_LENGTH = 1024;

export type PluginFinding = Omit<Finding, "attachments" | "report"> & Readonly<{ report: PluginReport }>;

function failureOf(ending: Ending): string | undefined {
  if (ending.kind === "returned") return undefined;
  return `${ending.kind === "not_admitted" ? "admission denied" : "execution failed"}: ${ending.message}`;
}

/** A guest learns only a code of a call that failed, so its own words for that cannot name the `cause`. */
function summaryOf(
  { status, summary, source }: Submitted,
  reading: Reading,
  cause: string | undefined,
): string {
  const isExplained = cause !== undefined && status !== "OK" && source !== undefined;
  return finding(status, reading.text(isExplained ? `${summary} [${cause}]` : summary, MAX_SUMMARY_LENGTH))
    .summary;
}

function conditionsOf(
  ranked: readonly Submitted[],
  reading: Reading,
  cause: string | undefined,
): PluginCondition[] {
  const conditions = new Map<string, PluginCondition>();
  let isWanted = false;
  for (const result of ranked) {
    const { condition_id: written, alert_hint: hint } = result.fields;
    const id = reading.scalar(written, MAX_CONDITION_ID_LENGTH, "condition_id")?.trim() ?? "";
    const alert_hint = hint === true || keywordOf(hint) === "true";
    const worst = conditions.get(id);
    isWanted ||= id !== "" || alert_hint;
    if (!worst)
      conditions.set(id, {
        id,
        status: result.status,
        summary: summaryOf(result, reading, cause),
        alert_hint,
      });
    else if (worst.status === result.status) worst.alert_hint ||= alert_hint;
  }
  return isWanted ? reading.first([...conditions.values()], MAX_CONDITIONS, "conditions") : [];
}

function labelsOf(ranked: readonly Fields[], reading: Reading): Record<string, string> {
  const kept = new Map<string, string>();
  for (const { labels } of ranked) {
    if (!isFields(labels)) {
      if (labels !== undefined && labels !== null) reading.note("labels was left out: it must be an object");
      continue;
    }
    for (const key of reading.first(Object.keys(labels), MAX_LABELS, "labels")) {
      const name = reading.text(key, 64);
      if (name === "" || name === "__proto__" || kept.has(name)) continue;
      const value = reading.scalar(labels[key], 256, `the label ${name}`);
      if (value !== undefined) kept.set(name, value);
    }
    if (kept.size > MAX_LABELS) break;
  }
  return Object.fromEntries(reading.first([...kept], MAX_LABELS, "labels"));
}

function detailsOf(ranked: readonly Fields[], reading: Reading): string {
  let joined = "";
  for (const { details } of ranked) {
    const room = MAX_DETAILS_LENGTH - joined.length;
    if (room <= 0) break;
    const text = reading.scalar(details, room, "details");
    if (text) joined += `${text}\n`;
  }
  return joined.trimEnd();
}

function logsOf(logs: readonly LogLine[], reading: Reading): LogLine[] {
  if (logs.length > MAX_LOG_LINES) reading.note(`only the last ${MAX_LOG_LINES} log lines are kept`);
  return logs
    .slice(-MAX_LOG_LINES)
    .map(({ level, text }) => ({ level, text: reading.text(text, MAX_LOG_LENGTH) }));
}

/**
 * What a run comes to, whatever the guest sent. `plugin.widgets` holds the kinds that its display contract lets
 * through, and `hidden` the secrets that no text may show.
 */
export function findingOf(
  outcome: Outcome,
  plugin: Readonly<{ version: string; widgets: readonly string[] | null }>,
  hidden: readonly string[],
): PluginFinding {
  const reading = new Reading(hidden);
  const results = readResults(outcome.results);
  const ranked = worstFirst(results);
  const failure = failureOf(outcome.ending);
  const [cause] = outcome.notes;
  const worst = ranked[0] ?? { status: "UNKNOWN", summary: failure ?? "no result submitted", fields: {} };

  if (failure && results.length > 0) reading.note(`after its result, ${failure}`);
  for (const note of outcome.notes) reading.note(note);
  for (const result of results)
    if (result !== worst && result.source === undefined) reading.note(result.summary);

  // Where results disagree on a metric or a label, the one that gave the summary is believed.
  const fields = ranked.map((result) => result.fields);
  const { metrics, scales } = metricsOf(fields, outcome.usage, reading);
  const details = detailsOf(fields, reading);
  const report = fitted({
    version: plugin.version,
    ...(details ? { details } : {}),
    labels: labelsOf(fields, reading),
    scales,
    widgets: widgetsOf(
      results.map((result) => result.fields),
      plugin.widgets,
      reading,
    ),
    events: eventsOf(results, reading),
    conditions: conditionsOf(ranked, reading, cause),
    logs: logsOf(outcome.logs, reading),
    notes: [...reading.notes],
  });
  return { status: worst.status, summary: summaryOf(worst, reading, cause), metrics, report };
}

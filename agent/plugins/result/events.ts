import { MAX_PLUGIN_EVENTS, pluginEvent, type PluginEvent } from "../../../shared/contracts/plugin-report.ts";
import { isFields, keywordOf, numberOf, type Fields, type Reading } from "./reading.ts";
import type { Submitted } from "./submitted.ts";

const MAX_AGE_MS = 24 * 3_600_000;
const MAX_LEAD_MS = 60_000;
const MAX_MESSAGE_LENGTH = 1024;
export const MAX_CONDITION_ID_LENGTH = 128;

/** In the order of OCSF's `severity_id`, from 1. */
const SEVERITIES = pluginEvent.shape.severity.options;

/** The name goes first: ServiceRadar's SDKs write an error as `High` with the number of `Fatal`. */
function severityOf(event: Fields): PluginEvent["severity"] {
  const word = keywordOf(event.severity);
  const named = SEVERITIES.find((severity) => severity.toLowerCase() === word);
  return named ?? SEVERITIES[(numberOf(event.severity_id) ?? 1) - 1] ?? "Informational";
}

/** RFC 3339, or OCSF's own milliseconds since the epoch. */
function timeOf(written: unknown, now: number, reading: Reading): number {
  if (written === undefined || written === null) return now;
  const time = numberOf(written) ?? (typeof written === "string" ? Date.parse(written.slice(0, 64)) : NaN);
  if (time >= now - MAX_AGE_MS && time <= now + MAX_LEAD_MS) return Math.floor(time);
  reading.note("an event got the time of the run: its own must be within the last 24 hours");
  return now;
}

export function eventsOf(results: readonly Submitted[], reading: Reading): PluginEvent[] {
  const now = Date.now();
  const written = results.flatMap((result) =>
    reading.objects(result.fields.events, MAX_PLUGIN_EVENTS, "events").map((event) => ({ event, result })),
  );
  return reading.first(written, MAX_PLUGIN_EVENTS, "events").map(({ event, result }) => {
    const key = isFields(event.unmapped) ? event.unmapped.condition_key : undefined;
    const condition = reading.scalar(key, MAX_CONDITION_ID_LENGTH, "an event's condition_key");
    const message = reading.scalar(event.message, MAX_MESSAGE_LENGTH, "an event's message");
    return {
      time: timeOf(event.time ?? result.fields.observed_at, now, reading),
      severity: severityOf(event),
      message: message || reading.text(result.summary, MAX_MESSAGE_LENGTH),
      ...(condition ? { condition } : {}),
    };
  });
}

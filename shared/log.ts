import { styleText } from "node:util";
import { isSpanContextValid, trace } from "@opentelemetry/api";
import { pino, type DestinationStream, type Logger } from "pino";
import { z } from "zod";

export type { Logger };

export const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"] as const;
export const LOG_FORMATS = ["json", "text"] as const;

export type LogOptions = Readonly<{
  level?: (typeof LOG_LEVELS)[number] | undefined;
  format?: (typeof LOG_FORMATS)[number] | undefined;
}>;

export function currentTraceId(): string | undefined {
  const span = trace.getActiveSpan()?.spanContext();
  return span && isSpanContextValid(span) ? span.traceId : undefined;
}

const entry = z.looseObject({
  level: z.string(),
  time: z.string(),
  msg: z.string().default(""),
  stack: z.string().optional().catch(undefined),
  err: z
    .object({ message: z.string(), stack: z.string().optional() })
    .optional()
    .catch(({ value }) => ({ message: JSON.stringify(value) })),
});
const COLOURS: Readonly<Record<string, "yellow" | "red">> = { warn: "yellow", error: "red", fatal: "red" };

/** Text from a device or a user must not move the cursor or forge a line. */
export function printable(value: string): string {
  return value.replace(/\p{Cc}+/gu, " ");
}

/** A JSON line as a person reads it. */
function toText(line: string): string {
  const { level, time, msg, component, node, trace_id, stack, err, ...fields } = entry.parse(
    JSON.parse(line),
  );
  // An API's "internal error" names the trace under which the log has it.
  const isError = level === "error" || level === "fatal";
  const shown = { ...fields, error: err?.message, trace_id: isError ? trace_id : undefined };
  const details = Object.entries(shown).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}=${JSON.stringify(value)}`,
  );
  const options = { stream: process.stderr };
  const parts = [
    styleText("dim", new Date(time).toTimeString().slice(0, 8), options),
    styleText(COLOURS[level] ?? "cyan", level.padEnd(5), options),
    typeof component === "string" ? `${component}: ${printable(msg)}` : printable(msg),
    ...(details.length > 0 ? [styleText("dim", printable(details.join(" ")), options)] : []),
  ];
  const frames = (isError ? (stack ?? err?.stack) : undefined)?.split("\n") ?? [];
  return [parts.join(" "), ...frames.map((frame) => `    ${printable(frame).trim()}`)].join("\n");
}

const terminal: DestinationStream = { write: (line) => process.stderr.write(`${toText(line)}\n`) };

/** Writes to standard error: JSON lines, or on a terminal only warnings, as text. */
export function createLogger(options: LogOptions = {}): Logger {
  const format = options.format ?? (process.stderr.isTTY ? "text" : "json");
  return pino(
    {
      level: options.level ?? (format === "text" ? "warn" : "info"),
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      mixin: () => ({ trace_id: currentTraceId() }),
    },
    format === "text" ? terminal : process.stderr,
  );
}

import type { ReactNode } from "react";
import { RookeryError, invalid, type Problem } from "../../../shared/contracts/errors.ts";
import { formatTime } from "../format.ts";
import type { Counted } from "../query/match-count.tsx";

export type Option = string | Readonly<{ value: string; label: string }>;

/** Between a value and a control's text, where its kind alone does not say how. Undefined is left out of the request. */
export type Codec = Readonly<{ toText: (value: unknown) => string; toValue: (text: string) => unknown }>;

export type Field = Readonly<{
  /** Where it is in the request, such as `warning.latency` or `steps[0].after`. The API's problems name the same path. */
  path: string;
  label: string;
  /** Text unless set. `lines`, `numbers`, `words` and `choices` are lists; `pairs` is a mapping, one `Name: value` a line. */
  kind?:
    | "secret"
    | "number"
    | "flag"
    | "select"
    | "segments"
    | "block"
    | "lines"
    | "numbers"
    | "words"
    | "pairs"
    | "choices"
    | "query"
    | "time";
  /** What a `query` filters, if it has no `in:` of its own. */
  entity?: Counted | "events" | "flows" | "logs";
  /** A filter that the server adds to it. */
  scope?: string | undefined;
  /** The fields that it may use, if not all. */
  keys?: readonly string[];
  /** The choices; for text, suggestions. */
  options?: readonly Option[];
  /** For a select whose options are numbers. */
  numeric?: boolean;
  hint?: ReactNode;
  placeholder?: string | undefined;
  autoComplete?: string;
  /** The height of a `block`, in lines. */
  rows?: number;
  /** Takes the whole width of the form. */
  full?: boolean;
  disabled?: boolean;
  /** Decides which other fields show, and is not sent. */
  local?: boolean;
  /** Is sent, and not shown. */
  hidden?: boolean;
  codec?: Codec;
}>;

export type Section = Readonly<{
  /** Tells it from the others, if its title may not. */
  id?: string;
  title?: string;
  folded?: boolean;
  /** For fields that make rows, which must stay together at any width. */
  columns?: number;
  fields: readonly Field[];
}>;

/** What is in each field, by its path. */
export type Texts = Readonly<Partial<Record<string, string>>>;
export type Input = Record<string, unknown>;

export function isMapping(value: unknown): value is Input {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function keysOf(path: string): string[] {
  return path.split(/[.[\]]+/).filter(Boolean);
}

export function valueAt(source: unknown, path: string): unknown {
  return keysOf(path).reduce(
    (value, key) => (typeof value === "object" && value !== null ? (value as Input)[key] : undefined),
    source,
  );
}

export function toText(field: Field, value: unknown): string {
  if (field.codec) return field.codec.toText(value);
  if (field.kind === "time" && typeof value === "string") return formatTime(value).replace(" ", "T");
  if (Array.isArray(value))
    return value.join(field.kind === "numbers" || field.kind === "words" ? ", " : "\n");
  if (isMapping(value)) {
    return Object.entries(value)
      .map(([name, each]) => `${name}: ${String(each)}`)
      .join("\n");
  }
  return typeof value === "string" || typeof value === "number" || typeof value === "boolean"
    ? String(value)
    : "";
}

export function optionsOf(field: Field): Exclude<Option, string>[] {
  return (field.options ?? []).map((each) =>
    typeof each === "string" ? { value: each, label: each } : each,
  );
}

export function linesOf(text: string): string[] {
  return text
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);
}

/** Anything else stays text, so that the API can say what it accepts. */
function toNumber(text: string): number | string {
  return /^\d+$/.test(text) ? Number(text) : text;
}

function toPair(field: Field, line: string): [name: string, value: string] {
  const colon = line.indexOf(":");
  if (colon < 1) throw invalid([{ field: field.path, message: "must have one Name: value on each line" }]);
  return [line.slice(0, colon).trim(), line.slice(colon + 1).trim()];
}

function toValue(field: Field, text: string): unknown {
  if (field.codec) return field.codec.toValue(text);
  // Space around a password or a request body is part of it.
  if (field.kind === "secret" || field.kind === "block") return text || undefined;
  const trimmed = text.trim();
  if (trimmed === "") return undefined;
  switch (field.kind) {
    case "flag":
      return trimmed === "true";
    case "time":
      // The control's text has no zone, and so is read as the browser's.
      return new Date(trimmed).toJSON();
    case "number":
      return toNumber(trimmed);
    case "numbers":
      return trimmed
        .split(/[\s,]+/)
        .filter(Boolean)
        .map(toNumber);
    case "words":
      return trimmed.split(/[\s,]+/).filter(Boolean);
    case "lines":
      return linesOf(trimmed);
    case "choices":
      // A choice that is no longer offered is not on screen, so it must not be sent.
      return linesOf(trimmed).filter((value) => optionsOf(field).some((option) => option.value === value));
    case "pairs":
      return Object.fromEntries(linesOf(trimmed).map((line) => toPair(field, line)));
    default:
      return field.numeric ? toNumber(trimmed) : trimmed;
  }
}

/** The request that the fields spell. An empty field is left out, so that its default applies. */
export function toInput(fields: readonly Field[], textOf: (field: Field) => string): Input {
  const input: Input = {};
  for (const field of fields) {
    const value = field.local ? undefined : toValue(field, textOf(field));
    if (value === undefined) continue;
    const keys = keysOf(field.path);
    const parent = keys
      .slice(0, -1)
      .reduce(
        (holder, key, at) => (holder[key] ??= /^\d+$/.test(keys[at + 1] ?? "") ? [] : {}) as Input,
        input,
      );
    const key = keys.at(-1) ?? "";
    // A field for a whole mapping adds to those for its members.
    parent[key] = isMapping(value) && isMapping(parent[key]) ? { ...value, ...parent[key] } : value;
  }
  return input;
}

/** The JSON merge patch from `before` to `after`. Sending only that keeps what others changed meanwhile. */
export function mergePatch(before: Input, after: Input): Input {
  const changes = Object.keys({ ...before, ...after })
    .filter((key) => JSON.stringify(before[key]) !== JSON.stringify(after[key]))
    .map((key): [string, unknown] => {
      const [old, next] = [before[key], after[key]];
      return [key, isMapping(old) && isMapping(next) ? mergePatch(old, next) : (next ?? null)];
    });
  return Object.fromEntries(changes);
}

/** A problem with `headers.Accept` or `expect[1]` belongs to the field that holds it. */
export function concerns(problem: Problem, field: Field): boolean {
  return problem.field.startsWith(field.path) && /^($|[.[])/.test(problem.field.slice(field.path.length));
}

/** The innermost of the fields that it concerns. */
export function fieldOf(problem: Problem, fields: readonly Field[]): Field | undefined {
  return fields.filter((field) => concerns(problem, field)).sort((a, b) => b.path.length - a.path.length)[0];
}

export function problemsOf(error: Error | null): readonly Problem[] {
  if (!error) return [];
  const problems = error instanceof RookeryError ? error.details.problems : undefined;
  return problems?.length ? problems : [{ field: "", message: error.message }];
}

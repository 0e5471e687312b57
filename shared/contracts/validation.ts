import type { z } from "zod";
import { invalid, type Problem } from "./errors.ts";

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  object: "a mapping of keys to values",
  record: "a mapping of keys to values",
};

function describeType(value: unknown): string {
  if (value === null) return "an empty value";
  return TYPE_NAMES[Array.isArray(value) ? "array" : typeof value] ?? typeof value;
}

/** For a value that was to be text. */
export function quotingHint(value: unknown): string {
  return typeof value === "number" || typeof value === "boolean" ? "; put it in quotes to make it text" : "";
}

function describeBound(origin: string, word: string, bound: number | bigint): string {
  if (word === "at least" && bound === 1 && origin !== "number") return "must not be empty";
  if (origin === "string") return `must have ${word} ${bound} characters`;
  return origin === "array" ? `must have ${word} ${bound} entries` : `must be ${word} ${bound}`;
}

/** Words for the issues whose schema has none of its own. Values are never echoed: one may be a secret. */
function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type": {
      const expected = TYPE_NAMES[issue.expected] ?? issue.expected;
      if (issue.input === undefined) return `is required; expected ${expected}`;
      const hint = issue.expected === "string" ? quotingHint(issue.input) : "";
      return `expected ${expected}, but got ${describeType(issue.input)}${hint}`;
    }
    case "invalid_value":
      return `must be one of: ${issue.values.map(String).join(", ")}`;
    case "too_small":
      return describeBound(issue.origin, "at least", issue.minimum);
    case "too_big":
      return describeBound(issue.origin, "at most", issue.maximum);
    default:
      return undefined;
  }
}

export function formatPath(path: readonly PropertyKey[]): string {
  return path
    .map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key).slice(0, 100)}`))
    .join("")
    .replace(/^\./, "");
}

function toProblems(issue: z.core.$ZodIssue): Problem[] {
  if (issue.code === "unrecognized_keys") {
    return issue.keys.map((key) => ({ field: formatPath([...issue.path, key]), message: issue.message }));
  }
  const message = issue.code === "invalid_key" ? issue.issues[0]?.message : undefined;
  return [{ field: formatPath(issue.path), message: message ?? issue.message }];
}

export type Validated<T> = { ok: true; value: T } | { ok: false; problems: Problem[] };

export function validate<S extends z.ZodType>(schema: S, input: unknown): Validated<z.output<S>> {
  const parsed = schema.safeParse(input, { error: describeIssue });
  if (parsed.success) return { ok: true, value: parsed.data };
  return { ok: false, problems: parsed.error.issues.flatMap(toProblems) };
}

/** Throws an `invalid` error that names each field, the cause and what is accepted. */
export function parse<S extends z.ZodType>(schema: S, input: unknown): z.output<S> {
  const validated = validate(schema, input);
  if (validated.ok) return validated.value;
  throw invalid(validated.problems);
}

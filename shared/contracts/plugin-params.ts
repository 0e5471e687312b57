import { z } from "zod";
import { SECRET_PREFIX } from "./plugin-config.ts";

const MAX_PARAMS_LENGTH = 16_384;
const MAX_DEPTH = 8;

function isStorable(value: unknown, depth: number): boolean {
  if (typeof value === "string") return !value.includes("\0") && value.isWellFormed();
  if (typeof value === "number") return Number.isFinite(value);
  if (typeof value !== "object" || value === null) return true;
  return (
    depth < MAX_DEPTH &&
    Object.entries(value)
      .flat()
      .every((each) => isStorable(each, depth + 1))
  );
}

/** Only their form. Whether they fit the plugin's schema is asked where that is known. */
export const pluginParams = z
  .record(z.string(), z.unknown())
  .refine((value) => isStorable(value, 0), {
    error: `must be JSON without NUL, nested at most ${MAX_DEPTH} deep`,
    abort: true,
  })
  .refine(
    (value) => JSON.stringify(value).length <= MAX_PARAMS_LENGTH,
    `must have at most ${MAX_PARAMS_LENGTH} characters as JSON`,
  );

/** Each text value, as deep as params may be, with its path. */
export function textsIn(value: unknown, path: string, depth = 0): [path: string, text: string][] {
  if (typeof value === "string") return [[path, value]];
  if (typeof value !== "object" || value === null || depth >= MAX_DEPTH) return [];
  return Object.entries(value).flatMap(([key, each]) =>
    textsIn(each, Array.isArray(value) ? `${path}[${key}]` : `${path}.${key}`, depth + 1),
  );
}

export function mapTexts(value: unknown, change: (text: string) => string): unknown {
  if (typeof value === "string") return change(value);
  if (Array.isArray(value)) return value.map((each) => mapTexts(each, change));
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, mapTexts(each, change)]));
}

export function secretRefsIn(params: unknown): { field: string; name: string }[] {
  return textsIn(params, "params").flatMap(([field, text]) =>
    text.startsWith(SECRET_PREFIX) ? { field, name: text.slice(SECRET_PREFIX.length) } : [],
  );
}

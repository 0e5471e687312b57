import { z } from "zod";
import { normalAddress } from "../../../shared/contracts/addresses.ts";

// PVE is written in Perl: a number may come as text, a boolean is 0 or 1, and most fields may be absent.

const MAX_TEXT_LENGTH = 512;

function numberOf(value: unknown): number | undefined {
  const number = typeof value === "string" && value.trim() !== "" ? Number(value) : value;
  return typeof number === "number" && Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : undefined;
}

export function lineOf(value: unknown, maxLength = MAX_TEXT_LENGTH): string | undefined {
  if (typeof value !== "string" && typeof value !== "number") return undefined;
  const line = String(value)
    .slice(0, maxLength)
    .replace(/[\p{Cc}\p{Bidi_Control}\s]+/gu, " ")
    .trim();
  return line === "" ? undefined : line.toWellFormed();
}

export function truthOf(value: unknown): boolean | undefined {
  const text = typeof value === "boolean" ? String(value) : lineOf(value);
  return text === undefined ? undefined : /^(1|true|yes|on)$/i.test(text);
}

const anything = z.unknown().optional();
export const number = anything.transform(numberOf);
export const line = anything.transform((value) => lineOf(value));
export const truth = anything.transform(truthOf);
export const name = line.pipe(z.string());
export const address = line.transform((text) => (text === undefined ? undefined : normalAddress(text)));

/** Split at PVE's separators of lists. */
export const list = anything.transform(
  (value) =>
    lineOf(value, 4096)
      ?.split(/[;, ]+/)
      .filter(Boolean) ?? [],
);

/** Undefined if it is absent, or not of this shape. */
export function lenient<S extends z.ZodType>(schema: S): z.ZodType<z.output<S> | undefined> {
  return schema.optional().catch(undefined);
}

/** A fraction as a percentage. */
export const share = number.transform((value) =>
  value === undefined ? undefined : Math.round(value * 10_000) / 100,
);

/** Both become part of a path. */
export const nodeName = z.string().regex(/^[a-z\d][a-z\d.-]{0,62}$/i);
export const vmid = number.pipe(z.int().positive()).transform(String);

import { z } from "zod";
import { pattern, text } from "./fields.ts";

export const MAX_TAGS = 64;

/** What SRQL can name after `tags.`. */
export const tagKey = pattern(/^[\w-]{1,64}$/, "1 to 64 letters, digits, _ or -, such as role");

// YAML reads `rack: 12` as a number.
const tagValue = z.preprocess(
  (value: string | number | boolean) =>
    typeof value === "boolean" || Number.isSafeInteger(value) ? String(value) : value,
  text(1024),
);

export const tags = z
  .record(tagKey, tagValue)
  .refine((value) => Object.keys(value).length <= MAX_TAGS, `must have at most ${MAX_TAGS} keys`);
export type Tags = z.output<typeof tags>;

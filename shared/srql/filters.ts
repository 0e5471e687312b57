import { SrqlError, type Word } from "./errors.ts";
import { splitAtCommas, unquote } from "./tokens.ts";

export const MAX_LIST_ITEMS = 200;
export const MAX_FILTERS = 100;
const MAX_PATTERN_LENGTH = 1024;

export type Comparator = ">" | ">=" | "<" | "<=";

export type FilterValue =
  | Readonly<{ form: "equal" | "pattern"; text: string }>
  | Readonly<{ form: "compare"; comparator: Comparator; text: string }>
  | Readonly<{ form: "list"; items: readonly string[] }>;

/** `field:value` as it was typed, before the field's type gives it a meaning. */
export type Filter = Readonly<{ field: Word; negated: boolean; value: FilterValue; token: Word }>;

export function parseValue(typed: string, token: Word): FilterValue {
  if (/^\(.*\)$|^\[.*\]$/s.test(typed)) {
    const items = splitAtCommas(typed.slice(1, -1))
      .map(unquote)
      .filter((item) => item !== "");
    if (items.length > MAX_LIST_ITEMS) {
      throw new SrqlError(`a list can have at most ${MAX_LIST_ITEMS} items`, token);
    }
    return { form: "list", items };
  }
  const text = unquote(typed);
  const comparator = /^[<>]=?/.exec(text)?.[0] as Comparator | undefined;
  if (comparator) {
    return { form: "compare", comparator, text: unquote(text.slice(comparator.length).trim()) };
  }
  if (!text.includes("%")) return { form: "equal", text };
  if (text.length > MAX_PATTERN_LENGTH) {
    throw new SrqlError(`a pattern can have at most ${MAX_PATTERN_LENGTH} characters`, token);
  }
  return { form: "pattern", text };
}

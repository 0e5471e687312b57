import { invalid, messageOf } from "../../../shared/contracts/errors.ts";
import { linesOf, type Codec } from "../../kit/form/values.ts";

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
export const NO_ITEMS = "[]";

export function isSame(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** A text as it is, and anything else as JSON. */
export function wordsOf(value: unknown): string {
  if (value === undefined) return "";
  return typeof value === "string" ? value : JSON.stringify(value);
}

export const TEXT: Codec = { toText: wordsOf, toValue: (text) => text.trim() || undefined };
export const EXACT_TEXT: Codec = { toText: wordsOf, toValue: (text) => text || undefined };

/** Anything else stays text, so that the API can say what it accepts. */
export const NUMBER: Codec = {
  toText: wordsOf,
  toValue: (text) =>
    DECIMAL.test(text.trim()) && Number.isFinite(Number(text)) ? Number(text) : TEXT.toValue(text),
};

/** For the value of an option, which may be of any type. */
export const CHOICE: Codec = {
  toText: (value) => (value === undefined ? "" : JSON.stringify(value)),
  toValue: (text) => {
    try {
      return JSON.parse(text) as unknown;
    } catch {
      // Nothing is chosen, or the text was typed for another plugin's param of this name.
      return TEXT.toValue(text);
    }
  },
};

export function json(path: string): Codec {
  return {
    toText: (value) => (value === undefined ? "" : JSON.stringify(value, null, 2)),
    toValue: (text) => {
      try {
        return text.trim() === "" ? undefined : (JSON.parse(text) as unknown);
      } catch (error) {
        throw invalid([{ field: path, message: `must be JSON: ${messageOf(error)}` }]);
      }
    },
  };
}

/** One item on each line. */
export function listOf(item: Codec): Codec {
  return {
    toText: (value) => (Array.isArray(value) ? value.map(item.toText).join("\n") || NO_ITEMS : ""),
    toValue: (text) =>
      text.trim() === ""
        ? undefined
        : linesOf(text)
            .filter((line) => line !== NO_ITEMS)
            .map(item.toValue),
  };
}

/** Boxes cannot be blank, so they start at the default. Left so, they send nothing, and follow a later default. */
export function ticked(codec: Codec, fallback: unknown, stored: unknown, unticked: unknown): Codec {
  return {
    toText: (value) => codec.toText(value ?? fallback),
    toValue: (text) => {
      const value = codec.toValue(text) ?? unticked;
      return stored === undefined && isSame(value, fallback ?? unticked) ? undefined : value;
    },
  };
}

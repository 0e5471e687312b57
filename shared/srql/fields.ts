import type { FIELD_TYPES } from "../contracts/query.ts";
import { SrqlError, suggest, type Word } from "./errors.ts";

export type FieldType = (typeof FIELD_TYPES)[number];

/** What gives the filters on a field their meaning. */
export type FieldTraits = Readonly<{
  type: FieldType;
  aliases?: readonly string[];
  /** The values that it can have. */
  values?: readonly string[];
  /** `values` go from low to high, so that `severity:>=warning` has a meaning. */
  ranked?: boolean;
  /** Of a list: `f:(a,b)` needs both, not either. */
  needsAll?: boolean;
  /** A negated filter keeps the rows that have no value, as it always does for lists and objects. */
  keepsNull?: boolean;
  /** Of an object: all its values are numbers. */
  numeric?: boolean;
}>;

/** A field, or one key of an object field. The first of `keys` that the object has is the one meant. */
export type FieldReference<Field> = Readonly<{ name: string; field: Field; keys?: readonly string[] }>;

const KEY = /^[\p{L}\p{N}_./-]{1,128}$/u;

/** Finds fields by their names and aliases, in any case. */
export class FieldIndex<Field extends FieldTraits> {
  readonly #byName = new Map<string, FieldReference<Field>>();

  constructor(fields: Readonly<Record<string, Field>>) {
    for (const [name, field] of Object.entries(fields)) this.#byName.set(name, { name, field });
    for (const [name, field] of Object.entries(fields)) {
      for (const alias of field.aliases ?? []) this.#byName.set(alias, { name, field });
    }
  }

  find(typed: string): FieldReference<Field> | undefined {
    const whole = this.#byName.get(typed.toLowerCase());
    const dot = typed.indexOf(".");
    if (whole || dot < 0) return whole;
    const object = this.#byName.get(typed.slice(0, dot).toLowerCase());
    const key = typed.slice(dot + 1);
    if (object?.field.type !== "object" || !KEY.test(key)) return undefined;
    // Keys are lower-cased, but a stored key with capitals must be within reach too.
    return {
      name: `${object.name}.${key}`,
      field: object.field,
      keys: [...new Set([key.toLowerCase(), key])],
    };
  }

  /** `others` are further names that would have been accepted in its place. */
  explainUnknown(typed: string, others: readonly string[] = []): string {
    const [head = ""] = typed.toLowerCase().split(".");
    const object = this.#byName.get(head);
    if (object?.field.type === "object")
      return `a key of ${object.name} is up to 128 letters, digits and _ . / -`;
    if (object) return `${object.name} has no keys`;
    return `no such field; ${suggest(head, [...this.#byName.keys(), ...others])}`;
  }

  require(word: Word, others?: readonly string[]): FieldReference<Field> {
    const found = this.find(word.text);
    if (!found) throw new SrqlError(this.explainUnknown(word.text, others), word);
    return found;
  }
}

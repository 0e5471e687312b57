import { parseAddress, plainMac } from "./addresses.ts";
import { NUMBER_IN_TEXT, conditionOf, type Condition, type Scalar } from "./conditions.ts";
import { SrqlError, type Warn } from "./errors.ts";
import { FieldIndex, type FieldTraits, type Path } from "./fields.ts";
import type { Comparator } from "./filters.ts";
import { parseQuery } from "./parser.ts";
import { compilePattern } from "./pattern.ts";

export type { FieldType } from "./fields.ts";
export { quote } from "./quote.ts";

/** `get` gives a list as an array, an object as a plain one, and a time as RFC 3339 or milliseconds. */
export type MatcherField<Row> = FieldTraits & Readonly<{ get: (row: Row) => unknown }>;

type Predicate<T> = (value: T) => boolean;

const COMPARISONS: Record<Comparator, (left: number, right: number) => boolean> = {
  ">": (left, right) => left > right,
  ">=": (left, right) => left >= right,
  "<": (left, right) => left < right,
  "<=": (left, right) => left <= right,
};

function asText(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}

function numberIn(text: string): number {
  return NUMBER_IN_TEXT.test(text) ? Number(text) : NaN;
}

function membersOf(value: unknown): string[] {
  return Array.isArray(value) ? value.map(asText) : Object.keys(value as object);
}

function child(parent: unknown, key: string): unknown {
  const isObject = typeof parent === "object" && parent !== null && !Array.isArray(parent);
  return isObject && Object.hasOwn(parent, key) ? (parent as Record<string, unknown>)[key] : undefined;
}

function valueAt(object: unknown, paths: readonly Path[]): unknown {
  for (const path of paths) {
    const value = path.reduce(child, object);
    if (value !== null && value !== undefined) return value;
  }
  return undefined;
}

/** The test of a value that is not null. */
function compileTest({ test, type }: Condition<unknown>): Predicate<unknown> {
  const hasMembers = type === "list" || type === "object";
  const spell = type === "mac" ? (value: unknown): string => plainMac(asText(value)) : asText;
  switch (test.kind) {
    case "present":
      return hasMembers ? (value) => membersOf(value).length > 0 : () => true;
    case "oneOf": {
      const wanted = new Set(test.values);
      if (type === "text" || type === "mac") return (value) => wanted.has(spell(value));
      return (value) => wanted.has(value as Scalar);
    }
    case "members": {
      const has = (value: unknown, member: string): boolean =>
        Array.isArray(value) ? value.includes(member) : Object.hasOwn(value as object, member);
      if (test.all) return (value) => test.values.every((member) => has(value, member));
      return (value) => test.values.some((member) => has(value, member));
    }
    case "pattern": {
      const matches = compilePattern(test.pattern);
      return hasMembers ? (value) => membersOf(value).some(matches) : (value) => matches(spell(value));
    }
    case "compare": {
      const compare = COMPARISONS[test.comparator];
      return (value) => compare(typeof value === "number" ? value : numberIn(asText(value)), test.value);
    }
    case "addresses":
      return (value) => {
        const address = parseAddress(asText(value));
        return address !== undefined && test.ranges.some(({ from, to }) => from <= address && address <= to);
      };
    case "times":
      return (value) => {
        const time = new Date(value as string | number).getTime();
        return test.ranges.some(({ from, to }) => from <= time && time <= to);
      };
  }
}

function compileCondition<Row>(condition: Condition<MatcherField<Row>>): Predicate<Row> {
  const { negated, whenNull } = condition;
  const { field, paths } = condition.subject;
  const passes = compileTest(condition);
  const get = paths ? (row: Row): unknown => valueAt(field.get(row), paths) : field.get;
  return (row) => {
    const value = get(row);
    return value === null || value === undefined ? whenNull : passes(value) !== negated;
  };
}

// Nobody reads the warnings of a stored selection, and it may silence or page for the wrong things.
const refuse: Warn = (message, at) => {
  throw new SrqlError(message, at);
};

/** A predicate from SRQL's filters, with the meaning that they have in a query. No filters match every row. */
export function compileMatcher<Row>(
  filters: string,
  fields: Readonly<Record<string, MatcherField<Row>>>,
): Predicate<Row> {
  const query = parseQuery(filters, refuse);
  const [clause] = query.clauses;
  if (clause) throw new SrqlError("only filters are accepted here, such as field:value", clause);
  const index = new FieldIndex(fields);
  const predicates = query.filters
    .flatMap((filter) => conditionOf(filter, index, { warn: refuse }) ?? [])
    .map(compileCondition);

  return (row) => {
    for (const predicate of predicates) if (!predicate(row)) return false;
    return true;
  };
}

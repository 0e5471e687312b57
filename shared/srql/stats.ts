import { SrqlError, shorten, suggest, type Word } from "./errors.ts";
import type { Comparator, Filter, FilterValue } from "./filters.ts";
import { partOf, split, splitAtCommas, unquote } from "./tokens.ts";

const PLAIN_FUNCTIONS = ["count", "count_distinct", "sum", "avg", "min", "max", "group_uniq_array"] as const;
export const FUNCTION_NAMES = [...PLAIN_FUNCTIONS, "median", "p50", "p90", "p95", "p99", "percentile"];

export type Reducer =
  Readonly<{ name: (typeof PLAIN_FUNCTIONS)[number] }> | Readonly<{ name: "percentile"; fraction: number }>;

/** With no field it counts rows: all of them, or those that `only` lets through. */
export type Aggregate = Readonly<{ reducer: Reducer; field?: Word; only?: Filter; at: Word }>;
export type Measure = Aggregate & Readonly<{ alias: Word }>;
/** `prefix` is the 24 of `dst_cidr:24`. */
export type GroupKey = Readonly<{ field: Word; prefix?: number }>;
export type Stats = Readonly<{ measures: readonly Measure[]; by: readonly GroupKey[]; token: Word }>;
export type Having = Readonly<{
  subject: Word | Aggregate;
  operator: Comparator | "=" | "!=";
  value: number;
}>;

const MAX_LENGTH = 1024;

export function parseNumber(text: string): number | undefined {
  const value = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;
  return Number.isFinite(value) ? value : undefined;
}

export function parseReducer(typed: string): Reducer | undefined {
  const lower = typed.toLowerCase();
  const name = PLAIN_FUNCTIONS.find((each) => each === (lower === "mean" ? "avg" : lower));
  if (name) return { name };
  const percent = lower === "median" ? "50" : /^p(\d\d?(?:\.\d{1,3})?|100)$/.exec(lower)?.[1];
  return percent === undefined ? undefined : { name: "percentile", fraction: Number(percent) / 100 };
}

/** The inside of `sum(if(status = CRITICAL, 1, 0))`. */
function parseTest(inside: string, token: Word): Filter {
  const [test = "", ...outcomes] = splitAtCommas(inside);
  const [, field, operator, typed = ""] = /^([\w./-]+)\s*(==?|!=|<>|[<>]=?)(.+)$/s.exec(test) ?? [];
  const at = partOf(token, inside);
  if (field === undefined || operator === undefined || outcomes.join() !== "1,0") {
    throw new SrqlError("expected a test such as sum(if(duration_ms > 750, 1, 0))", at);
  }
  const text = unquote(typed.trim());
  const negated = operator === "!=" || operator === "<>";
  const value: FilterValue =
    negated || operator.startsWith("=")
      ? { form: "equal", text }
      : { form: "compare", comparator: operator as Comparator, text };
  return { field: partOf(token, field), negated, value, token: at };
}

function parseAggregate(text: string, token: Word): Aggregate {
  const at = partOf(token, text);
  const [, name, inside = ""] = /^([\w.]+)\s*\((.*)\)$/s.exec(text) ?? [];
  if (name === undefined) throw new SrqlError("expected a function such as count() or avg(field)", at);
  const test = /^if\s*\((.*)\)$/is.exec(inside.trim())?.[1];
  if (test !== undefined && name.toLowerCase() === "sum") {
    return { reducer: { name: "count" }, only: parseTest(test, token), at };
  }

  const operands = splitAtCommas(inside);
  const isPercentile = name.toLowerCase() === "percentile";
  const reducer = parseReducer(isPercentile ? `p${operands.splice(1, 1).join()}` : name);
  if (!reducer && isPercentile) throw new SrqlError("expected percentile(field, N) with N from 0 to 100", at);
  if (!reducer)
    throw new SrqlError(`no such function; ${suggest(name, FUNCTION_NAMES)}`, partOf(token, name));
  const [field = "*", ...surplus] = operands;
  if (surplus.length > 0 || (field === "*" && reducer.name !== "count")) {
    throw new SrqlError(`${shorten(name)} takes one field`, at);
  }
  return field === "*" ? { reducer, at } : { reducer, field: partOf(token, field), at };
}

function parseMeasure(text: string, token: Word): Measure {
  const words = split(text, /\s/);
  const [as, alias] = words.slice(-2);
  if (!alias || as?.text.toLowerCase() !== "as") {
    throw new SrqlError("needs a name, as in count() as total", partOf(token, text));
  }
  const name = unquote(alias.text);
  if (!/^[\p{L}\p{N}_.-]{1,64}$/u.test(name) || name === "__proto__") {
    throw new SrqlError("a name is up to 64 letters, digits and _", partOf(token, alias.text));
  }
  return { ...parseAggregate(text.slice(0, as.start).trim(), token), alias: partOf(token, name) };
}

function parseGroupKey(text: string, token: Word): GroupKey {
  const [, field, prefix] = /^([^:]+):(\d{1,3})$/.exec(text) ?? [];
  if (field === undefined) return { field: partOf(token, text) };
  return { field: partOf(token, field), prefix: Number(prefix) };
}

/** `count() as n, avg(x) as mean by a, b`, added to what earlier `stats:` tokens asked for. */
export function parseStats(text: string, token: Word, earlier: Stats | undefined): Stats {
  const byWord = split(text, /\s/).find(
    (word, index, words) => word.text.toLowerCase() === "by" && words[index - 1]?.text.toLowerCase() !== "as",
  );
  if (text.length > MAX_LENGTH) throw new SrqlError(`can be at most ${MAX_LENGTH} characters long`, token);
  const measures = splitAtCommas(text.slice(0, byWord?.start)).map((each) => parseMeasure(each, token));
  if (measures.length === 0) throw new SrqlError("expected a function, as in stats:count() as total", token);
  const by = byWord ? splitAtCommas(text.slice(byWord.end)).map((each) => parseGroupKey(each, token)) : [];
  if (byWord && by.length === 0) throw new SrqlError("expected a field after by", token);
  if (!earlier) return { measures, by, token };

  const spell = (keys: readonly GroupKey[]): string =>
    keys.map(({ field, prefix }) => `${field.text.toLowerCase()}:${prefix ?? ""}`).join();
  if (by.length > 0 && earlier.by.length > 0 && spell(by) !== spell(earlier.by)) {
    throw new SrqlError("groups by other fields than the stats: before it", token);
  }
  return { measures: [...earlier.measures, ...measures], by: by.length > 0 ? by : earlier.by, token };
}

/** `n>5`, `n:>5` or `count() >= 5 and mean < 20`. */
export function parseHaving(text: string, token: Word): Having[] {
  if (text.length > MAX_LENGTH) throw new SrqlError(`can be at most ${MAX_LENGTH} characters long`, token);
  const tests = splitAtCommas(text.replace(/\sand\s/gi, ","));
  return (tests.length > 0 ? tests : [""]).map((test) => {
    const [, left = "", sign = "", right = ""] = /^(.+?):?(==?|!=|[<>]=?|:)([^<>=:]+)$/s.exec(test) ?? [];
    const value = parseNumber(right.trim());
    if (value === undefined) throw new SrqlError("expected a name and a number, as in having:total>5", token);
    const subject = left.includes("(") ? parseAggregate(left.trim(), token) : partOf(token, left.trim());
    return { subject, operator: sign === ":" || sign === "==" ? "=" : (sign as Having["operator"]), value };
  });
}

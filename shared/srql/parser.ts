import { SrqlError, type Warn, type Word } from "./errors.ts";
import { MAX_FILTERS, parseValue, type Filter } from "./filters.ts";
import { parseHaving, parseStats, type Having, type Stats } from "./stats.ts";
import { partOf, splitAtCommas, tokenize, unquote, type Token } from "./tokens.ts";

/** The keys of which the last occurrence wins. */
const SETTINGS = ["in", "time", "limit", "bucket", "agg", "series", "value_field", "rollup_stats"] as const;
const WITHOUT_EFFECT = ["mode", "window", "bounded"];
const SPELLINGS = new Map([
  ["timeframe", "time"],
  ["order", "sort"],
  ["downsample", "bucket"],
  ["value-field", "value_field"],
]);
export const CLAUSE_KEYS: readonly string[] = [...SETTINGS, "sort", "stats", "having"];

export type Setting = Readonly<{ value: Word; token: Word }>;
export type SortKey = Readonly<{ field: Word; descending: boolean }>;

/** A query's syntax. What its names mean is up to the entity. */
export type Query = {
  settings: Partial<Record<(typeof SETTINGS)[number], Setting>>;
  filters: Filter[];
  sort: SortKey[];
  stats?: Stats;
  having: Having[];
  /** Every token that is no filter. */
  clauses: Word[];
};

/** A key in lower case, and in its usual spelling. */
export function plainKey(typed: string): string {
  const lower = typed.toLowerCase();
  return SPELLINGS.get(lower) ?? lower;
}

function parseSort(text: string, token: Word, warn: Warn): SortKey[] {
  const keys = splitAtCommas(text).map((each) => {
    const [field = "", ...rest] = each.split(":").map((part) => part.trim());
    const direction = rest.join(":").toLowerCase();
    if (!["", "asc", "desc"].includes(direction))
      warn("a direction is asc or desc; this counts as desc", token);
    return { field: partOf(token, field), descending: direction !== "asc" };
  });
  if (keys.length === 0) warn("names no field, so it has no effect", token);
  return keys;
}

/** Takes from `rest` the unquoted words that go on with a `stats:` token, such as `as n by f`. */
function takeStatsWords(rest: Token[]): Token[] {
  const words: Token[] = [];
  for (let next = rest[0]; next; next = rest[0]) {
    const isPrefixedKey =
      /^by$|,$/i.test(words.at(-1)?.text ?? "") && /(cidr|ip|address):\d{1,3}(,|$)/i.test(next.text);
    if (/^[^("']*:/.test(next.text) && !isPrefixedKey) break;
    words.push(next);
    rest.shift();
  }
  return words;
}

export function parseQuery(source: string, warn: Warn): Query {
  const unreadable = source.search(/\0|\p{Surrogate}/u);
  if (unreadable >= 0) {
    throw new SrqlError("is no character of a text", {
      text: "\uFFFD",
      start: unreadable,
      end: unreadable + 1,
    });
  }
  const query: Query = { settings: {}, filters: [], sort: [], having: [], clauses: [] };
  const rest = tokenize(source);

  for (let token = rest.shift(); token; token = rest.shift()) {
    const colon = token.text.indexOf(":");
    const negated = token.text.startsWith("!");
    const name = token.text.slice(Number(negated), Math.max(colon, 0));
    if (name === "") {
      const isLogic = /^(and|or|not)$/i.test(token.text);
      const hint = isLogic
        ? "all filters apply, field:(a,b) takes either and !field:a negates"
        : "quote a value with spaces";
      throw new SrqlError(`expected key:value; ${hint}`, token);
    }
    if (token.unclosed) warn("a quote or bracket is never closed, so the value runs to the end", token);
    const key = plainKey(name);
    const typed = token.text.slice(colon + 1);

    if (!CLAUSE_KEYS.includes(key) && !WITHOUT_EFFECT.includes(key)) {
      const field = { text: name, start: token.start + Number(negated), end: token.start + colon };
      if (query.filters.push({ field, negated, value: parseValue(typed, token), token }) > MAX_FILTERS) {
        throw new SrqlError(`a query can have at most ${MAX_FILTERS} filters`, token);
      }
      continue;
    }

    if (negated) throw new SrqlError("only a filter can be negated", token);
    query.clauses.push(token);
    const text = unquote(typed);
    const setting = SETTINGS.find((each) => each === key);
    if (setting) query.settings[setting] = { value: partOf(token, text), token };
    else if (key === "sort") query.sort.push(...parseSort(text, token, warn));
    else if (key === "having") query.having.push(...parseHaving(text, token));
    else if (key === "stats") {
      const words = takeStatsWords(rest);
      const end = words.at(-1)?.end ?? token.end;
      const whole = { text: source.slice(token.start, end), start: token.start, end };
      query.stats = parseStats(
        [text, ...words.map((word) => unquote(word.text))].join(" "),
        whole,
        query.stats,
      );
    } else warn(`${key} is accepted but has no effect`, token);
  }
  return query;
}

import type { Principal } from "../../shared/contracts/access.ts";
import type { OutputOf } from "../../shared/contracts/action.ts";
import type { completeQuery } from "../../shared/contracts/query.ts";
import { PRESENCE_KEY, typeOf } from "../../shared/srql/conditions.ts";
import { plainKey } from "../../shared/srql/parser.ts";
import { quote, quoteItem } from "../../shared/srql/quote.ts";
import { split, tokenize, unquote, type Token } from "../../shared/srql/tokens.ts";
import { ENTITIES, findEntity } from "./catalogue/catalogue.ts";
import type { Entity } from "./catalogue/entity.ts";
import { AGG_NAMES } from "./compiler/buckets.ts";
import { problemWith } from "./compiler/compile.ts";
import { hasMembers, switchesOf } from "./compiler/scope.ts";

type Completion = OutputOf<typeof completeQuery>;
type Suggestion = Completion["suggestions"][number];
/** Candidates to put in place of `typed`, which is what stands right before the caret. */
type Offer = Readonly<{ typed: string; candidates: readonly Suggestion[] }>;

/** The commonest stored values of a field that hold a text; of an object, its keys. */
export type StoredValues = (entity: Entity, field: string, holding: string) => Promise<string[]>;

const MAX_SUGGESTIONS = 100;
const TIMES = ["last_15m", "last_1h", "last_6h", "last_24h", "last_7d", "last_30d", "today", "yesterday"];
const FUNCTIONS = [
  "count()",
  "count_distinct(",
  "avg(",
  "sum(",
  "min(",
  "max(",
  "p50(",
  "p95(",
  "p99(",
  "group_uniq_array(",
];
const COMPARATORS = { ">": "Above", ">=": "At least", "<": "Below", "<=": "At most" };
const CLAUSES = {
  time: "A window, such as last_1h",
  sort: "The order",
  limit: "Rows in a page",
  stats: "Aggregates, such as count() as total by FIELD",
  having: "A test of an aggregate",
  [PRESENCE_KEY]: "A field that must have a value",
};
const BUCKETING = {
  bucket: "Chart in steps of this size",
  agg: "What each step shows",
  series: "One line for each value of a field",
  value_field: "The number to chart",
};

function plain(texts: readonly string[], about = ""): Suggestion[] {
  return texts.map((text) => ({ text, about }));
}

function described(abouts: Readonly<Record<string, string>>, suffix = ""): Suggestion[] {
  return Object.entries(abouts).map(([text, about]) => ({ text: text + suffix, about }));
}

/** The word that ends at the caret. */
function lastWord(typed: string): string {
  return typed.split(/[^\p{L}\p{N}_./-]/u).at(-1) ?? "";
}

class Completer {
  readonly #entity: Entity;
  readonly #stored: StoredValues;
  /** The names that `as` gives in the query. */
  readonly #aliases: Suggestion[];

  constructor(entity: Entity, query: string, stored: StoredValues) {
    this.#entity = entity;
    this.#stored = stored;
    this.#aliases = plain(
      [...query.matchAll(/\bas\s+(\w+)/gi)].map(([, alias = ""]) => alias),
      "An aggregate",
    );
  }

  async key(typed: string): Promise<Offer> {
    const { history, rollups } = this.#entity;
    const fields = await this.#field(typed, ":");
    const clauses = { ...CLAUSES, ...(history && BUCKETING), ...(rollups && { rollup_stats: "A summary" }) };
    return {
      typed,
      candidates: [...fields.candidates, ...described({ ...switchesOf(this.#entity), ...clauses }, ":")],
    };
  }

  async value(name: string, typed: string): Promise<Offer> {
    const key = plainKey(name);
    if (Object.hasOwn(switchesOf(this.#entity), key)) return { typed, candidates: plain(["true", "false"]) };
    switch (key) {
      case "time":
        return { typed, candidates: plain(TIMES) };
      case "limit":
        return { typed, candidates: plain(["10", "100", "1000"]) };
      case "bucket":
        return { typed, candidates: plain(["10s", "1m", "5m", "1h", "1d"]) };
      case "agg":
        return { typed, candidates: plain(AGG_NAMES) };
      case "rollup_stats":
        return { typed, candidates: plain(Object.keys(this.#entity.rollups ?? {})) };
      case "having":
        return { typed: lastWord(typed), candidates: this.#aliases };
      case "stats":
        return this.stats(typed);
      case "sort": {
        const word = lastWord(typed);
        if (typed.endsWith(`:${word}`)) return { typed: word, candidates: plain(["asc", "desc"]) };
        return { typed: word, candidates: [...this.#aliases, ...(await this.#field(word)).candidates] };
      }
      case "series":
      case "value_field":
      case PRESENCE_KEY:
        return this.#field(typed);
      default:
        return this.#filterValue(name, typed);
    }
  }

  /** `typed` is all that follows `stats:`. */
  async stats(typed: string): Promise<Offer> {
    const word = lastWord(typed);
    const before = typed.slice(0, typed.length - word.length).trimEnd();
    if (before.endsWith("(") || /\sby(\s|$)/i.test(before)) return this.#field(word);
    if (before.endsWith(")")) return { typed: word, candidates: plain(["as "], "Names the result") };
    if (/\sas$/i.test(before)) return { typed: word, candidates: [] };
    if (/\w$/.test(before)) return { typed: word, candidates: plain(["by "], "Groups the rows") };
    return { typed: word, candidates: plain(FUNCTIONS, "A function") };
  }

  async #field(typed: string, suffix = ""): Promise<Offer> {
    const [head = "", ...rest] = typed.split(".");
    const object = this.#entity.index.find(head);
    if (rest.length > 0 && object?.field.type === "object") {
      const keys = await this.#stored(this.#entity, object.name, rest.join("."));
      const usable = keys.map((key) => `${head}.${key}`).filter((name) => this.#entity.index.find(name));
      return {
        typed,
        candidates: plain(
          usable.map((name) => name + suffix),
          `A key of ${object.name}`,
        ),
      };
    }
    const candidates = Object.entries(this.#entity.fields).flatMap(
      ([name, { sql, type, about, aliases = [] }]) => {
        // An alias is offered only to someone who has begun to type it.
        const shown = [name, ...aliases].find((each) => each.startsWith(typed.toLowerCase())) ?? name;
        const dotted = type === "object" ? [`${shown}.`] : [];
        return sql === null ? [] : plain([...dotted, shown + suffix], about.replaceAll("`", ""));
      },
    );
    return { typed, candidates };
  }

  async #filterValue(name: string, value: string): Promise<Offer> {
    const reference = this.#entity.index.find(name);
    if (!reference) return { typed: value, candidates: [] };
    const [opening = ""] = /^(?:[([]|[<>]=?)/.exec(value) ?? [];
    const isList = opening === "(" || opening === "[";
    // The added letter stands for the caret, so that there is a last item also right after a comma.
    const item =
      split(`${value.slice(opening.length)}x`, /[,\s]/)
        .at(-1)
        ?.text.slice(0, -1) ?? "";
    const typed = isList ? item : value.slice(opening.length);

    const type = typeOf(reference);
    const { values, ranked, show } = reference.field;
    const isComparable = ranked === true || ["integer", "number", "time"].includes(type);
    const comparators = isComparable && value === "" ? described(COMPARATORS) : [];
    const known = values ?? { boolean: ["true", "false"], time: TIMES }[type as string];
    const isStored = show !== "hidden" && (["text", "ip", "mac"].includes(type) || hasMembers({ type }));
    const found = known ?? (isStored ? await this.#stored(this.#entity, reference.name, unquote(typed)) : []);
    return { typed, candidates: [...plain(found.map(isList ? quoteItem : quote)), ...comparators] };
  }
}

/** The unquoted `stats:` token that the word at the caret goes on with, if any. */
function openStats(earlier: readonly Token[]): Token | undefined {
  const token = earlier.findLast(({ text }) => text.includes(":"));
  return token && /^stats:[^"']/i.test(token.text) ? token : undefined;
}

async function offerAt(
  completer: Completer,
  before: string,
  earlier: readonly Token[],
  typed: string,
): Promise<Offer> {
  const bare = typed.replace(/^!/, "");
  const colon = bare.indexOf(":");
  if (colon >= 0) return completer.value(bare.slice(0, colon), bare.slice(colon + 1));
  const stats = openStats(earlier);
  if (!stats) return completer.key(bare);

  const previous = earlier.at(-1)?.text ?? "";
  const expression = await completer.stats(before.slice(stats.start + "stats:".length));
  if (/[),]$|^(as|by)$/i.test(previous)) return expression;
  const by = earlier.at(-2)?.text.toLowerCase() === "as" ? expression.candidates : [];
  return { typed: bare, candidates: [...by, ...(await completer.key(bare)).candidates] };
}

function best({ typed, candidates }: Offer): Suggestion[] {
  const wanted = unquote(typed).toLowerCase();
  const place = ({ text }: Suggestion): number => unquote(text).toLowerCase().indexOf(wanted);
  return candidates
    .filter((each) => place(each) >= 0 && each.text !== typed)
    .sort((a, b) => Math.sign(place(a)) - Math.sign(place(b)))
    .slice(0, MAX_SUGGESTIONS);
}

/** How much after the caret a suggestion replaces: the word's rest, with its closing quote or a key's colon. */
function restOfWord(typed: string, after: string, suggestion: Suggestion | undefined): number {
  const isQuoted = /^["']/.test(typed) && tokenize(typed)[0]?.unclosed;
  if (isQuoted) return after.indexOf(typed.charAt(0)) + 1;
  return (suggestion?.text.endsWith(":") ? /^[\w./-]*:?/ : /^[\w./-]*/).exec(after)?.[0].length ?? 0;
}

export async function complete(
  {
    query,
    position,
    entity: implied,
  }: Readonly<{ query: string; position: number; entity?: string | undefined }>,
  principal: Principal,
  stored: StoredValues,
): Promise<Completion> {
  const before = query.slice(0, position);
  const earlier = tokenize(before);
  const typed = earlier.at(-1)?.end === before.length ? (earlier.pop()?.text ?? "") : "";
  const readable = ENTITIES.filter(({ permission }) => principal.permissions.includes(permission));
  const named = tokenize(query)
    .findLast(({ text }) => /^in:/i.test(text))
    ?.text.slice("in:".length);
  const entity = findEntity(unquote(named ?? implied ?? ""));

  const entities = (prefix: string): Suggestion[] =>
    readable.map(({ name, about }) => ({ text: prefix + name, about }));
  let offer: Offer = { typed, candidates: entities("in:") };
  if (/^in:/i.test(typed)) offer = { typed: typed.slice("in:".length), candidates: entities("") };
  else if (entity && readable.includes(entity)) {
    offer = await offerAt(new Completer(entity, query, stored), before, earlier, typed);
  }

  const problem = query.trim() === "" ? undefined : problemWith(query, implied);
  const suggestions = best(offer);
  return {
    start: before.length - offer.typed.length,
    end: before.length + restOfWord(offer.typed, query.slice(position), suggestions[0]),
    suggestions,
    problem: problem ? { message: problem.message, start: problem.at.start, end: problem.at.end } : null,
  };
}

import { MAX_LIST_ITEMS, parseValue } from "../../../shared/srql/filters.ts";
import { CLAUSE_KEYS, plainKey } from "../../../shared/srql/parser.ts";
import { quote, quoteItem, quoteList } from "../../../shared/srql/quote.ts";
import { tokenize, type Token } from "../../../shared/srql/tokens.ts";
import { rewriteJson } from "./json.ts";
import { usualSpelling, type Entry, type Mapping } from "./mapping.ts";

const MAX_VARIANTS = 8;

function isIp({ kind }: Entry): boolean {
  return kind === "ipv4" || kind === "ipv6";
}

function forTools(entry: Entry): string {
  return isIp(entry) ? entry.key : usualSpelling(entry);
}

/** `field:value` tells cases apart, and a host may be `core-1` in the inventory and `CORE-1` in its logs. */
function variantsOf(masked: string, mapping: Mapping): string[] {
  const choices = new Map<Entry, string[]>();
  const usual = mapping.unmask(masked, (entry) => {
    if (!isIp(entry))
      choices.set(entry, entry.kind === "mac" ? [...entry.spellings, entry.key] : entry.spellings);
    return forTools(entry);
  });
  let picks = [new Map<Entry, string>()];
  for (const [entry, spellings] of choices) {
    picks = picks
      .flatMap((pick) => spellings.map((each) => new Map(pick).set(entry, each)))
      .slice(0, MAX_VARIANTS);
  }
  return [
    ...new Set([
      usual,
      ...picks.map((pick) => mapping.unmask(masked, (entry) => pick.get(entry) ?? entry.key)),
    ]),
  ];
}

/** For a place that has no quotes. A name that would need them stays a placeholder, which matches nothing. */
function unmaskBare(masked: string, mapping: Mapping, allowed: RegExp = /^[\w.-]+$/): string {
  return mapping.unmask(masked, (entry, placeholder) =>
    allowed.test(forTools(entry)) ? forTools(entry) : placeholder,
  );
}

/** A pattern has no escapes, but `_` matches any one character. */
function unmaskPattern(masked: string, mapping: Mapping): string {
  return quoteItem(mapping.unmask(masked, (entry) => forTools(entry).replace(/%|^[<>]/g, "_")));
}

function unmaskValue(key: string, typed: string, token: Token, mapping: Mapping): string {
  const value = parseValue(typed, token);
  switch (value.form) {
    case "compare":
      return unmaskBare(typed, mapping, /^[\w.:-]+$/);
    case "pattern":
      return unmaskPattern(value.text, mapping);
    case "list": {
      const variants = value.items.map((item) => variantsOf(item, mapping));
      const all = [...new Set(variants.flat())];
      return quoteList(all.length <= MAX_LIST_ITEMS ? all : variants.map(([usual = ""]) => usual));
    }
    case "equal": {
      if (/^!?search$/i.test(key)) return unmaskPattern(value.text, mapping);
      const [usual = "", ...others] = variantsOf(value.text, mapping);
      return others.length === 0 ? quote(usual) : quoteList([usual, ...others]);
    }
  }
}

function unmaskToken(token: Token, mapping: Mapping): string {
  const { text } = token;
  const colon = text.indexOf(":");
  const [key, typed] = [text.slice(0, Math.max(0, colon)), text.slice(colon + 1)];
  if (colon < 1 || /["'`([]/.test(key) || CLAUSE_KEYS.includes(plainKey(key)))
    return unmaskBare(text, mapping);
  if (mapping.unmask(typed, () => "") === typed) return unmaskBare(text, mapping);
  try {
    return `${unmaskBare(key, mapping)}:${unmaskValue(key, typed, token, mapping)}`;
  } catch {
    // It is over one of SRQL's limits, as the query service will say.
    return text;
  }
}

/** Each value is parsed first and quoted anew, so that no name can add a filter or become a pattern. */
export function unmaskQuery(masked: string, mapping: Mapping): string {
  let [query, position] = ["", 0];
  for (const token of tokenize(masked)) {
    query += masked.slice(position, token.start) + unmaskToken(token, mapping);
    position = token.end;
  }
  return query + masked.slice(position);
}

export function unmaskArguments(masked: Record<string, unknown>, mapping: Mapping): Record<string, unknown> {
  return rewriteJson(masked, (text, path, isKey) =>
    !isKey && path.at(-1) === "query" ? unmaskQuery(text, mapping) : mapping.unmask(text, forTools),
  ) as Record<string, unknown>;
}

import type { Topic } from "../../shared/contracts/live.ts";
import type { Freshness } from "./query-client.ts";

function quoted(value: string): string {
  return `"${value.replace(/["\\]/g, "\\$&")}"`;
}

/** A filter for exactly this value, or none if it is unset. */
export function equals(field: string, value: string | undefined): string | undefined {
  if (value === undefined) return undefined;
  if (/^[\w.:/-]+$/.test(value)) return `${field}:${value}`;
  // Quotes leave `%` and a leading `<` or `>` their meaning; only in a list are they plain.
  return /%|^[<>]/.test(value) ? `${field}:(${quoted(value)})` : `${field}:${quoted(value)}`;
}

/** A filter for exactly one of these values. */
export function oneOf(field: string, values: readonly string[]): string {
  return `${field}:(${values.map(quoted).join()})`;
}

export function contains(field: string, part: string | undefined): string | undefined {
  return part === undefined ? undefined : `${field}:${quoted(`%${part}%`)}`;
}

export type Terms = readonly (string | false | undefined)[];

export function joinTerms(terms: Terms): string {
  return terms.filter(Boolean).join(" ");
}

const QUOTED = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'/g;

/** Whether a token has one of these keys. It only picks defaults; the server alone parses a query. */
export function hasKey(query: string, ...keys: string[]): boolean {
  const unquoted = query.replace(QUOTED, "");
  return new RegExp(`(?:^|\\s)(?:${keys.join("|")}):`, "i").test(unquoted);
}

export function aggregates(query: string): boolean {
  return hasKey(query, "stats", "rollup_stats", "bucket", "downsample");
}

/** Whether a page can add its own entity, time and aggregates to it. */
export function isOnlyFilters(query: string): boolean {
  return !aggregates(query) && !hasKey(query, "in", "time", "timeframe", "sort", "order", "limit");
}

export type Order = Readonly<{ field: string; direction: "asc" | "desc" }>;

const SORT_OR_QUOTED = new RegExp(
  `${QUOTED.source}|(?:^|\\s+)(?:sort|order):((?:${QUOTED.source}|\\S)*)`,
  "gi",
);

/** The first key of the query's `sort:`, if it spells out a direction. */
export function orderOf(query: string): Order | undefined {
  const keys = [...query.matchAll(SORT_OR_QUOTED)].findLast(([, value]) => value !== undefined)?.[1];
  const [, field, direction] = /^([\w.]+):(asc|desc)\b/.exec(keys ?? "") ?? [];
  return field === undefined ? undefined : { field, direction: direction === "asc" ? "asc" : "desc" };
}

export function orderedBy(query: string, { field, direction }: Order): string {
  const rest = query.replace(SORT_OR_QUOTED, (match, keys?: string) => (keys === undefined ? match : ""));
  return `${rest.trim()} sort:${field}:${direction}`;
}

/** What a list asks. A typed query with an `in:` of its own stands alone, since the list's terms may not fit it. */
export function listQuery(entity: string, terms: Terms, typed: string): string {
  return hasKey(typed, "in") && !typed.split(/\s+/).includes(`in:${entity}`)
    ? typed
    : joinTerms([`in:${entity}`, ...terms, typed.replace(new RegExp(`^in:${entity}(\\s+|$)`), "")]);
}

const CHANGES: readonly Topic[] = [
  "agents",
  "alert_rules",
  "alerts",
  "checks",
  "collectors",
  "devices",
  "discovery",
  "endpoints",
  "events",
  "flows",
  "logs",
  "notifications",
  "results",
  "topology",
  "traces",
  "virtualization",
];

/** For a query on any entity. It may be costly, so it is read again at a slow pace. */
export const ANY_QUERY: Freshness = { topics: CHANGES, paceMs: 10_000 };

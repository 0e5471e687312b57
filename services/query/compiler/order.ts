import sql, { join, raw, type Sql } from "sql-template-tag";
import { SrqlError, type Word } from "../../../shared/srql/errors.ts";
import type { Dialect, Value } from "./dialect.ts";
import { hasMembers } from "./scope.ts";

/** Rows without a value come last, in either direction. */
export type Ordering = Readonly<{ value: Value; descending: boolean }>;

export function sortable(value: Value, at: Word): Value {
  if (hasMembers(value))
    throw new SrqlError(`${value.type === "list" ? "a list" : "an object"} has no order`, at);
  return value;
}

/** A text's place among `ranks`; null for any other. */
export function rankOf(dialect: Dialect, text: Sql, ranks: readonly string[]): Value {
  const cases = ranks.map(
    (each, rank) => sql`WHEN ${text} = ${dialect.bind("text", each)} THEN ${raw(`${rank}`)}`,
  );
  return { sql: sql`(CASE ${join(cases, " ")} END)`, type: "integer" };
}

export function ofRank(dialect: Dialect, place: Sql, ranks: readonly string[]): Sql {
  const cases = ranks.map(
    (each, rank) => sql`WHEN ${place} = ${raw(`${rank}`)} THEN ${dialect.bind("text", each)}`,
  );
  return sql`(CASE ${join(cases, " ")} END)`;
}

export function orderingOf(dialect: Dialect, value: Value, descending: boolean): Ordering {
  if (value.ranks) return { value: rankOf(dialect, value.sql, value.ranks), descending };
  return { value: dialect.ordered({ ...value, sql: value.sortedBy ?? value.sql }), descending };
}

/** An order in which no two groups tie, although texts are sorted by their beginning or their rank. */
export function groupOrder(dialect: Dialect, keys: readonly Value[]): Ordering[] {
  const digests = keys
    .filter(({ type }) => type === "text")
    .map((key): Value => ({ sql: dialect.digest(key.sql), type: "text" }));
  return [...keys, ...digests].map((value) => orderingOf(dialect, value, false));
}

import sql, { raw, type Sql } from "sql-template-tag";
import { parseQuery } from "../../../shared/srql/parser.ts";
import { orderingOf, sortable, type Ordering } from "./order.ts";
import type { Column, Plan } from "./plan.ts";
import type { Scope } from "./scope.ts";

const RECENT_MS = 120_000;

/** What was asked for, then the entity's usual order, then its identity, as far as any can still break a tie. */
function orderOf(scope: Scope, identity: readonly Sql[]): Ordering[] {
  const { entity, query, dialect } = scope;
  const keys = [...query.sort, ...parseQuery(`sort:${entity.order}`, scope.warn).sort];
  // The identity refines the usual order, so it turns round with it: `sort:time:asc` has ties oldest first.
  const names = keys.map(({ field }) => entity.index.find(field.text)?.name);
  const refined = keys[names.indexOf(names.at(-1))];
  const candidates = [
    ...keys.map(({ field, descending }) => ({ value: sortable(scope.typed(field), field), descending })),
    ...entity.identity.map(([source, type]) => ({
      value: { sql: raw(`(${source})`), type, indexed: true },
      descending: refined?.descending ?? false,
    })),
  ];
  const used = new Set<string>();
  return candidates.flatMap(({ value, descending }) => {
    if (used.has(value.sql.text) || identity.every(({ text }) => used.has(text))) return [];
    if (value.indexed) used.add(value.sql.text);
    return [orderingOf(dialect, value, descending)];
  });
}

export function planRows(scope: Scope): Plan {
  const { entity, dialect } = scope;
  const columns = Object.entries(entity.fields)
    .filter(([, field]) => field.show !== "hidden")
    .map(([name, field]): Column => ({
      name,
      role: field.show === "main" ? "key" : "detail",
      value: field.sql === null ? null : scope.valueOf({ name, field }),
      type: field.type,
      copies: field.copies ?? [],
    }));

  const identity = entity.identity.map(([source]) => raw(`(${source})`));
  const order = orderOf(scope, identity);
  const rowId = entity.engine === "postgres" && identity.length === 1 ? identity[0] : undefined;
  const source = scope.source();
  const time = scope.named(entity.time).sql;
  const isNewestFirst = order[0]?.descending && order[0].value.sql.text === time.text;
  const recent = sql`${source} AND ${time} >= ${dialect.bind("time", scope.now - RECENT_MS)}`;
  return {
    shape: "rows",
    source,
    columns,
    order,
    ...(rowId && { rowId, isFiltered: scope.query.filters.length > 0 }),
    ...(entity.engine === "clickhouse" && isNewestFirst && { recent }),
  };
}

import sql, { raw } from "sql-template-tag";
import { SrqlError, type Word } from "../../../shared/srql/errors.ts";
import { parseQuery } from "../../../shared/srql/parser.ts";
import type { Value } from "./dialect.ts";
import type { Column, Ordering, Plan } from "./plan.ts";
import { hasMembers, type Scope } from "./scope.ts";

const RECENT_MS = 120_000;

export function sortable(value: Value, at: Word): Value {
  if (hasMembers(value))
    throw new SrqlError(`${value.type === "list" ? "a list" : "an object"} has no order`, at);
  return value;
}

export function planRows(scope: Scope): Plan {
  const { entity, query, dialect } = scope;
  const columns = Object.entries(entity.fields)
    .filter(([, field]) => field.show !== "hidden")
    .map(([name, field]): Column => ({
      name,
      role: field.show === "main" ? "key" : "detail",
      value: field.sql === null ? null : scope.valueOf({ name, field }),
      type: field.type,
      copies: field.copies ?? [],
    }));

  const usual = parseQuery(`sort:${entity.order}`, scope.warn).sort;
  const asked = [...query.sort, ...usual].map(({ field, descending }): Ordering => ({
    value: sortable(scope.typed(field), field),
    descending,
  }));
  const identity = entity.identity.map(([source, type]) => ({
    sql: raw(`(${source})`),
    type,
    indexed: true,
  }));
  const descending = asked.at(-1)?.descending ?? false;
  const order = [...asked, ...identity.map((value) => ({ value, descending }))]
    .filter(({ value }, index, all) => {
      const earlier = all.slice(0, index);
      return (
        value.sql.values.length > 0 ||
        !earlier.some((each) => each.value.sql.text === value.sql.text && each.value.indexed)
      );
    })
    .map((each) => ({ ...each, value: dialect.ordered(each.value) }));

  const rowId = entity.engine === "postgres" && identity.length === 1 ? identity[0]?.sql : undefined;
  const source = scope.source();
  const time = scope.named(entity.time).sql;
  const isNewestFirst = order[0]?.descending && order[0].value.sql.text === time.text;
  const recent = sql`${source} AND ${time} >= ${dialect.bind("time", scope.now - RECENT_MS)}`;
  return {
    shape: "rows",
    source,
    columns,
    order,
    ...(rowId && { rowId }),
    ...(entity.engine === "clickhouse" && isNewestFirst && { recent }),
  };
}

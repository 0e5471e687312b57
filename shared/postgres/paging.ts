import sql, { empty, join, raw, type Sql } from "sql-template-tag";
import { z } from "zod";
import { text } from "../contracts/fields.ts";
import type { Page, PageInput } from "../contracts/paging.ts";
import { decodeCursor, encodeCursor } from "../cursor.ts";
import type { Transaction } from "./database.ts";

const KEY_TYPES = { text: text(1024), bigint: z.int() };

type OrderKey = readonly [expression: string, type: keyof typeof KEY_TYPES, direction?: "descending"];

export type PageQuery<S extends z.ZodType> = Readonly<{
  row: S;
  select: Sql;
  from: Sql;
  /** Those that are undefined are left out. */
  where: readonly (Sql | undefined)[];
  /** Together these must be unique, and none is ever null. */
  order: readonly OrderKey[];
  /** A history is too long to count. */
  uncounted?: boolean;
}>;

export function equals(column: string, value: string | undefined): Sql | undefined {
  return value === undefined ? undefined : sql`${raw(column)} = ${value}`;
}

export function oneOf(column: string, values: readonly string[] | undefined): Sql | undefined {
  return values === undefined ? undefined : sql`${raw(column)} = ANY(${values})`;
}

/** Any of the columns holds the text, in any case. No character of it is a wildcard. */
export function contains(columns: readonly string[], search: string | undefined): Sql | undefined {
  if (!search) return undefined;
  const tests = columns.map(
    (column) => sql`strpos(lower(${raw(column)} COLLATE "default"), lower(${search})) > 0`,
  );
  return join(tests, " OR ");
}

export function allOf(conditions: readonly (Sql | undefined)[]): Sql {
  const given = conditions
    .filter((condition) => condition !== undefined)
    .map((condition) => sql`(${condition})`);
  return given.length > 0 ? sql`WHERE ${join(given, " AND ")}` : empty;
}

function afterCursor(order: readonly OrderKey[], cursor: string): Sql {
  const types = order.map(([, type]): z.ZodType => KEY_TYPES[type]);
  const last = decodeCursor(z.tuple(types as [z.ZodType, ...z.ZodType[]]), cursor);
  return order.reduceRight(
    (onTie, [expression, type, direction], index) => {
      const [key, past, bound] = [
        raw(expression),
        raw(direction ? "<" : ">"),
        sql`${last[index]}::${raw(type)}`,
      ];
      // The first half is one that an index can serve.
      return sql`${key} ${past}= ${bound} AND (${key} ${past} ${bound} OR ${onTie})`;
    },
    sql`false`,
  );
}

export async function queryPage<S extends z.ZodType>(
  tx: Transaction,
  { limit, cursor }: PageInput,
  query: PageQuery<S>,
): Promise<Page<z.output<S>>> {
  const key = raw(query.order.map(([expression]) => expression).join(", "));
  const order = raw(
    query.order.map(([expression, , direction]) => `${expression}${direction ? " DESC" : ""}`).join(", "),
  );
  // It lets PostgreSQL walk the index of a table that is joined from outside.
  const present = raw(query.order.map(([expression]) => `${expression} IS NOT NULL`).join(" AND "));
  const start = cursor === undefined ? present : afterCursor(query.order, cursor);

  const rows = await tx.rows(
    z.looseObject({ page_key: z.unknown() }),
    sql`
      SELECT ${query.select}, jsonb_build_array(${key}) AS page_key FROM ${query.from}
      ${allOf([...query.where, start])} ORDER BY ${order} LIMIT ${limit + 1}`,
  );
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  const [total] = query.uncounted
    ? []
    : await tx.column(z.number(), sql`SELECT count(*) FROM ${query.from} ${allOf(query.where)}`);

  return {
    results: rows.slice(0, limit).map((row) => query.row.parse(row)),
    pagination: { limit, next_cursor: last ? encodeCursor(last.page_key) : null, total },
  };
}

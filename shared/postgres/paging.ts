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
  /** Together these must be unique. */
  order: readonly OrderKey[];
  /** For a long list of wide rows: what finds one through an index. See `narrowPage`. */
  rowId?: string;
  /** A history is too long to count. */
  uncounted?: boolean;
}>;

export function equals(column: string, value: string | undefined): Sql | undefined {
  return value === undefined ? undefined : sql`${raw(column)} = ${value}`;
}

export function oneOf(column: string, values: readonly string[] | undefined): Sql | undefined {
  return values === undefined ? undefined : sql`${raw(column)} = ANY(${values})`;
}

export function isAscii(sought: string): boolean {
  return /^[\0-\x7f]*$/.test(sought);
}

/** Any of the columns holds the text, in any case. No character of it is a wildcard. */
export function contains(columns: readonly string[], search: string | undefined): Sql | undefined {
  if (!search) return undefined;
  // "C" knows the case of ASCII only, but lowers it several times faster.
  const collation = raw(isAscii(search) ? '"C"' : '"default"');
  const tests = columns.map(
    (column) => sql`strpos(lower(${raw(column)} COLLATE ${collation}), lower(${search})) > 0`,
  );
  return join(tests, " OR ");
}

export function allOf(conditions: readonly (Sql | undefined)[]): Sql {
  const given = conditions
    .filter((condition) => condition !== undefined)
    .map((condition) => sql`(${condition})`);
  return given.length > 0 ? sql`WHERE ${join(given, " AND ")}` : empty;
}

export type PageParts = Readonly<{
  select: Sql;
  /** `FROM ... WHERE ...`, to which conditions can be added with AND. */
  source: Sql;
  order: Sql;
  limit: Sql;
}>;

/**
 * Chooses a page's rows by their ids, and reads only those in full. `counted` adds the column `page_total`, in
 * the same pass. That also keeps the planner from walking an index in the hope of early matches, which for a
 * rare tag among 100,000 checks took 363 ms.
 */
export function narrowPage({ select, source, order, limit }: PageParts, rowId: Sql, counted: boolean): Sql {
  return sql`
    WITH page (id, total) AS (SELECT ${rowId}, ${raw(counted ? "count(*) OVER ()" : "NULL")} ${source} ${order} ${limit})
    SELECT ${select}, (SELECT total FROM page LIMIT 1) AS page_total
    ${source} AND ${rowId} = ANY(ARRAY(SELECT id FROM page)) ${order}`;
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
  const start = cursor === undefined ? undefined : afterCursor(query.order, cursor);
  const where = [...query.where, query.rowId === undefined ? undefined : equals("tenant", tx.tenant)];
  const parts = {
    select: sql`${query.select}, jsonb_build_array(${key}) AS page_key`,
    source: sql`FROM ${query.from} ${allOf([...where, start, sql`true`])}`,
    order: sql`ORDER BY ${order}`,
    limit: sql`LIMIT ${limit + 1}`,
  };

  const rows = await tx.rows(
    z.looseObject({ page_key: z.unknown(), page_total: z.number().nullish() }),
    query.rowId === undefined
      ? sql`SELECT ${parts.select} ${parts.source} ${parts.order} ${parts.limit}`
      : narrowPage(parts, raw(query.rowId), !start && query.where.some(Boolean)),
  );
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  const count = async (): Promise<number | undefined> => {
    if (!start && !last) return rows.length;
    const counting = sql`SELECT count(*) FROM ${query.from} ${allOf(where)}`;
    return last?.page_total ?? (await tx.column(z.number(), counting))[0];
  };

  return {
    results: rows.slice(0, limit).map((row) => query.row.parse(row)),
    pagination: {
      limit,
      next_cursor: last ? encodeCursor(last.page_key) : null,
      total: query.uncounted ? undefined : await count(),
    },
  };
}

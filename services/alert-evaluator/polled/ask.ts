import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import type { QueryResult } from "../../../shared/contracts/query.ts";
import { MAX_LIST_ITEMS } from "../../../shared/srql/filters.ts";
import { quoteItem } from "../../../shared/srql/quote.ts";

export type Row = QueryResult["results"][number];
export type Question = Readonly<{ query: string; limit?: number; cursor?: string | null; at?: string }>;

/** Runs SRQL in a rule's tenant. */
export type Ask = (question: Question) => Promise<QueryResult>;

/** Leaves room in a query for the rest of it. */
const MAX_LIST_LENGTH = 12_000;

export function iso(ms: number): string {
  return new Date(ms).toISOString();
}

export function between(fromMs: number, toMs: number): string {
  return `time:[${iso(fromMs)},${iso(toMs)}]`;
}

/** Follows the cursor until it has `max` rows, of which it keeps what `read` gives. `more` says that some were left. */
export async function askAll<T>(
  ask: Ask,
  query: string,
  max: number,
  read: (row: Row) => T,
): Promise<{ rows: T[]; columns: QueryResult["columns"]; more: boolean }> {
  const rows: T[] = [];
  for (let cursor: string | null = null; ;) {
    const page = await ask({ query, cursor, limit: Math.min(MAX_PAGE_SIZE, Math.max(1, max - rows.length)) });
    rows.push(...page.results.map(read));
    cursor = page.pagination.next_cursor;
    if (cursor === null || rows.length >= max) return { rows, columns: page.columns, more: cursor !== null };
  }
}

/** The names as SRQL lists, in as few as fit. */
export function* listsOf(names: readonly string[]): Generator<string> {
  let items: string[] = [];
  let length = 0;
  for (const item of names.map(quoteItem)) {
    if (items.length === MAX_LIST_ITEMS || length + item.length > MAX_LIST_LENGTH) {
      yield `(${items.join()})`;
      [items, length] = [[], 0];
    }
    items.push(item);
    length += item.length;
  }
  if (items.length > 0) yield `(${items.join()})`;
}

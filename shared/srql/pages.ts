import { MAX_PAGE_SIZE } from "../contracts/paging.ts";
import type { QueryResult } from "../contracts/query.ts";
import { parseQuery } from "./parser.ts";

type Ask = (page: Readonly<{ limit: number; cursor: string | null }>) => Promise<QueryResult>;

/** A query's pages, up to its `limit:`, or else up to `otherwise` rows. */
export async function* pagesOf(query: string, otherwise: number, ask: Ask): AsyncGenerator<QueryResult> {
  // What is wrong with a limit is for the first page to say.
  const asked = Number(parseQuery(query, () => undefined).settings.limit?.value.text);
  let left = Number.isInteger(asked) && asked > 0 ? asked : otherwise;
  let cursor: string | null = null;
  do {
    const page = await ask({ limit: Math.min(left, MAX_PAGE_SIZE), cursor });
    yield page;
    left -= page.results.length;
    cursor = page.pagination.next_cursor;
  } while (cursor !== null && left > 0);
}

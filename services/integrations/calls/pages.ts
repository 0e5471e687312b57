import { z } from "zod";
import { isRecord } from "../../../shared/collections.ts";
import { CallFailure } from "./replies.ts";

export type Page = Readonly<{ rows: readonly unknown[]; hasMore: boolean }>;

export type Listing = Readonly<{
  /** Such as `devices`. */
  what: string;
  read: (offset: number, limit: number) => Promise<Page>;
  /** Rows may have been skipped. */
  onGap: (message: string) => void;
}>;

const PAGE_SIZES = { first: 1000, least: 25 };
export const MAX_ROWS = 1_000_000;

export const rowId = z.union([z.int(), z.string().regex(/^[\w-]{1,64}$/)]);

export function idOf(row: unknown): z.output<typeof rowId> | undefined {
  return isRecord(row) ? rowId.safeParse(row.id).data : undefined;
}

/**
 * Each page's new rows, while the next page is being fetched. It asks by offset and never follows a `next` link,
 * which behind a proxy has the wrong scheme or host. Pages overlap by a row, which shows when a deletion has moved
 * unread rows into a page that was read.
 */
export async function* pagesOf({ what, read, onGap }: Listing): AsyncGenerator<unknown[]> {
  let limit = PAGE_SIZES.first;
  const fetch = async (offset: number): Promise<Page> => {
    try {
      return await read(offset, limit);
    } catch (error) {
      const isTooMuch =
        error instanceof CallFailure &&
        (error.kind === "too_large" || error.kind === "timeout" || error.status === 504);
      if (!isTooMuch || limit <= PAGE_SIZES.least) throw error;
      limit = Math.max(PAGE_SIZES.least, limit >> 3);
      return fetch(offset);
    }
  };

  const seen = new Set<unknown>();
  let [offset, overlap]: [number, unknown] = [0, undefined];
  for (let coming = fetch(0); ;) {
    const { rows, hasMore } = await coming;
    const ids = rows.map(idOf);
    if (overlap !== undefined && !ids.includes(overlap as string))
      onGap(`${what} were deleted while their pages were being read, so some may have been skipped`);
    const known = seen.size;
    const fresh = rows.filter((_, index) => {
      const id = ids[index];
      return id === undefined || (!seen.has(id) && seen.add(id));
    });
    if (hasMore) {
      if (seen.size === known)
        throw new CallFailure(`the pages of ${what} do not advance beyond row ${offset}`);
      if (offset > MAX_ROWS) throw new CallFailure(`there are more than ${MAX_ROWS} ${what}; set a filter`);
      overlap = rows.length > 1 ? ids.at(-1) : undefined;
      offset += rows.length - (overlap === undefined ? 0 : 1);
      coming = fetch(offset);
      // It is awaited in the next round, unless the reader has stopped.
      coming.catch(() => undefined);
    }
    yield fresh;
    if (!hasMore) return;
  }
}

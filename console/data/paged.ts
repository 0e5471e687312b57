import type { UseQueryResult } from "@tanstack/react-query";
import { useState } from "react";
import type { z } from "zod";
import type { Action, InputOf, OutputOf } from "../../shared/contracts/action.ts";
import type { Page } from "../../shared/contracts/paging.ts";
import { useRead, type ReadOptions } from "./read.ts";

export type Paged<Row> = Readonly<{
  query: UseQueryResult<Page<Row>>;
  /** Rows on the pages before this one. */
  offset: number;
  previous: (() => void) | undefined;
  next: (() => void) | undefined;
}>;

type ListAction = Action<z.ZodType, z.ZodType<Page<unknown>>>;
type RowOf<A extends ListAction> = OutputOf<A>["results"][number];

const PAGE_SIZE = 50;

/** One page of a list. Cursors only lead forwards, so those already used are kept for the way back. */
export function usePaged<A extends ListAction>(
  contract: A,
  filters: InputOf<A> & object,
  { limit = PAGE_SIZE, ...options }: ReadOptions & Readonly<{ limit?: number }>,
): Paged<RowOf<A>> {
  const filterKey = JSON.stringify(filters);
  const [trail, setTrail] = useState({ filterKey, cursors: [] as string[] });
  if (trail.filterKey !== filterKey) setTrail({ filterKey, cursors: [] });
  const cursors = trail.filterKey === filterKey ? trail.cursors : [];

  const input = { ...filters, limit, cursor: cursors.at(-1) };
  const query: UseQueryResult<Page<RowOf<A>>> = useRead(contract, input, options);
  const nextCursor = query.isPlaceholderData ? null : query.data?.pagination.next_cursor;
  return {
    query,
    offset: cursors.length * limit,
    previous: cursors.length > 0 ? () => setTrail({ filterKey, cursors: cursors.slice(0, -1) }) : undefined,
    next: nextCursor ? () => setTrail({ filterKey, cursors: [...cursors, nextCursor] }) : undefined,
  };
}

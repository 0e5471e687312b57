import { keepPreviousData, useQuery, type QueryKey, type UseQueryResult } from "@tanstack/react-query";
import type { Action, InputOf, OutputOf } from "../../shared/contracts/action.ts";
import { request } from "../../shared/contracts/http-client.ts";
import { withDeadline, type Freshness } from "./query-client.ts";
import { useSession } from "./session.ts";

export type ReadOptions = Freshness & Readonly<{ enabled?: boolean }>;

/** What a page needs of a read, so that one can also be put together from several. */
export type Reading<Data> = Readonly<{
  data: Data | undefined;
  dataUpdatedAt: number;
  error: Error | null;
  refetch: () => unknown;
}>;

/** Also mends a failed read, and moves a range that ends now although nothing changed. */
const REFRESH_MS = 30_000;

export function readKey<A extends Action>(tenant: string, contract: A, input: InputOf<A>): QueryKey {
  return ["read", tenant, contract.name, input];
}

/** Reads in the chosen tenant, and again when one of the topics changes. Without the permission it stays idle. */
export function useRead<A extends Action>(
  contract: A,
  input: InputOf<A>,
  { enabled = true, ...freshness }: ReadOptions,
): UseQueryResult<OutputOf<A>> {
  const { tenant, can } = useSession();
  const { access } = contract;
  const permitted =
    access === "public" ||
    access === "signed_in" ||
    access === "identified" ||
    (access !== "internal" && can(access));
  return useQuery<OutputOf<A>>({
    queryKey: readKey(tenant, contract, input),
    queryFn: ({ signal }) => request({ url: "", tenant, signal: withDeadline(signal) }, contract, input),
    enabled: enabled && permitted,
    meta: freshness,
    refetchInterval: REFRESH_MS,
    placeholderData: keepPreviousData,
  });
}

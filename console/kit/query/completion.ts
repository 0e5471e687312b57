import { useQuery } from "@tanstack/react-query";
import type { OutputOf } from "../../../shared/contracts/action.ts";
import { request } from "../../../shared/contracts/http-client.ts";
import { completeQuery } from "../../../shared/contracts/query.ts";
import { withDeadline } from "../../data/query-client.ts";
import { useSession } from "../../data/session.ts";
import { useSettled } from "../settled.ts";

export type Completion = OutputOf<typeof completeQuery>;

const TYPING_PAUSE_MS = 80;
const KEPT_MS = 30_000;

/** Unset until the answer for exactly this text is there: the offsets of an older one would cut the wrong place. */
export function useCompletion(
  query: string,
  position: number,
  entity: string | undefined,
  enabled: boolean,
): Completion | undefined {
  const { tenant } = useSession();
  const settled = useSettled(query, TYPING_PAUSE_MS) === query;
  const input = { query, position, entity };
  return useQuery({
    queryKey: ["completion", tenant, input],
    queryFn: ({ signal }) => request({ url: "", tenant, signal: withDeadline(signal) }, completeQuery, input),
    enabled: enabled && settled,
    staleTime: KEPT_MS,
    gcTime: KEPT_MS,
  }).data;
}

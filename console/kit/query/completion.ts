import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { request } from "../../../shared/contracts/http-client.ts";
import { completeQuery } from "../../../shared/contracts/query.ts";
import { withDeadline } from "../../data/query-client.ts";
import { useSession } from "../../data/session.ts";
import { useSettled } from "../settled.ts";
import { narrowed, type Completion } from "./narrowing.ts";

const TYPING_PAUSE_MS = 80;
const KEPT_MS = 30_000;

/** Unset while no answer fits this text. */
export function useCompletion(
  query: string,
  position: number,
  entity: string | undefined,
  enabled: boolean,
): Completion | undefined {
  const { tenant } = useSession();
  const settled = useSettled(query, TYPING_PAUSE_MS) === query;
  const input = { query, position, entity };
  const { data, isPlaceholderData } = useQuery({
    queryKey: ["completion", tenant, input],
    queryFn: async ({ signal }) => ({
      asked: input,
      answer: await request({ url: "", tenant, signal: withDeadline(signal) }, completeQuery, input),
    }),
    placeholderData: keepPreviousData,
    enabled: enabled && settled,
    staleTime: KEPT_MS,
    gcTime: KEPT_MS,
  });
  if (!data || data.asked.entity !== entity) return undefined;
  if (!isPlaceholderData) return data.answer;
  // The caret alone does not change what is wrong.
  if (data.asked.query === query) return { ...data.answer, suggestions: [] };
  return narrowed(data.answer, data.asked, input);
}

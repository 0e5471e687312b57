import { useAnswer, type Answer } from "../../data/lists.ts";
import { termOf, usePicks } from "../../data/picks.ts";
import { useSession } from "../../data/session.ts";
import { equals, isOnlyFilters, joinTerms, type Terms } from "../../data/srql.ts";
import { useTimeWindow, type TimeWindow } from "../../kit/time-window.tsx";
import { useUrlState, type UrlState } from "../../kit/url-state.ts";
import { dimensionOf } from "./dimensions.ts";

/** The flows that the page is about. */
export type Selection = Readonly<{
  window: TimeWindow;
  typed: UrlState<string>;
  /** False if what was typed would clash with the page's own clauses. */
  isUsable: boolean;
  isFiltered: boolean;
  query: (...more: Terms) => string;
}>;

export function useSelection(): Selection {
  const { partition } = useSession();
  const window = useTimeWindow("15m");
  const typed = useUrlState("q");
  const picked = usePicks().all.flatMap((pick) => [
    termOf(pick),
    // A negated filter keeps flows without a value only in sums, which would then outgrow the single flows.
    pick.excluded && dimensionOf(pick.field)?.optional && `has:${pick.field}`,
  ]);
  return {
    window,
    typed,
    isUsable: isOnlyFilters(typed[0] ?? ""),
    isFiltered: picked.length > 0 || Boolean(typed[0]),
    query: (...more) =>
      joinTerms(["in:flows", window.term, equals("partition", partition), ...picked, typed[0], ...more]),
  };
}

export function useFlows({ window, query, isUsable }: Selection, more: Terms, enabled = true): Answer {
  return useAnswer(query(...more), { ...window.freshness("flows"), enabled: enabled && isUsable });
}

import type { ReactNode } from "react";
import type { OutputOf } from "../../../shared/contracts/action.ts";
import type { Check } from "../../../shared/contracts/checks.ts";
import { getActivity } from "../../../shared/contracts/results.ts";
import { useRead } from "../../data/read.ts";
import { STATE_LOOKS } from "../../kit/badge.tsx";
import { formatMs, formatTime } from "../../kit/format.ts";
import { Strip, type Cell } from "../../kit/strip.tsx";

export type Activity = OutputOf<typeof getActivity>["checks"][number];

const RECENT_RUNS = 30;

/** The recent runs of the checks on screen, by name, in one request. */
export function useActivity(shown: readonly Pick<Check, "name">[] = []): ReadonlyMap<string, Activity> {
  const names = shown.map(({ name }) => name).sort();
  const { data } = useRead(
    getActivity,
    { names },
    { topics: ["results"], paceMs: 3000, enabled: names.length > 0 },
  );
  return new Map(data?.checks.map((activity) => [activity.name, activity]));
}

export function lastLatency(activity: Activity | undefined): string {
  return formatMs(activity?.recent.at(-1)?.latency_ms);
}

export function RecentRuns({ activity }: Readonly<{ activity: Activity | undefined }>): ReactNode {
  const runs = activity?.recent.slice(-RECENT_RUNS) ?? [];
  const cells = runs.map(({ status, scheduled_at, latency_ms }) => ({
    tone: STATE_LOOKS[status].tone,
    title: `${formatTime(scheduled_at)} · ${STATE_LOOKS[status].label} · ${formatMs(latency_ms)}`,
  }));
  const good = runs.filter(({ status }) => status === "OK").length;
  return (
    <Strip
      size="ticks"
      label={`${good} of the last ${runs.length} runs were OK`}
      cells={[...Array<Cell>(RECENT_RUNS - runs.length).fill({}), ...cells]}
    />
  );
}

import type { CollectorName } from "../../../shared/contracts/collector-problems.ts";
import {
  listCollectors,
  type CollectionProblem,
  type Collector,
} from "../../../shared/contracts/collectors.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import { useRead, type Reading } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";

export const COLLECTOR_LOOKS: Readonly<Record<CollectorName, Readonly<{ label: string; flag: string }>>> = {
  flows: { label: "Flows", flag: "--flow-listen 0.0.0.0:2055" },
  syslog: { label: "Syslog", flag: "--syslog-listen 0.0.0.0:5514" },
  traps: { label: "Traps", flag: "--trap-listen 0.0.0.0:1162" },
  otlp: { label: "OTLP", flag: "--otlp-listen 0.0.0.0:4318" },
  bmp: { label: "BMP", flag: "--bmp-listen 0.0.0.0:11019" },
};

export const REPORTS = { topics: ["collectors"], paceMs: 5000 } as const;
const RECENT_MS = 15 * 60_000;

/** Counts last as long as the agent runs, so only the time tells whether a problem is over. */
export function isRecent({ last_at }: CollectionProblem, now: number): boolean {
  return now - Date.parse(last_at) < RECENT_MS;
}

/** Those of the chosen partition. */
export function useCollectors(): Reading<Collector[]> {
  const { partition } = useSession();
  const { data, dataUpdatedAt, error, refetch } = useRead(
    listCollectors,
    { partition, limit: MAX_PAGE_SIZE },
    REPORTS,
  );
  return { data: data?.results, dataUpdatedAt, error, refetch };
}

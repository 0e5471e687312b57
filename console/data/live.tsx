import type { UseQueryResult } from "@tanstack/react-query";
import { createContext, use, useEffect, useState, type ReactNode } from "react";
import { getCluster, type Cluster } from "../../shared/contracts/cluster.ts";
import { useRead } from "./read.ts";
import { usePrincipal, useSession } from "./session.ts";
import { followStream, type StreamState } from "./stream.ts";

const StateContext = createContext<StreamState>("connecting");
const WatchersContext = createContext<((change: (count: number) => number) => void) | null>(null);

/** Holds the page's one stream. It carries the service graph only while something shows it. */
export function LiveProvider({ children }: Readonly<{ children: ReactNode }>): ReactNode {
  const { tenant, can } = useSession();
  const [state, setState] = useState<StreamState>("connecting");
  const [watchers, setWatchers] = useState(0);
  const cluster = watchers > 0 && can("cluster:read");
  const reachable = !usePrincipal().isError;
  useEffect(
    () => (reachable ? followStream(tenant, cluster, setState) : undefined),
    [tenant, cluster, reachable],
  );
  return (
    <StateContext value={reachable ? state : "lost"}>
      <WatchersContext value={setWatchers}>{children}</WatchersContext>
    </StateContext>
  );
}

export function useStreamState(): StreamState {
  return use(StateContext);
}

export function useCluster(): UseQueryResult<Cluster> {
  const setWatchers = use(WatchersContext);
  useEffect(() => {
    setWatchers?.((count) => count + 1);
    return () => setWatchers?.((count) => count - 1);
  }, [setWatchers]);
  return useRead(getCluster, {}, { topics: [] });
}

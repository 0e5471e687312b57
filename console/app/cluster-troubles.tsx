import type { ReactNode } from "react";
import { Link } from "react-router";
import { troublesOf } from "../../shared/contracts/cluster-troubles.ts";
import { useCluster } from "../data/live.tsx";
import { Notice } from "../kit/states.tsx";

/** On every page: a wall of green must not be believed while Rookery itself is broken. */
export function ClusterTroubles(): ReactNode {
  const { data } = useCluster();
  const troubles = data ? troublesOf(data) : [];
  if (troubles.length === 0) return null;
  return (
    <Notice tone={troubles.some(({ severity }) => severity === "critical") ? "critical" : "warning"}>
      {troubles.map(({ text }) => text).join(" ")} <Link to="/graph">See the service graph</Link>
    </Notice>
  );
}

import type { ReactNode } from "react";
import type { Partition } from "../../../shared/contracts/partitions.ts";
import { Dot } from "../../kit/badge.tsx";
import { countOf } from "../../kit/format.ts";

export function AgentsOnline({
  partition: { agents, agents_online },
}: Readonly<{ partition: Partition }>): ReactNode {
  if (agents === 0) return <Dot tone="neutral">No agent</Dot>;
  if (agents_online === agents) return <Dot tone="ok">{countOf(agents, "agent")} online</Dot>;
  return (
    <Dot tone={agents_online === 0 ? "critical" : "warning"}>
      {agents_online} of {countOf(agents, "agent")} online
    </Dot>
  );
}

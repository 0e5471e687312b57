import type { ReactNode } from "react";
import { listHosts } from "../../shared/contracts/discovered-hosts.ts";
import { usePlugins } from "../data/names.ts";
import { useRead } from "../data/read.ts";
import { Badge } from "../kit/badge.tsx";
import { formatCount, sum } from "../kit/format.ts";

function Waiting({ count }: Readonly<{ count: number }>): ReactNode {
  return (
    count > 0 && (
      <Badge tone="accent">
        {formatCount(count)}
        <span className="unseen"> waiting</span>
      </Badge>
    )
  );
}

/** The discovered hosts of the whole tenant that wait for approval. */
export function WaitingCount(): ReactNode {
  const { data } = useRead(
    listHosts,
    { status: "waiting", limit: 1 },
    { topics: ["discovery"], paceMs: 2000 },
  );
  return <Waiting count={data?.pagination.total ?? 0} />;
}

/** The versions of plugins that wait for approval. */
export function StagedCount(): ReactNode {
  return <Waiting count={sum(usePlugins()?.map(({ staged }) => staged) ?? [])} />;
}

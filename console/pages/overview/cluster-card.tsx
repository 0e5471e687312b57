import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Cluster } from "../../../shared/contracts/cluster.ts";
import { useCluster } from "../../data/live.tsx";
import { Dot } from "../../kit/badge.tsx";
import { countOf, formatBytes, sum } from "../../kit/format.ts";
import { Card, Facts } from "../../kit/page.tsx";
import { Loaded } from "../../kit/states.tsx";
import { lagTone } from "../graph/model.ts";

function Health({ parts }: Readonly<{ parts: Cluster["services"] | Cluster["engines"] }>): ReactNode {
  const down = parts.filter(({ status }) => status === "down").map(({ name }) => name);
  return down.length > 0 ? (
    <Dot tone="critical">{down.join(", ")} down</Dot>
  ) : (
    <Dot tone="ok">{parts.length} up</Dot>
  );
}

export function ClusterCard(): ReactNode {
  return (
    <Card
      title="Cluster"
      actions={
        <Link className="link" to="/graph">
          Open the graph
        </Link>
      }
    >
      <Loaded query={useCluster()}>
        {({ nodes, services, engines, streams }) => {
          const lag = sum(streams.map((stream) => stream.lag));
          const memory = formatBytes(sum(nodes.map((node) => node.memory.rss_bytes)));
          return (
            <Facts
              facts={[
                ["Services", <Health parts={services} />],
                ["Engines", <Health parts={engines} />],
                ["Consumer lag", <Dot tone={lagTone(lag)}>{countOf(lag, "message")}</Dot>],
                ["Nodes", `${nodes.length}, using ${memory}`],
              ]}
            />
          );
        }}
      </Loaded>
    </Card>
  );
}

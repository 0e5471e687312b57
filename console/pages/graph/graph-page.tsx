import type { ReactNode } from "react";
import { MAX_GRAPH_AGENTS, type Cluster } from "../../../shared/contracts/cluster.ts";
import { useCluster } from "../../data/live.tsx";
import { useSession } from "../../data/session.ts";
import { Page } from "../../kit/page.tsx";
import { Loaded, Notice } from "../../kit/states.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { Canvas } from "./canvas.tsx";
import "./graph.css";
import { Inspector } from "./inspector.tsx";
import { toGraph } from "./model.ts";

function GraphView({ cluster }: Readonly<{ cluster: Cluster }>): ReactNode {
  const graph = toGraph(cluster, useSession().partition);
  const [selected, select] = useUrlState("select");
  const hosted = cluster.nodes.find(({ id }) => `node:${id}` === selected)?.services;
  return (
    <>
      {cluster.agents.length >= MAX_GRAPH_AGENTS && (
        <Notice tone="neutral">Only the first {MAX_GRAPH_AGENTS} agents are counted here.</Notice>
      )}
      <div
        className="graph-view"
        onKeyDown={({ key }) => {
          if (key === "Escape") select(undefined);
        }}
      >
        <Canvas graph={graph} selected={selected} hosted={hosted} onSelect={select} />
        <Inspector cluster={cluster} graph={graph} selected={selected} onSelect={select} />
      </div>
    </>
  );
}

export default function GraphPage(): ReactNode {
  return (
    <Page
      title="Service graph"
      description="Rookery's own traffic, as measured. Select anything to look inside it."
    >
      <Loaded query={useCluster()}>{(cluster) => <GraphView cluster={cluster} />}</Loaded>
    </Page>
  );
}

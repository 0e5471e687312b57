import { summarize } from "../../shared/cluster/traffic-window.ts";
import { serviceOf } from "../../shared/cluster/rpc.ts";
import { sum } from "../../shared/collections.ts";
import type { Agent } from "../../shared/contracts/agents.ts";
import { SERVICE_NAMES } from "../../shared/contracts/catalogue.ts";
import type { Cluster } from "../../shared/contracts/cluster.ts";
import type { NodeReport } from "../../shared/contracts/node.ts";
import { linksOf } from "./agents.ts";
import type { SurveyedStream } from "./survey.ts";

export type GraphInput = Readonly<{
  tenant: string;
  reports: readonly NodeReport[];
  streams: readonly SurveyedStream[];
  engines: Cluster["engines"];
  agents: readonly Agent[];
  lostNodes: Cluster["lost_nodes"];
}>;

type Measured = NodeReport["traffic"][number];
type Edge = Cluster["edges"][number];

function serviceVertex(name: string, reports: readonly NodeReport[]): Cluster["services"][number] {
  const hosts = reports.filter(({ health }) => health.services.includes(name));
  const calls = Map.groupBy(
    reports.flatMap(({ traffic }) => traffic).filter(({ kind }) => kind === "rpc"),
    ({ operation }) => operation,
  );
  return {
    name,
    status: hosts.length > 0 ? "up" : "down",
    instances: hosts.map(({ health, shards }) => ({
      node: health.id,
      shards: shards.filter(({ service }) => service === name),
    })),
    actions: (hosts[0]?.actions ?? [])
      .filter((action) => serviceOf(action.name) === name)
      .map((action) => ({ ...action, ...summarize(calls.get(action.name) ?? []) })),
  };
}

function endsOf({ service, kind, peer }: Measured): Pick<Edge, "from" | "to" | "kind"> {
  const self = `service:${service}`;
  return kind === "consume" ? { from: peer, to: self, kind } : { from: self, to: peer, kind };
}

function measuredEdges({ reports, streams }: GraphInput): Edge[] {
  const lagOf = ({ from, to }: Pick<Edge, "from" | "to">): number => {
    const consumers = streams.find(({ name }) => `stream:${name}` === from)?.consumers ?? [];
    return sum(consumers.filter(({ service }) => `service:${service}` === to).map(({ lag }) => lag));
  };
  // A node's answers about itself are not a service's work.
  const between = reports
    .flatMap(({ traffic }) => traffic)
    .filter(
      ({ service, peer }) => service !== "node" && peer !== "service:node" && peer !== `service:${service}`,
    );

  return [...Map.groupBy(between, (each) => JSON.stringify(endsOf(each))).values()].flatMap((samples) => {
    const ends = samples[0] && endsOf(samples[0]);
    return ends
      ? { ...ends, ...summarize(samples), ...(ends.kind === "consume" && { lag: lagOf(ends) }) }
      : [];
  });
}

function linkEdges({ reports, agents, tenant }: GraphInput): Edge[] {
  const links = linksOf(reports, tenant);
  return agents.flatMap(({ name }) => {
    const link = links.get(name);
    return link
      ? { from: "service:poller", to: `agent:${name}`, kind: "link", ...summarize([link.traffic]) }
      : [];
  });
}

/** The service graph as one tenant may see it. Every edge is traffic that was measured. */
export function buildGraph(input: GraphInput): Cluster {
  const { tenant, reports, streams, engines, agents } = input;
  return {
    time: new Date().toISOString(),
    nodes: reports.map(({ health }) => health),
    lost_nodes: input.lostNodes,
    services: SERVICE_NAMES.map((name) => serviceVertex(name, reports)),
    streams: streams.map((stream) => ({
      ...stream,
      consumers: stream.consumers.filter((consumer) => (consumer.tenant ?? tenant) === tenant),
    })),
    engines,
    agents: [...agents],
    edges: [...measuredEdges(input), ...linkEdges(input)],
  };
}

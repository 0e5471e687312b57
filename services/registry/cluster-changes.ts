import { z } from "zod";
import { DEFAULT_TENANT } from "../../shared/contracts/access.ts";
import type { Change } from "../../shared/events/event.ts";

const health = z.record(z.string(), z.enum(["up", "down"]));

/** The cluster as the events so far describe it. */
export const clusterState = z.object({
  /** The services of each node. */
  nodes: z.record(z.string(), z.array(z.string())),
  /** Only those that have ever run: a cluster need not have them all. */
  services: health,
  engines: health,
});
export type ClusterState = z.output<typeof clusterState>;

export function withNodes(state: ClusterState, nodes: ClusterState["nodes"]): ClusterState {
  const services: ClusterState["services"] = {};
  for (const name of Object.keys(state.services)) services[name] = "down";
  for (const name of Object.values(nodes).flat()) services[name] = "up";
  return { ...state, nodes, services };
}

export function clusterChanges(before: ClusterState, after: ClusterState, time: number): Change[] {
  const common = { tenant: DEFAULT_TENANT, subject: "cluster", time } as const;

  const nodesOnlyIn = (one: ClusterState, other: ClusterState, state: "joined" | "left"): Change[] =>
    Object.entries(one.nodes)
      .filter(([name]) => !Object.hasOwn(other.nodes, name))
      .map(([name, services]) => ({
        ...common,
        name,
        state,
        severity: state === "left" ? "Low" : "Informational",
        message: `Node ${name} ${state} the cluster`,
        details: { kind: "node", services },
      }));

  const turned = (kind: "service" | "engine"): Change[] =>
    Object.entries(after[`${kind}s`]).flatMap(([name, state]) => {
      const previous = before[`${kind}s`][name] ?? "up";
      if (state === previous) return [];
      const severity = state === "down" ? "Critical" : "Informational";
      const message = `The ${kind} ${name} is ${state}`;
      return { ...common, name, state, previous, severity, message, details: { kind } };
    });

  return [
    ...nodesOnlyIn(before, after, "left"),
    ...nodesOnlyIn(after, before, "joined"),
    ...turned("service"),
    ...turned("engine"),
  ];
}

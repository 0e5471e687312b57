import { describe, expect, test } from "@jest/globals";
import type { Cluster, EdgeKind } from "../../../shared/contracts/cluster.ts";
import { isWithin } from "./curves.ts";
import { layOut, type Layout } from "./layout.ts";
import { toGraph, type GraphAgent } from "./model.ts";
import { routeEdges } from "./routing.ts";

type Link = [from: string, kind: EdgeKind, to: string];

const TODAY: Link[] = [
  ["service:scheduler", "publish", "stream:JOBS"],
  ["service:scheduler", "publish", "stream:RESULTS"],
  ["stream:JOBS", "consume", "service:poller"],
  ["stream:JOBS", "consume", "service:scheduler"],
  ["service:poller", "publish", "stream:RESULTS"],
  ["stream:RESULTS", "consume", "service:recorder"],
  ["service:recorder", "rpc", "service:scheduler"],
  ["service:recorder", "query", "engine:clickhouse"],
  ["service:recorder", "publish", "stream:EVENTS"],
  ["stream:EVENTS", "consume", "service:recorder"],
  ["stream:RESULTS", "consume", "service:alert-evaluator"],
  ["service:poller", "publish", "stream:COUNTERS"],
  ["stream:COUNTERS", "consume", "service:recorder"],
  ["service:poller", "publish", "stream:OBSERVATIONS"],
  ["stream:OBSERVATIONS", "consume", "service:inventory"],
  ...["poller", "inventory", "registry"].map((name): Link => ["service:discovery", "rpc", `service:${name}`]),
  ["service:poller", "publish", "stream:FLOWS"],
  ["stream:FLOWS", "consume", "service:flow-consumer"],
  ["service:flow-consumer", "query", "engine:clickhouse"],
  ...["inventory", "registry"].map((name): Link => ["service:flow-consumer", "rpc", `service:${name}`]),
  ["service:poller", "publish", "stream:LOGS"],
  ["stream:LOGS", "consume", "service:recorder"],
  ["service:query", "query", "engine:clickhouse"],
  ...["registry", "scheduler", "query"].map((name): Link => [
    "service:alert-evaluator",
    "rpc",
    `service:${name}`,
  ]),
  ...["registry", "inventory", "query", "plugins"].map((name): Link => [
    "service:scheduler",
    "rpc",
    `service:${name}`,
  ]),
  ...["registry", "identity", "plugins"].map((name): Link => ["service:poller", "rpc", `service:${name}`]),
  ...[
    "identity",
    "registry",
    "scheduler",
    "recorder",
    "query",
    "inventory",
    "discovery",
    "notifier",
    "plugins",
    "integrations",
    "remote-access",
    "assistant",
    "alert-evaluator",
    "reports",
  ].flatMap((name): Link[] => [
    ["service:api", "rpc", `service:${name}`],
    [`service:${name}`, "query", "engine:postgres"],
  ]),
];

const LATER: Link[] = [
  ["service:poller", "publish", "stream:SESSIONS"],
  ["stream:SESSIONS", "consume", "service:archiver"],
  ["stream:EVENTS", "consume", "service:alert-evaluator"],
  ["service:api", "rpc", "service:reports"],
];

function agentsIn(...partitions: string[]): GraphAgent[] {
  return partitions.map((partition, index) => ({
    name: `a${index}`,
    partition,
    status: "online",
    poller: "n",
    load: null,
  }));
}

function clusterOf(links: Link[], agents = agentsIn("default")): Cluster {
  const all = [...links, ...agents.map(({ name }): Link => ["service:poller", "link", `agent:${name}`])];
  const names = (kind: string): string[] =>
    [...new Set(all.flatMap(([from, , to]) => [from, to]))]
      .filter((id) => id.startsWith(kind))
      .map((id) => id.slice(kind.length));
  return {
    time: "2026-01-31T08:00:00Z",
    nodes: [],
    services: names("service:").map((name) => ({ name, status: "up", instances: [], actions: [] })),
    streams: names("stream:").map((name) => ({
      name,
      lanes: 1,
      messages: 0,
      bytes: 0,
      lag: 0,
      consumers: [],
    })),
    engines: (["nats", "postgres", "clickhouse"] as const).map((name) => ({ name, status: "up" })),
    agents,
    edges: all.map(([from, kind, to], index) => ({ from, kind, to, rate: 1, error_rate: 0, p95_ms: index })),
  };
}

const layoutOf = (cluster: Cluster): Layout => layOut(toGraph(cluster));

describe("the layout", () => {
  test("depends neither on traffic nor on the order of the answer", () => {
    const quiet = { ...clusterOf(TODAY.toReversed()), edges: [] };
    expect(layoutOf(quiet)).toEqual(layoutOf(clusterOf(TODAY)));
  });

  test("puts unknown services after their streams, and leaves the data path where it was", () => {
    const [before, after] = [
      layoutOf(clusterOf(TODAY)).boxes,
      layoutOf(clusterOf([...TODAY, ...LATER])).boxes,
    ];
    for (const id of [
      "service:scheduler",
      "stream:JOBS",
      "service:poller",
      "stream:RESULTS",
      "service:recorder",
    ]) {
      expect(after.get(id)).toEqual(before.get(id));
    }
    expect(after.get("stream:SESSIONS")!.x).toBeGreaterThan(after.get("service:poller")!.x);
    expect(after.get("service:archiver")!.x).toBeGreaterThan(after.get("stream:SESSIONS")!.x);
    expect(new Set([...after.values()].map(({ x, y }) => `${x},${y}`)).size).toBe(after.size);
  });

  test.each([
    { name: "today's services", links: TODAY },
    { name: "later services too", links: [...TODAY, ...LATER] },
  ])("draws no edge through a box with $name", ({ links }) => {
    const graph = toGraph(clusterOf(links, agentsIn("a", "a", "b")));
    const { boxes } = layOut(graph);
    const routes = [...routeEdges(graph.edges, boxes)];
    const blocked = routes.filter(([, { curve }]) =>
      curve.some((point) => [...boxes.values()].some((box) => isWithin(point, box, -1))),
    );
    expect(routes).toHaveLength(graph.edges.length);
    expect(blocked.map(([id]) => id)).toEqual([]);
  });
});

test.each([
  {
    name: "five one by one",
    partitions: "aaabb",
    want: { "agent:a0": 1, "agent:a1": 1, "agent:a2": 1, "agent:a3": 1, "agent:a4": 1 },
  },
  { name: "six by partition", partitions: "aaaabb", want: { "agents:a": 4, "agents:b": 2 } },
  { name: "six partitions as one", partitions: "abcdef", want: { "agents:": 6 } },
  { name: "only the chosen partition", partitions: "aaaaab", chosen: "b", want: { "agent:a5": 1 } },
])("agents are drawn: $name", ({ partitions, chosen, want }) => {
  const links = toGraph(clusterOf(TODAY, agentsIn(...partitions)), chosen).edges.filter(
    ({ kind }) => kind === "link",
  );
  expect(Object.fromEntries(links.map(({ to, rate }) => [to, rate]))).toEqual(want);
});

import { expect, test } from "@jest/globals";
import { clusterChanges, withNodes } from "./cluster-changes.ts";

const empty = { nodes: {}, services: {}, engines: {} };

test.each<{ name: string; steps: Record<string, string[]>[]; want: string[] }>([
  { name: "a first node", steps: [{}, { a: ["api"] }], want: ["a joined"] },
  { name: "no change", steps: [{ a: ["api"] }, { a: ["api"] }], want: [] },
  {
    name: "one of two replicas leaving",
    steps: [{ a: ["api"], b: ["api"] }, { a: ["api"] }],
    want: ["b left"],
  },
  { name: "the last replica leaving", steps: [{ a: ["api"] }, {}], want: ["a left", "api down"] },
  { name: "a service returning", steps: [{ a: ["api"] }, {}, { b: ["api"] }], want: ["b joined", "api up"] },
])("the events of $name", ({ steps, want }) => {
  const before = steps.slice(0, -1).reduce(withNodes, empty);
  const changes = clusterChanges(before, withNodes(before, steps.at(-1)!), 0);
  expect(changes.map(({ name, state }) => `${name} ${state}`)).toEqual(want);
});

test("an engine is told of when it goes down, but not when it is first seen", () => {
  expect(clusterChanges(empty, { ...empty, engines: { nats: "up", clickhouse: "down" } }, 5)).toMatchObject([
    { tenant: "default", name: "clickhouse", state: "down", previous: "up", severity: "Critical", time: 5 },
  ]);
});

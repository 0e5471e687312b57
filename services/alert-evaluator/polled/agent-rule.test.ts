import { expect, test } from "@jest/globals";
import { agentMatcher } from "../config/matchers.ts";
import { Roster, lostAgents } from "./agent-rule.ts";

test.each([
  { name: "all are there", states: ["online", "online"], want: [] },
  { name: "one of two is lost", states: ["lost", "online"], want: ["agent a0"] },
  { name: "one has only just left", states: ["away", "online"], want: ["agent a0?"] },
  { name: "both are lost", states: ["lost", "lost"], want: ["partition p", "agent a0?", "agent a1?"] },
  {
    name: "the second has only just left",
    states: ["lost", "away"],
    want: ["partition p?", "agent a0?", "agent a1?"],
  },
  { name: "the lost one is not covered", states: ["lost", "online"], match: "name:a1", want: [] },
  { name: "the partition is not covered", states: ["lost"], match: "partition:q", want: [] },
])("the instances when $name", ({ states, match, want }) => {
  const roster = states.map((state, index): any => ({ name: `a${index}`, partition: "p", state }));
  expect(
    lostAgents(roster, agentMatcher(match)).map(({ key, holding }) => key + (holding ? "?" : "")),
  ).toEqual(want);
});

test("just after a start no agent is lost, and one that never connected does not count", async () => {
  const entry = { tenant: "t", partition: "p", silent_ms: 3_600_000 };
  const entries = [
    { ...entry, name: "old", capabilities: [] },
    { ...entry, name: "unused", capabilities: null },
    { ...entry, name: "foreign", capabilities: [], tenant: "u" },
  ];
  expect(await new Roster((async () => entries) as any).of("t")).toEqual([
    { name: "old", partition: "p", state: "away" },
  ]);
});

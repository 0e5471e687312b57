import { expect, test } from "@jest/globals";
import { whyUnserved } from "./unserved.ts";

const agent = (name: string, more: object = {}) => ({
  tenant: "t",
  partition: "lab",
  name,
  silent_ms: 0,
  online_ms: 0,
  capabilities: ["icmp"],
  lacking: {},
  ...more,
});
const gone = { silent_ms: 10_000 };
const unable = { capabilities: [], lacking: { icmp: "it lacks CAP_NET_RAW" } };

test.each<any>([
  { name: "none is enrolled", route: "any", agents: [], want: "no agent is enrolled in partition lab" },
  { name: "one is online", route: "any", agents: [agent("a", gone), agent("b")], want: undefined },
  {
    name: "one has only just left",
    route: "any",
    agents: [agent("a", { silent_ms: 9999 })],
    want: undefined,
  },
  {
    name: "all are gone",
    route: "any",
    agents: [agent("a", gone)],
    want: "no agent is online in partition lab",
  },
  {
    name: "the core has only just started",
    route: "any",
    agents: [agent("a", gone)],
    watchingMs: 500,
    want: undefined,
  },
  {
    name: "one is yet to say what it can",
    route: "needs-icmp",
    agents: [agent("a", { capabilities: null })],
    want: undefined,
  },
  {
    name: "the one online lacks a privilege",
    route: "needs-icmp",
    agents: [agent("a", gone), agent("b", unable)],
    want: "no agent in partition lab can run icmp; b: it lacks CAP_NET_RAW",
  },
  {
    name: "the pinned one is gone",
    route: "agent-edge-1",
    agents: [agent("edge-1", gone), agent("b")],
    want: "no agent: the check is pinned to edge-1, which is offline",
  },
  {
    name: "the pinned one is elsewhere",
    route: "agent-edge-1",
    agents: [agent("b")],
    want: "no agent: the check is pinned to edge-1, which is not enrolled in partition lab",
  },
])("the reason when $name", ({ route, agents, watchingMs = Infinity, want }) => {
  expect(whyUnserved({ tenant: "t", partition: "lab", route }, agents, watchingMs)).toBe(want);
});

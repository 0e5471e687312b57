import { expect, test } from "@jest/globals";
import { confirmingRoute } from "./confirmations.ts";

const ONLINE: Parameters<typeof confirmingRoute>[2] = [
  { name: "east", capabilities: ["icmp"] },
  { name: "north", capabilities: [] },
  { name: "west", capabilities: [] },
];

test.each([
  { name: "any agent, if none is named", check: { type: "tcp" }, run: {}, want: ["any"] },
  { name: "one that can ping", check: { type: "icmp" }, run: {}, want: ["needs-icmp"] },
  { name: "the one that is named", check: { type: "tcp" }, run: { on: "west" }, want: ["agent-west"] },
  { name: "none, if that is offline", check: { type: "tcp" }, run: { on: "south" }, want: [undefined] },
  {
    name: "the others in turn",
    check: { type: "tcp" },
    run: { not_on: "east" },
    want: ["agent-north", "agent-west"],
  },
  { name: "none, if no other can ping", check: { type: "icmp" }, run: { not_on: "east" }, want: [undefined] },
  { name: "a check's own agent", check: { type: "tcp", agent: "west" }, run: {}, want: ["agent-west"] },
  {
    name: "no other than a check's own",
    check: { type: "tcp", agent: "west" },
    run: { not_on: "west" },
    want: [undefined],
  },
  {
    name: "the queue of an agent that is not yet seen online, if it waits",
    check: { type: "tcp", agent: "south" },
    run: { waits: true },
    want: ["agent-south"],
  },
] as const)("a confirming run goes to $name", ({ check, run, want }) => {
  const routes = [0, 1, 2, 3].map((turn) => confirmingRoute(check, run, ONLINE, turn));
  expect([...new Set(routes)]).toEqual(want);
});

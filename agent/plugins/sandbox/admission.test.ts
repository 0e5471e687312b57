import { expect, test } from "@jest/globals";
import { range } from "../../../shared/collections.ts";
import { Admission, MAX_WAITING, type Ticket } from "./admission.ts";

function gate(runs: number, memoryMb: number) {
  const admission = new Admission({ runs, memoryMb, threads: 1 });
  const [admitted, refused]: [Ticket[], string[]] = [[], []];
  const enter = (plugin: string, count: number, each = 1): void =>
    range(count).forEach(() => {
      const ticket: Ticket = {
        plugin,
        memoryMb: each,
        admit: () => admitted.push(ticket),
        refuse: (why) => refused.push(`${plugin}: ${why}`),
      };
      admission.enter(ticket);
    });
  const order = (): string => admitted.map(({ plugin }) => plugin).join("");
  return { admission, admitted, refused, enter, order };
}

test.each([
  ["runs", 8, 1000, 1, "aaaaaab"],
  ["memory", 1000, 256, 64, "aaab"],
])("a flood leaves %s for another plugin", (_, runs, memoryMb, each, want) => {
  const { enter, order } = gate(runs, memoryMb);
  enter("a", 100, each);
  enter("b", 1, each);
  expect(order()).toBe(want);
});

test("plugins take turns, and the limit holds", () => {
  const { admission, admitted, enter, order } = gate(1, 100);
  enter("a", 4);
  enter("b", 2);
  enter("c", 1);
  for (const ticket of admitted) {
    expect(admission.running).toBe(1);
    admission.leave(ticket);
  }
  expect([order(), admission.running, admission.waiting]).toEqual(["aabcaba", 0, 0]);
});

test("small runs do not keep a large one out", () => {
  const { admission, admitted, enter, order } = gate(100, 100);
  enter("a", 50, 20);
  enter("B", 1, 80);
  for (const ticket of admitted.slice(0, 3)) admission.leave(ticket);
  expect(order()).toBe("aaaaB");
});

test("what can never fit is refused at once", () => {
  const { admission, enter, refused } = gate(1, 100);
  enter("a", 1, 101);
  expect(refused).toEqual([
    "a: it is granted 101 MiB of memory, but this agent gives all plugins together 100 MiB",
  ]);
  expect(admission.waiting).toBe(0);
});

test("a full queue costs the floods their places, and not a newcomer", () => {
  const { admission, enter, refused } = gate(1, 100);
  enter("a", 1 + MAX_WAITING.eachPlugin + 1);
  for (const plugin of "bcd") enter(plugin, MAX_WAITING.eachPlugin);
  expect(refused).toHaveLength(1);
  enter("e", 1);
  expect(refused).toEqual(range(2).map(() => "a: too many plugin runs are waiting on this agent"));
  expect(admission.waiting).toBe(MAX_WAITING.inAll);
});

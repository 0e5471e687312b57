import { expect, test } from "@jest/globals";
import { describeCycle, findCycles } from "./cycles.ts";

test.each<[string, Record<string, string[]>, string[]]>([
  ["a diamond", { a: ["b", "c"], b: ["d"], c: ["d"] }, []],
  ["a check on itself", { a: ["a"] }, ["a -> a"]],
  ["a cycle with a tail", { tail: ["a"], a: ["b"], b: ["c"], c: ["a"] }, ["a -> b -> c -> a"]],
  ["two cycles", { a: ["b"], b: ["a"], c: ["a", "d"], d: ["c"] }, ["a -> b -> a", "c -> d -> c"]],
])("finds the cycles of %s", (_, graph, want) => {
  expect(findCycles(new Map(Object.entries(graph))).map(describeCycle)).toEqual(want);
});

test("a ring of any length is found, and told in short", () => {
  const length = 100_000;
  const ring = new Map(Array.from({ length }, (_, at) => [`c${at}`, [`c${(at + 1) % length}`]]));
  expect(findCycles(ring).map(describeCycle)).toEqual([
    expect.stringMatching(/^c0 -> c1 -> .* -> c19 -> \(99980 more\) -> c0$/),
  ]);
});

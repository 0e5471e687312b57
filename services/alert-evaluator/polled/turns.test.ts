import { afterEach, beforeEach, expect, jest, test } from "@jest/globals";
import { range } from "../../../shared/collections.ts";
import { Turns } from "./turns.ts";

let turns: Turns;
let ran: string[];

beforeEach(() => {
  jest.useFakeTimers();
  turns = new Turns();
  ran = [];
});
afterEach(() => void jest.useRealTimers());

function ask(tenant: string, { name = tenant, urgent = false, signal = new AbortController().signal } = {}) {
  return turns.take({ tenant, signal, urgent }, () => {
    ran.push(name);
    return new Promise((resolve) => setTimeout(resolve, 100));
  });
}

test("a tenant with a thousand rules gets a quarter of the time, and does not hold up another", async () => {
  range(1000).forEach(() => ask("busy"));
  await jest.advanceTimersByTimeAsync(100_000);
  expect(ran.length).toBeGreaterThan(250);
  expect(ran.length).toBeLessThan(290);
  void ask("quiet");
  expect(ran.at(-1)).toBe("quiet");
});

test("many busy tenants share half the time evenly", async () => {
  for (const tenant of "abcde") range(300).forEach(() => ask(tenant));
  await jest.advanceTimersByTimeAsync(100_000);
  const counts = [...Map.groupBy(ran, (tenant) => tenant).values()].map(({ length }) => length);
  expect(counts).toHaveLength(5);
  expect(Math.min(...counts)).toBeGreaterThan(100);
  expect(Math.max(...counts)).toBeLessThan(112);
});

test("a query that an engine's stall held for a minute delays the next by seconds only", async () => {
  const options = { tenant: "t", signal: new AbortController().signal, urgent: false };
  void turns.take(options, () => new Promise((resolve) => setTimeout(resolve, 60_000)));
  void ask("t");
  await jest.advanceTimersByTimeAsync(71_000);
  expect(ran).toEqual([]);
  await jest.advanceTimersByTimeAsync(2000);
  expect(ran).toEqual(["t"]);
});

test("a changed rule goes first, and one that was removed does not run", async () => {
  const removal = new AbortController();
  void ask("t", { name: "running" });
  const removed = ask("t", { name: "removed", signal: removal.signal });
  void ask("t", { name: "waiting" });
  void ask("t", { name: "changed", urgent: true });
  removal.abort();
  await expect(removed).rejects.toThrow("no longer wanted");
  await jest.advanceTimersByTimeAsync(1000);
  expect(ran).toEqual(["running", "changed", "waiting"]);
});

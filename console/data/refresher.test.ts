import { afterEach, expect, jest, test } from "@jest/globals";
import { QueryClient, QueryObserver } from "@tanstack/react-query";
import { Refresher } from "./refresher.ts";

afterEach(() => {
  jest.useRealTimers();
});

test("a change during a read, or too soon after one, is read later and only once", async () => {
  jest.useFakeTimers();
  const client = new QueryClient();
  const refresher = new Refresher(client);
  const queryFn = jest.fn(async () => "rows");
  const meta = { topics: ["results"] as const, paceMs: 3000 };
  const unsubscribe = new QueryObserver(client, { queryKey: ["a"], queryFn, meta }).subscribe(() => {});
  const readsAfter = async (ms: number): Promise<number> => {
    await jest.advanceTimersByTimeAsync(ms);
    refresher.sweep();
    return queryFn.mock.calls.length;
  };

  refresher.note(["results"]);
  expect(await readsAfter(2999)).toBe(1);
  expect(await readsAfter(1)).toBe(2);
  refresher.note(["users"]);
  expect(await readsAfter(10_000)).toBe(2);
  unsubscribe();
});

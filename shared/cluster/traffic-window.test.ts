import { expect, test } from "@jest/globals";
import { TrafficWindow, summarize } from "./traffic-window.ts";

test("rate, errors and p95 cover the last 30 seconds, and add up over nodes", () => {
  let now = 0;
  const [fast, slow] = [new TrafficWindow(() => now), new TrafficWindow(() => now)];
  fast.add(5000, true);
  for (; now < 60_000; now += 100) {
    fast.add(2, false);
    if (now % 1000 === 0) slow.add(128, true);
  }
  expect(summarize([fast.sample()])).toEqual({ rate: 10, error_rate: 0, p95_ms: 2 });
  expect(summarize([fast.sample(), slow.sample()])).toEqual({ rate: 11, error_rate: 1, p95_ms: 128 });

  now += 30_000;
  expect(summarize([fast.sample()])).toEqual({ rate: 0, error_rate: 0, p95_ms: null });
});

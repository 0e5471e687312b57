import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { range } from "../../../shared/collections.ts";
import type { Outcome } from "../senders/sender.ts";
import { Queue, backoffMs, type Waiting } from "./queue.ts";

const DELIVERED: Outcome = { kind: "delivered", answer: "" };
const RETRY: Outcome = { kind: "retry", answer: "" };
const REFUSED: Outcome = { kind: "refused", answer: "" };

/** Each list of conditions is one notification, whose serial is its place. Backoff takes its longest. */
function queueOf(concurrency: number, conditions: number[][]) {
  const queue = new Queue<Waiting>(concurrency, () => 1);
  const items = conditions.map((each, serial) => ({ serial, conditions: each }));
  for (const item of items) queue.add(item);
  return {
    queue,
    items,
    take: (now: number) => queue.take(now).items.map(({ serial }) => serial),
    end(serial: number, outcome: Outcome, now: number) {
      const verdict = queue.answered(items[serial]!, outcome, now);
      queue.release(items[serial]!, outcome);
      return verdict;
    },
  };
}

test("backoff doubles up to 15 s, spread over its upper half", () => {
  const failures = [1, 2, 3, 4, 5, 6, 5000];
  expect(failures.map((count) => backoffMs(count, 1))).toEqual([500, 1000, 2000, 4000, 8000, 15_000, 15_000]);
  expect(failures.map((count) => backoffMs(count, 0))).toEqual([250, 500, 1000, 2000, 4000, 7500, 7500]);
});

test("a failure holds back only what shares a condition with it, and the third marks the channel", () => {
  const { take, end } = queueOf(8, [[1], [1, 2], [2], [3]]);
  expect(take(0)).toEqual([0, 3]);
  expect(end(0, RETRY, 0)).toEqual({ retryInMs: 500, works: undefined });
  expect([take(499), take(500)]).toEqual([[], [0]]);
  expect(end(0, RETRY, 500)).toEqual({ retryInMs: 1000, works: undefined });
  expect(take(1500)).toEqual([0]);
  expect(end(0, RETRY, 1500)).toEqual({ retryInMs: 2000, works: false });
  expect(take(3500)).toEqual([0]);
  end(0, REFUSED, 3500);
  expect(take(3500)).toEqual([1]);
});

test("the next about a condition waits until the last is on record", () => {
  const { queue, items, take } = queueOf(8, [[1], [1]]);
  take(0);
  queue.answered(items[0]!, DELIVERED, 0);
  expect(take(0)).toEqual([]);
  queue.release(items[0]!, DELIVERED);
  expect(take(0)).toEqual([1]);
});

test.each([RETRY, DELIVERED])("a pause that comes with $kind holds the whole channel", (outcome) => {
  const { queue, take, end } = queueOf(1, [[1], [2]]);
  take(0);
  end(0, { ...outcome, pauseMs: 30_000 }, 0);
  expect(queue.take(29_999)).toEqual({ items: [], nextAt: 30_000 });
  expect(take(30_000)).toHaveLength(1);
});

test("a receiver that is down gets one probe at a time, and everything once it is back", () => {
  const { queue, take, end } = queueOf(
    8,
    range(100).map((n) => [n]),
  );
  for (const serial of take(0)) end(serial, RETRY, 0);
  const probedAt = [0];
  for (let probes = 0; probes < 7; probes++) {
    const now = queue.take(probedAt.at(-1)!).nextAt;
    const taken = take(now);
    expect(taken).toHaveLength(1);
    end(taken[0]!, probes < 6 ? RETRY : DELIVERED, now);
    probedAt.push(now);
  }
  expect(probedAt).toEqual([0, 500, 1500, 3500, 7500, 15_500, 30_500, 45_500]);
  expect(take(45_500)).toEqual(range(8));
});

test("notifications that always fail do not keep the others out", () => {
  const { queue, take, end } = queueOf(
    4,
    range(30).map((n) => [n]),
  );
  for (let now = 0; now < 600_000; now += 250) {
    for (const serial of take(now)) end(serial, serial < 10 ? RETRY : DELIVERED, now);
  }
  expect(queue.size).toBe(10);
});

test("whatever fails and in whatever order answers come, all are sent and none overtakes its condition", () => {
  const notifications = fc.array(fc.uniqueArray(fc.nat(5), { minLength: 1, maxLength: 3 }), {
    maxLength: 30,
    size: "max",
  });
  const steps = fc.array(fc.tuple(fc.nat(), fc.boolean()), { maxLength: 80, size: "max" });
  fc.assert(
    fc.property(notifications, steps, fc.integer({ min: 1, max: 8 }), (conditions, script, concurrency) => {
      const { queue, take, end } = queueOf(concurrency, conditions);
      const unsent = new Set(conditions.keys());
      const sending: number[] = [];
      for (let now = 0; unsent.size > 0 && now < 10_000_000; now += 700) {
        for (const serial of take(now)) {
          const shares = (other: number) =>
            conditions[other]!.some((each) => conditions[serial]!.includes(each));
          expect([...unsent].find(shares)).toBe(serial);
          expect(sending).not.toContain(serial);
          expect(sending.push(serial)).toBeLessThanOrEqual(concurrency);
        }
        if (sending.length === 0) continue;
        const [which, fails] = script.pop() ?? [0, false];
        const [serial] = sending.splice(which % sending.length, 1);
        end(serial!, fails ? RETRY : DELIVERED, now);
        if (!fails) unsent.delete(serial!);
      }
      expect([unsent.size, queue.size]).toEqual([0, 0]);
    }),
    { seed: 3, numRuns: 100 },
  );
});

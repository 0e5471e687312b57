import { expect, test } from "@jest/globals";
import { Problems } from "./senders.ts";

test("problems of two sources add up, under the later detail", () => {
  const [kernel, queue] = [new Problems<string>(), new Problems<string>()];
  kernel.add("drops", 1, "in the kernel", 5);
  queue.add("drops", 2, "in the queue", 2);
  queue.add("full", 3, "no room");
  expect(kernel.plus(queue.all)).toEqual({
    drops: { count: 7, at: 2, detail: "in the queue" },
    full: { count: 1, at: 3, detail: "no room" },
  });
});

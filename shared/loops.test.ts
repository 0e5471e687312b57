import { expect, test } from "@jest/globals";
import { createLogger } from "./log.ts";
import { Background, cached, persist } from "./loops.ts";

const log = createLogger({ level: "silent" });

test("persist tries until it works", async () => {
  let tries = 0;
  const attempt = async () => (++tries < 3 ? Promise.reject(new Error("not yet")) : "done");
  expect(await persist({ what: "try", log, signal: new AbortController().signal }, attempt)).toBe("done");
  expect(tries).toBe(3);
});

test("stopping waits for the pass that is running, and does not wait out the pause", async () => {
  const background = new Background(log);
  const pass = Promise.withResolvers<void>();
  const events: string[] = [];
  background.repeat("work", 3_600_000, () => pass.promise.then(() => void events.push("pass")));
  const stopped = background.stop().then(() => events.push("stopped"));
  setImmediate(pass.resolve);
  await stopped;
  expect(events).toEqual(["pass", "stopped"]);
});

test("cached shares an answer, and forgets a failure", async () => {
  let loads = 0;
  const read = cached(3_600_000, async () => (++loads === 1 ? Promise.reject(new Error("down")) : loads));
  await expect(read()).rejects.toThrow("down");
  expect(await Promise.all([read(), read()])).toEqual([2, 2]);
  expect(await read()).toBe(2);
});

import { expect, test } from "@jest/globals";
import { createLogger } from "../../shared/log.ts";
import { releaseFeed } from "./plugins.ts";

test("approvals that a poller has stopped following are not sent, even while their service is away", async () => {
  let isAway = false;
  const rpc = async () => {
    if (isAway) throw new Error("no node runs the plugins service");
    return [{ tenant: "acme", edition: "1", key: "k", releases: [] }];
  };
  const feed = releaseFeed({
    rpc: rpc as any,
    log: createLogger({ level: "error" }),
    onNotice: () => undefined,
  });
  feed.start();
  async function join() {
    const [frames, ended] = [[] as object[], new AbortController()];
    await feed.serve({
      peer: { tenant: "acme" } as any,
      signal: ended.signal,
      send: (frame) => void frames.push(frame),
    });
    return { frames, leave: () => ended.abort() };
  }

  const first = await join();
  isAway = true;
  const second = await join();
  expect(second.frames).toEqual([{ type: "plugins", key: "k", releases: [] }]);
  first.leave();
  second.leave();
  expect((await join()).frames).toEqual([]);
  await feed.stop();
});

import { expect, test } from "@jest/globals";
import { createLogger } from "../../shared/log.ts";
import { builtInProfiles } from "../../shared/snmp-profiles.ts";
import { profileFeed } from "./profiles.ts";

test("while discovery is away an agent gets the last known profiles, or else the built-in ones", async () => {
  let isAway = false;
  const rpc = async () => {
    if (isAway) throw new Error("no node runs the discovery service");
    return [{ tenant: "known", edition: "1", profiles: [{ name: "own" }] }];
  };
  const profiles = profileFeed({
    rpc: rpc as any,
    log: createLogger({ level: "error" }),
    onNotice: () => undefined,
  });
  profiles.start();
  async function namesBeforeItsJobs(tenant: string) {
    const [frames, ended] = [[] as any[], new AbortController()];
    await profiles.serve({
      peer: { tenant } as any,
      signal: ended.signal,
      send: (frame) => void frames.push(frame),
    });
    ended.abort();
    return frames.at(-1).profiles.map(({ name }: any) => name);
  }

  const builtIn = builtInProfiles().map(({ name }) => name);
  expect(await namesBeforeItsJobs("known")).toEqual(["own", ...builtIn]);
  isAway = true;
  expect(await namesBeforeItsJobs("known")).toEqual(["own", ...builtIn]);
  expect(await namesBeforeItsJobs("other")).toEqual(builtIn);
  await profiles.stop();
});

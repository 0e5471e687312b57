import { expect, test } from "@jest/globals";
import { range } from "../../../shared/collections.ts";
import type { Api } from "../../support/api.ts";
import { resultsAfter, statusBecomes } from "../../support/results.ts";
import {
  WATCHFUL,
  eventually,
  expectPreviewsToAgree,
  inbox,
  newAgent,
  pagedTenant,
  pages,
  restartedAt,
  retire,
  rows,
  statesBecome,
  target,
  up,
} from "./world.ts";

/** The no_data rule's window, and time for it to be evaluated. */
const SILENCE_MS = 12_000;
/** No silence counts until a check has had its slot since the start, and 15 s more. */
const SETTLED_MS = 19_000;

async function site(slug: string, ofChecks: object) {
  const api = await pagedTenant(slug);
  const [east, west] = await Promise.all([newAgent(api, "east"), newAgent(api, "west")]);
  const checks = range(20).map((index) => target.check(`c${index}`, { interval: "2s", ...ofChecks }));
  await api.post("/api/apply", { checks, alert_rules: WATCHFUL });
  await statusBecomes(api, "c0", "OK");
  await statesBecome(api, "log_name:agent state:online", ["online", "online"]);
  return { api, east, west };
}

/** Until the no_data rule has had every reason to fire. */
function longSilence(api: Api, since: number): Promise<unknown> {
  const after = Math.max(since + SILENCE_MS, restartedAt + SETTLED_MS);
  return resultsAfter(api, "c0", after, 1, ({ missed }) => missed === "no_agent");
}

const resultsFlow = (api: Api) => resultsAfter(api, "c0", Date.now(), 2, ({ status }) => status === "OK");

test.concurrent("a lost agent with checks of its own is one alert and one recovery", async () => {
  const { api, west } = await site("one-lost", { agent: "west" });
  // Frozen, it says no goodbye, as when a cable is cut.
  west.command.signal("SIGSTOP");
  await Promise.all([inbox.gets("one-lost", 1), longSilence(api, Date.now())]);
  west.command.signal("SIGCONT");
  await Promise.all([inbox.gets("one-lost", 2), resultsFlow(api)]);

  expect(pages("one-lost")).toEqual(["firing Agent west is offline", "resolved Agent west is offline"]);
  await statesBecome(api, "log_name:agent name:west", ["enrolled", "online", "offline", "online"]);
  await statesBecome(api, "log_name:partition", ["online"]);
  await expectPreviewsToAgree(api, WATCHFUL, "10m");

  await retire(api);
  await api.ok("DELETE", "/api/agents/east");
  await statesBecome(api, "log_name:agent name:east", ["enrolled", "online", "deleted"]);
});

test.concurrent(
  "a partition whose agents all go, and return one by one, is one alert and one recovery",
  async () => {
    const { api, east, west } = await site("all-lost", {});
    for (const agent of [east, west]) agent.command.signal("SIGSTOP");
    await Promise.all([inbox.gets("all-lost", 1), longSilence(api, Date.now())]);
    east.command.signal("SIGCONT");
    await inbox.gets("all-lost", 2);
    west.command.signal("SIGCONT");
    await resultsFlow(api);

    const title = "Partition default has no agent online";
    expect(pages("all-lost")).toEqual([`firing ${title}`, `resolved ${title}`]);
    await statesBecome(api, "log_name:agent name:west", ["enrolled", "online", "offline", "online"]);
    await statesBecome(api, "log_name:partition", ["online", "offline", "online"]);
    await expectPreviewsToAgree(api, WATCHFUL, "10m");
    await retire(api);
  },
);

test.concurrent("checks in a partition that never had an agent are one alert, until one comes", async () => {
  const api = await pagedTenant("unserved");
  const checks = range(20).map((index) => target.check(`c${index}`, { interval: "2s" }));
  await api.post("/api/apply", {
    checks: [...checks, target.check("resting", { paused: true })],
    alert_rules: WATCHFUL,
  });
  await inbox.gets("unserved", 1);
  await eventually("the alert to count them all", async () =>
    expect((await api.list("/api/alerts"))[0].description).toMatch(
      /^No result from 20 of 20 checks: c0, c1, /,
    ),
  );
  await newAgent(api, "first");
  await inbox.gets("unserved", 2);
  const title = "No data from checks of partition default";
  expect(pages("unserved")).toEqual([`firing ${title}`, `resolved ${title}`]);
  await retire(api);
});

// Not concurrent, so it comes after the others and has little left to wait for.
test("the restart paged nobody, and left the default rules as they were edited", async () => {
  await resultsAfter(up.api, "a", restartedAt + SETTLED_MS);
  expect(await up.api.list("/api/alerts")).toEqual([]);
  expect(await rows(up.api, "in:events state:(offline,down,failing)")).toEqual([]);
  expect(await up.api.list("/api/alert-rules")).toMatchObject([
    { name: "agent-lost", for: "0s", last_error: null },
    { name: "check-down", fallback: true },
    { name: "collector-dropping", last_error: null },
    { name: "silent", last_error: null },
  ]);
});

import { afterAll, beforeAll } from "@jest/globals";
import { Api } from "../../support/api.ts";
import { freshEngines, type FreshEngines } from "../../support/engines.ts";
import { Command } from "../../support/process.ts";
import { nodeSettings, startAgent } from "../../support/rookery.ts";
import { waitFor } from "../../support/wait.ts";
import { startInbox, type Inbox } from "../../support/webhook-inbox.ts";

export const KEY = "k".repeat(32);
export let engines: FreshEngines;
export let admin: Api;
export let inbox: Inbox;
export let node: Command;
export const cleanUps: (() => unknown)[] = [];

beforeAll(async () => {
  [engines, inbox] = await Promise.all([freshEngines(), startInbox()]);
  node = new Command(["node"], { ...nodeSettings(engines, KEY), ROOKERY_EGRESS_ALLOW: "127.0.0.1/32" });
  await node.prints(/is ready/);
  admin = new Api(/http:\/\/[\d.:]+/.exec(node.stdout)![0]).withKey(KEY);
});

afterAll(async () => {
  await Promise.all([...cleanUps.map((cleanUp) => cleanUp()), node.stop("SIGKILL"), inbox.close()]);
  await engines.drop();
});

export async function newAgent(api: Api, name: string, env = {}) {
  const agent = await startAgent(api, name, "default", env);
  cleanUps.push(agent.stop);
  return agent;
}

export async function publish(api: Api, zip: Buffer, grant?: object) {
  const { plugin, version } = await api.post("/api/plugins", zip);
  return api.post(`/api/plugins/${plugin}/versions/${version}/approve`, { grant });
}

export const check = (name: string, plugin: string, more: object = {}) => ({
  name,
  type: "plugin",
  plugin,
  interval: "2s",
  ...more,
});

/** Waits until the newest result of a check has a summary that matches, and gives it with its report. */
export function says(api: Api, name: string, summary: RegExp): Promise<any> {
  return waitFor(`${name} to say ${summary}`, async () => {
    const [newest] = await api.list(`/api/checks/${name}/results?limit=1&runs=all&reports=true`);
    if (!summary.test(newest?.summary)) throw new Error(JSON.stringify(newest));
    return newest;
  });
}

export const rows = async (api: Api, query: string): Promise<any[]> =>
  (await api.post("/api/query", { query })).results;

import { afterAll, beforeAll } from "@jest/globals";
import { serveApi, type Api as Simulated } from "../../../cli/simulator/apis/api-server.ts";
import type { IpamData } from "../../../cli/simulator/apis/ipam-data.ts";
import { netboxApi } from "../../../cli/simulator/apis/netbox.ts";
import type { Api } from "../../support/api.ts";
import { freshEngines, type FreshEngines } from "../../support/engines.ts";
import { rowsOf } from "../../support/lab.ts";
import type { Command } from "../../support/process.ts";
import { startAgent, startWholeNode } from "../../support/rookery.ts";
import { SecretSearch } from "../../support/secrets/search.ts";
import { waitFor } from "../../support/wait.ts";

export const KEY = "k".repeat(32);
export const TOKEN = "nbt_lookupkey000.secret0of0the0integration0000000000000000";
export let engines: FreshEngines;
export let admin: Api;
export let node: Command;
export const search = new SecretSearch();
export const cleanUps: (() => unknown)[] = [];

beforeAll(async () => {
  engines = await freshEngines();
  ({ node, admin } = await startWholeNode(engines, KEY, { ROOKERY_LOG_LEVEL: "debug" }));
  await search.watch(engines, admin);
});

afterAll(async () => {
  await Promise.all([...cleanUps.map((cleanUp) => cleanUp()), node.stop("SIGKILL")]);
  await engines.drop();
});

export async function newAgent(api: Api, name: string, partition = "default") {
  const agent = await startAgent(api, name, partition, { ROOKERY_LOG_LEVEL: "debug" });
  cleanUps.push(agent.stop);
  return agent;
}

/** With one agent, and the credential `token`. */
export async function newSite(slug: string) {
  const api = await admin.newTenant(slug);
  await api.post("/api/credentials", { name: "token", type: "token", token: TOKEN });
  return { api, agent: await newAgent(api, "edge") };
}

export async function serve(simulated: Simulated) {
  const server = await serveApi(simulated);
  cleanUps.push(server.close);
  return server;
}

/** It runs only on demand. */
export function integrate(api: Api, name: string, type: string, url: string, more: object = {}) {
  return api.post("/api/integrations", { name, type, url, credential: "token", paused: true, ...more });
}

export async function newNetbox(api: Api, given: Omit<IpamData, "token">, more: object = {}, name = "ipam") {
  const data: IpamData = { token: TOKEN, ...given };
  const server = await serve(netboxApi(data));
  await integrate(api, name, "netbox", server.url, more);
  return { data, server };
}

export function ended(api: Api, { id }: { id: string }): Promise<any> {
  return waitFor("the run to end", async () => {
    const run = await api.get(`/api/integration-runs/${id}`);
    return run.finished_at && run;
  });
}

export const sync = async (api: Api, name = "ipam") =>
  ended(api, await api.post(`/api/integrations/${name}/run`));

/** Each as `hostname@ip`, in the order of their addresses. */
export async function named(api: Api, filters = ""): Promise<string[]> {
  return (await rowsOf(api, `in:devices ${filters} sort:ip:asc`)).map(
    ({ hostname, ip }) => `${hostname ?? ""}@${ip}`,
  );
}

export const host = (id: number, more: object = {}) => ({
  id,
  name: `sw${id}`,
  ip: `192.0.2.${id}/24`,
  ...more,
});

import { afterAll, beforeAll } from "@jest/globals";
import type { Options } from "../../../cli/simulator/proxmox/cluster.ts";
import type { Api } from "../../support/api.ts";
import { freshEngines, type FreshEngines } from "../../support/engines.ts";
import type { Command } from "../../support/process.ts";
import { sampleCluster, serveCluster } from "../../support/proxmox.ts";
import { startAgent, startWholeNode } from "../../support/rookery.ts";
import { SecretSearch } from "../../support/secrets/search.ts";
import { waitFor } from "../../support/wait.ts";

export const KEY = "k".repeat(32);
export const BASE = "/api/virtualization";
export let engines: FreshEngines;
let node: Command;
export let admin: Api;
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

/** A tenant with an agent and a cluster. Its integrations are paused, so each reading is one that the test asks for. */
export async function world(tenant: string, prefix: string, options: Partial<Options> = {}) {
  const api = await admin.newTenant(tenant);
  const { cluster, clock } = sampleCluster(prefix, options);
  const [served, agent] = await Promise.all([
    serveCluster(cluster),
    startAgent(api, "agent", "default", { ROOKERY_LOG_LEVEL: "debug" }),
  ]);
  cleanUps.push(served.close, agent.stop);
  await api.post("/api/credentials", { name: "pve", type: "token", token: cluster.token });
  const rows = async (query: string): Promise<any[]> => (await api.post("/api/query", { query })).results;
  const direct = (name = "pve1") => ({ url: served.urlOf(name), credential: "pve" });
  const save = (name: string, more: object) =>
    api.ok("PUT", `/api/integrations/${name}`, {
      type: "proxmox",
      paused: true,
      fingerprints: served.fingerprints,
      ...more,
    });
  const run = async (name = "pve") => {
    const { id } = await api.post(`/api/integrations/${name}/run`);
    return waitFor("the run", async () => {
      const found = await api.get(`/api/integration-runs/${id}`);
      return found.finished_at && found;
    });
  };
  const devices = async () =>
    (await rows("in:devices source:proxmox sort:hostname:asc")).map(
      ({ hostname, ip, uid }) => `${hostname} ${ip} ${uid}`,
    );
  const guest = async (name: string) => (await api.list(`${BASE}/guests?search=${name}`))[0];
  return { api, cluster, clock, served, rows, direct, save, run, devices, guest };
}

import { afterAll, beforeAll } from "@jest/globals";
import { SERVICE_NAMES } from "../../../shared/contracts/catalogue.ts";
import { Api } from "../../support/api.ts";
import { freshEngines, type FreshEngines } from "../../support/engines.ts";
import { Command } from "../../support/process.ts";
import { nodeSettings, startAgent } from "../../support/rookery.ts";
import { SecretSearch } from "../../support/secrets/search.ts";
import { waitFor } from "../../support/wait.ts";

export const KEY = "k".repeat(32);
export const PROVIDER_KEY = "sk-key0of0the0model0provider00000000";
const ENV = { ROOKERY_LOG_LEVEL: "debug", ROOKERY_EGRESS_ALLOW: "127.0.0.0/8,::1/128" };

export let engines: FreshEngines;
export let admin: Api;
/** Every service but `assistant`, which has two replicas of its own. So each call to it crosses the bus. */
export let node: Command;
export let replicas: Command[];
export const search = new SecretSearch();
export const cleanUps: (() => unknown)[] = [];

function startNode(services: readonly string[]): Command {
  return new Command(["node", "--services", services.join()], { ...nodeSettings(engines, KEY), ...ENV });
}

beforeAll(async () => {
  engines = await freshEngines();
  node = startNode(SERVICE_NAMES.filter((name) => name !== "assistant"));
  replicas = [startNode(["assistant"]), startNode(["assistant"])];
  await Promise.all([node, ...replicas].map((each) => each.prints(/is ready/)));
  admin = new Api(/http:\/\/[\d.:]+/.exec(node.stdout)![0]).withKey(KEY);
  await waitFor("the nodes to know each other", () => admin.get("/api/assistant"));
  await search.watch(engines, admin);
});

afterAll(async () => {
  await Promise.all([
    ...cleanUps.map((cleanUp) => cleanUp()),
    ...[node, ...replicas].map((each) => each.stop("SIGKILL")),
  ]);
  await engines.drop();
});

export async function newAgent(api: Api, name = "edge", partition = "default") {
  const agent = await startAgent(api, name, partition, { ROOKERY_LOG_LEVEL: "debug" });
  cleanUps.push(agent.stop);
  return agent;
}

/** An admin's client in a new tenant whose assistant is on, with the credential `model`. */
export async function newTenantWith(slug: string, settings: object): Promise<Api> {
  const api = await admin.newTenant(slug);
  await api.post("/api/apply", {
    credentials: [{ name: "model", type: "token", token: PROVIDER_KEY }],
    assistant: { enabled: true, provider: "openai", model: "some-model", credential: "model", ...settings },
  });
  return api;
}

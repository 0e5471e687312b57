import { expect } from "@jest/globals";
import { NodeMeter } from "../../shared/cluster/meter.ts";
import { enqueueNotifications, type Message } from "../../shared/notifications.ts";
import { SERVICE_NAMES } from "../../shared/contracts/catalogue.ts";
import { Database } from "../../shared/postgres/database.ts";
import { Api } from "./api.ts";
import { freshEngines } from "./engines.ts";
import { Command } from "./process.ts";
import { nodeSettings } from "./rookery.ts";
import { waitFor } from "./wait.ts";

const KEY = "k".repeat(32);
const OTHERS = SERVICE_NAMES.filter((name) => name !== "notifier").join();

export type ChannelCluster = Awaited<ReturnType<typeof startChannelCluster>>;

/** Waits until the answer matches, and gives it. */
export const becomes = (api: Api, path: string, want: any) =>
  waitFor(
    `${path} to match`,
    async () => {
      const body = await api.get(path);
      expect(body.results ?? body).toMatchObject(want);
      return body.results ?? body;
    },
    90_000,
  );

/** A cluster whose notifier is a process of its own, and may call 127.0.0.1 but no other loopback address. */
export async function startChannelCluster() {
  const engines = await freshEngines();
  const db = new Database(engines.postgresUrl, { meter: new NodeMeter("test").for("test"), name: "test" });
  const nodes: Command[] = [];
  async function startNode(services: string): Promise<Command> {
    const node = new Command(["node", "--services", services], {
      ...nodeSettings(engines, KEY),
      ROOKERY_EGRESS_ALLOW: "127.0.0.1/32",
      ROOKERY_LOG_LEVEL: "debug",
    });
    nodes.push(node);
    await node.prints(/is ready/);
    return node;
  }

  const [core, first] = await Promise.all([startNode(OTHERS), startNode("notifier")]);
  let notifier = first;
  const admin = new Api(/api on (http[^\s,]+)/.exec(core.stdout)![1]!).withKey(KEY);
  await waitFor("the notifier to answer", () => admin.get("/api/channels"));

  return {
    admin,
    db,
    async tenantWith(slug: string, ...channels: object[]): Promise<Api> {
      const api = await admin.newTenant(slug);
      await api.post("/api/apply", { channels });
      return api;
    },
    logs: () => nodes.map(({ stdout, stderr }) => stdout + stderr).join(""),
    killNotifier: () => notifier.stop("SIGKILL"),
    async startNotifier() {
      notifier = await startNode("notifier");
    },
    /** Fills the outbox as the evaluator does, but with no notice: the notifier must find it by itself. */
    enqueue: (tenant: string, channel: string, messages: Message[]) =>
      db.asSystem((tx) =>
        enqueueNotifications(
          tx,
          tenant,
          messages.map((message) => ({ channel, message })),
        ),
      ),
    async stop() {
      await Promise.all([db.close(), ...nodes.map((node) => node.stop("SIGKILL"))]);
      await engines.drop();
    },
  };
}

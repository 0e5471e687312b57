import { expect, test } from "@jest/globals";
import { hostNode } from "../../../cli/host-node.ts";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { runErrand } from "../../../shared/contracts/errands.ts";
import { createLogger } from "../../../shared/log.ts";
import { NODE_NEEDS, readSettings, requireSettings } from "../../../shared/settings.ts";
import { nodeSettings } from "../../support/rookery.ts";
import { waitFor } from "../../support/wait.ts";
import { admin, engines, KEY, newSite, serve, TOKEN } from "./world.ts";

/** No service asks for an agent outside the partition, so this joins the cluster as a node that has none. */
async function asPeer(work: (rpc: Rpc) => Promise<void>): Promise<void> {
  const encryptionKey = nodeSettings(engines, KEY).ROOKERY_ENCRYPTION_KEY;
  const { natsUrl, postgresUrl, clickhouseUrl } = engines;
  const given = readSettings({ natsUrl, postgresUrl, clickhouseUrl, encryptionKey, nodeId: "peer" });
  const stops: (() => unknown)[] = [];
  const lifetime = {
    log: createLogger({ level: "silent" }),
    signal: new AbortController().signal,
    onStop: (step: () => unknown) => void stops.unshift(step),
  };
  try {
    const settings = requireSettings(given, NODE_NEEDS, "");
    await work((await hostNode(settings, [], { showAdminPassword: () => undefined }, lifetime)).rpc);
  } finally {
    for (const stop of stops) await stop();
  }
}

test.concurrent(
  "the poller gives an agent no call, and no secret, for a target of another partition or tenant",
  async () => {
    const [{ api }, server] = [await newSite("parted"), await serve(() => ({ body: {} }))];
    await api.post("/api/partitions", { name: "branch" });
    const other = await admin.newTenant("agentless");
    await other.post("/api/credentials", { name: "token", type: "token", token: TOKEN });
    const errand = {
      ...{ type: "api", url: server.url, auth: "bearer", tls: { verify: true } },
      ...{ request_timeout_ms: 30_000, requests: [{ get: "/" }] },
    };
    await asPeer(async (rpc) => {
      const call = (tenant: string, partition: string) =>
        rpc(runErrand, {
          tenant,
          partition,
          agent: "edge",
          errand,
          timeout_ms: 60_000,
          credentials: ["token"],
        });
      await waitFor("a call in its own partition", () => call("parted", "default"));
      expect(server.calls.splice(0)).toMatchObject([{ headers: { authorization: `Bearer ${TOKEN}` } }]);

      await expect(call("parted", "branch")).rejects.toMatchObject({
        code: "forbidden",
        message: "the agent edge is not in the partition branch",
      });
      await expect(call("agentless", "default")).rejects.toThrow("the agent edge is not connected");
      expect(server.calls).toEqual([]);
    });
  },
);

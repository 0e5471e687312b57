import { randomBytes } from "node:crypto";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { readFile, readdir } from "node:fs/promises";
import { join } from "node:path";
import { zstdCompressSync } from "node:zlib";
import { expect, test } from "@jest/globals";
import { FlowDecoder } from "../../../agent/collectors/flows/decoder.ts";
import { Uplink } from "../../../agent/uplink.ts";
import { readIdentity } from "../../../agent/identity.ts";
import { recordsIn } from "../../../agent/spool/records.ts";
import { ipfix, netflow5, type Template } from "../../../cli/simulator/flows/netflow.ts";
import { range, sum } from "../../../shared/collections.ts";
import { encodeShipment } from "../../../shared/shipments.ts";
import type { Api } from "../../support/api.ts";
import { exporterAt, flowPort, hasUnread } from "../../support/flows.ts";
import { rowsBecome, rowsOf } from "../../support/lab.ts";
import { Command } from "../../support/process.ts";
import { startRelay } from "../../support/relay.ts";
import { startAgent } from "../../support/rookery.ts";
import { waitFor } from "../../support/wait.ts";
import type { Site } from "../flows.test.ts";

const BYTES: Template = { id: 256, fields: [[1, 4]] };
const NOISE: Template = {
  id: 257,
  fields: [
    [27, 16],
    [28, 16],
  ],
};

async function spooled(dataDir: string): Promise<number> {
  const directory = join(dataDir, "spool-flows");
  const names = await readdir(directory);
  const files = await Promise.all(names.map((name) => readFile(join(directory, name))));
  const records = files.flatMap((file) => [...recordsIn(file)]);
  return sum(records.map(({ items }) => items));
}

export function deliveryTests(site: Site): void {
  const bytesBecome = (api: Api, bytes: number[]) =>
    rowsBecome(api, "in:flows sort:bytes_total:asc", (rows) =>
      expect(rows.map((row) => row.bytes_total)).toEqual(bytes),
    );

  async function remote(slug: string, env: object = {}) {
    const { api } = site.up;
    const { urls } = (await readIdentity(join(site.up.dataDir, "agents/local")))!;
    const [own, uplink] = await Promise.all([api.newTenant(slug), startRelay(urls[0]!)]);
    const settings = { ROOKERY_AGENT_URL: uplink.url, ROOKERY_FLOW_LISTEN: "127.0.0.1:0", ...env };
    const agent = await startAgent(own, "far", "default", settings);
    const port = await flowPort(own, "far");
    const close = () => agent.stop().then(uplink.close);
    return { api: own, uplink, agent, settings, port, close, send: await exporterAt("127.0.0.1", port) };
  }

  test.concurrent(
    "flows and templates outlast a cut uplink and a killed agent, with their true times",
    async () => {
      const { api, uplink, agent, settings, port, send, close } = await remote("cut");
      await send(ipfix([BYTES, [BYTES, [1]]]));
      await bytesBecome(api, [1]);
      uplink.cut();
      await send(ipfix([[BYTES, [2], [3]]]));
      await waitFor("the spool", async () => (await spooled(agent.dataDir)) >= 2);
      await waitFor("the templates", () => readFile(join(agent.dataDir, "flow-templates.json")));
      await agent.command.stop("SIGKILL");
      const killedAt = Date.now();

      const again = new Command(["agent", "run", "--data-dir", agent.dataDir], {
        ...settings,
        ROOKERY_FLOW_LISTEN: `127.0.0.1:${port}`,
      });
      uplink.mend();
      await again.prints(/is connected/);
      await send(ipfix([[BYTES, [4]]]));
      const rows = await bytesBecome(api, [1, 2, 3, 4]);
      expect(rows.map(({ time }) => Date.parse(time) < killedAt)).toEqual([true, true, true, false]);
      await again.stop();
      await close();
    },
  );

  test.concurrent("what a full spool drops is counted to the flow, and raises an alert", async () => {
    const { api, uplink, agent, port, send, close } = await remote("full", { ROOKERY_SPOOL_LIMIT_MB: "1" });
    await send(ipfix([NOISE]));
    uplink.cut();
    const DATAGRAMS = 24;
    for (const index of range(DATAGRAMS)) {
      await send(ipfix([[{ ...NOISE, fields: [[27, 64_000]] }, [randomBytes(64_000)]]]));
      // No more at once than the smallest buffer of a kernel holds.
      if (index % 2 === 1) await waitFor("the agent to read", async () => !(await hasUnread(port)));
    }
    await waitFor("a drop", () => agent.command.stderr.includes("the spool is full"));
    uplink.mend();

    await waitFor("every flow to be stored or counted", async () => {
      const [{ stored }] = await rowsOf(api, "in:flows stats:count() as stored");
      const [{ problems }] = await api.list("/api/collectors?collector=flows");
      expect(problems).toMatchObject([{ code: "spool_full", count: DATAGRAMS * 2000 - stored }]);
      return stored > 0;
    });
    await rowsBecome(api, "in:alerts rule:collector-dropping status:firing", (rows) =>
      expect(rows).toHaveLength(1),
    );
    await close();
  });

  test.concurrent(
    "a shipment counts once, a broken one harms no other, and a deleted agent ships nothing",
    async () => {
      const api = await site.up.api.newTenant("played");
      const agent = await startAgent(api, "played");
      const identity = (await readIdentity(agent.dataDir))!;
      const uplink = new Uplink(() => ({ ...identity }), undefined);
      uplink.open(identity.urls[0]!);
      const shipment = (sequence: number, payload: Uint8Array, run = "0".repeat(16)) =>
        encodeShipment({ run, sequence, items: 1 }, zstdCompressSync(payload));
      const block = (bytes: number, at = Date.now()) => {
        let made!: Uint8Array;
        const decoder = new FlowDecoder((payload) => (made = payload));
        decoder.take(netflow5([{ src: "10.0.0.1", dst: "10.0.0.2", bytes }]), "192.0.2.1", 1, at);
        decoder.rows.flush();
        return made;
      };
      const ship = (...shipments: Buffer[]) => uplink.post("/collected/flows", Buffer.concat(shipments));

      await ship(shipment(1, block(1)), shipment(2, block(2)), shipment(1, block(1)));
      await bytesBecome(api, [1, 2]);
      await ship(
        shipment(2, block(2)),
        shipment(3, block(9).subarray(0, -8)),
        shipment(4, Buffer.alloc(2e6)),
      );
      await ship(shipment(5, block(3, 0)), shipment(1, block(4, Date.UTC(2090, 0)), "1".repeat(16)));
      const rows = await bytesBecome(api, [1, 2, 3, 4]);
      expect(rows.map(({ time }) => Math.round((Date.now() - Date.parse(time)) / 86_400_000))).toEqual([
        0, 0, 30, 0,
      ]);
      await expect(ship(shipment(6, block(5)).subarray(0, -1))).rejects.toThrow("whole shipments");

      const reused: boolean[] = [];
      const note = ({ request }: any) =>
        request.path === "/collected/flows" && reused.push(request.reusedSocket);
      await ship();
      subscribe("http.client.response.finish", note);
      await ship();
      unsubscribe("http.client.response.finish", note);
      expect(reused).toEqual([true]);

      await api.ok("DELETE", "/api/agents/played");
      await agent.command.exited;
      await expect(ship(shipment(6, block(5)))).rejects.toThrow("was deleted");
      uplink.close();
      await agent.stop();
    },
  );
}

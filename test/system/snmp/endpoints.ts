import { expect, test } from "@jest/globals";
import { savedUrl } from "../../../cli/embedded/engines.ts";
import { cable } from "../../../cli/simulator/switch.ts";
import { tidy } from "../../../services/inventory/network/tidy.ts";
import { NodeMeter } from "../../../shared/cluster/meter.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { Database } from "../../../shared/postgres/database.ts";
import { rowsBecome, rowsOf } from "../../support/lab.ts";
import { waitFor } from "../../support/wait.ts";
import type { Site } from "../snmp.test.ts";

const [LAPTOP, PRINTER, SILENT, TWIN] = [
  "3c:22:fb:00:00:01",
  "00:00:5e:00:53:02",
  "00:00:5e:00:53:03",
  "00:00:5e:00:53:04",
];

export function endpointTests(site: Site): void {
  const { lab } = site;

  test.concurrent(
    "an endpoint is found behind the uplinks, and followed as it moves and changes",
    async () => {
      const api = await lab.tenant(site.up, "endpoints");
      const core = await lab.serve("127.53.0.1", { name: "core", family: "junos" });
      const east = await lab.serve("127.53.0.2", { name: "east", family: "ios" });
      const west = await lab.serve("127.53.0.3", { name: "west", family: "eos" });
      cable(core, 1, east, 8, "lldp");
      const laptop = (port: number) => ({ mac: LAPTOP, port, vlan: 20 });
      // Nothing announces the cable to west. It shows by the MACs that each end has learnt.
      const [toWest, toCore] = [
        { mac: west.state.mac, port: 2 },
        { mac: core.state.mac, port: 8 },
      ];
      const printer = { ip: "10.0.0.9", mac: PRINTER };
      core.change({
        fdb: [laptop(1), toWest, { mac: PRINTER, port: 2 }],
        arp: [{ ip: "10.0.0.5", mac: LAPTOP }, printer],
      });
      east.change({ fdb: [laptop(3), { mac: SILENT, port: 5 }] });
      west.change({ fdb: [laptop(8), toCore, { mac: PRINTER, port: 4 }] });
      await api.ok("PUT", "/api/watchlist/3C22.FB00.0001", { note: "lost" });
      await api.post("/api/apply", { devices: [1, 2, 3].map((host) => lab.device(`127.53.0.${host}`)) });

      const isAt = (mac: string, want: object) =>
        rowsBecome(api, `in:endpoints mac:${mac}`, (rows) => expect(rows).toMatchObject([want]));
      await isAt(LAPTOP, {
        ip: "10.0.0.5",
        switch: "east",
        port: "Gi1/0/3",
        vlan: 20,
        vendor: "Apple, Inc.",
        watched: true,
      });
      await isAt(PRINTER, { switch: "west", port: "Ethernet4", findings: ["unclassified"] });
      await isAt(SILENT, { findings: ["no_address", "unclassified"] });
      await rowsBecome(api, `in:fdb_entries mac:${LAPTOP} is_uplink:true`, (rows) =>
        expect(rows).toHaveLength(2),
      );
      const settled = (await api.list(`/api/endpoints/${LAPTOP}/timeline`)).length;

      // A table that cannot be read keeps its rows.
      east.faults = { errorAt: "1.0.8802.1.1.2.1.4" };
      await waitFor(
        "the fault",
        async () => (await api.get("/api/devices/east")).poll_problems[0].table === "lldp",
      );
      expect(await rowsOf(api, "in:neighbors device_name:east")).toMatchObject([{ sys_name: "core" }]);
      east.faults = {};

      east.change({ fdb: [laptop(4)] });
      await isAt(LAPTOP, { port: "Gi1/0/4" });
      await isAt(SILENT, { is_present: false, port: "Gi1/0/5", findings: [] });
      east.change({ fdb: [laptop(8)] });
      west.change({ fdb: [laptop(2), toCore] });
      await isAt(LAPTOP, { switch: "west" });
      core.change({ arp: [{ ip: "10.0.0.6", mac: LAPTOP }, printer] });
      await isAt(LAPTOP, { ip: "10.0.0.6" });
      await api.post("/api/devices", { ip: "10.0.0.6", mac: LAPTOP, hostname: "old-name", type: "Laptop" });
      await api.ok("PATCH", "/api/devices/10.0.0.6", { hostname: "new-name" });

      const timeline = (await api.list(`/api/endpoints/${LAPTOP}/timeline`)).reverse();
      expect(timeline[0].change).toBe("appeared");
      expect(timeline.slice(settled).map(({ change, message }) => `${change}: ${message}`)).toEqual([
        "moved_port: moved from east Gi1/0/3 (VLAN 20) to east Gi1/0/4 (VLAN 20)",
        "moved_switch: moved from east Gi1/0/4 (VLAN 20) to west Ethernet2 (VLAN 20)",
        "ip_changed: changed its address from 10.0.0.5 to 10.0.0.6",
        "learnt: is named old-name",
        "hostname_changed: changed its name from old-name to new-name",
      ]);
      await rowsBecome(api, `in:events log_name:endpoint severity:High sort:time:asc`, (rows) =>
        expect(rows.map(({ state }) => state)).toEqual([
          "appeared",
          "moved_port",
          "moved_switch",
          "ip_changed",
          "hostname_changed",
        ]),
      );

      east.change({ fdb: [laptop(6)], arp: [{ ip: "10.0.0.9", mac: TWIN }] });
      await isAt(LAPTOP, { findings: ["several_switches"] });
      await rowsBecome(api, "in:endpoints findings:address_conflict", (rows) =>
        expect(rows.map(({ mac }) => mac)).toEqual([PRINTER, TWIN]),
      );
      expect((await api.get("/api/endpoint-summary")).findings).toMatchObject({
        address_conflict: 2,
        several_switches: 1,
        stale: 0,
      });
      expect((await api.list("/api/endpoints?search=3c22.fb")).map(({ mac }) => mac)).toEqual([LAPTOP]);

      await api.ok("DELETE", "/api/devices/east");
      await waitFor(
        "the findings to clear",
        async () => (await api.get("/api/endpoint-summary")).findings.address_conflict === 0,
      );
      expect(await api.get(`/api/endpoints/${LAPTOP}`)).toMatchObject({ switch: "west", findings: [] });
      expect(await rowsOf(site.up.api, "in:endpoints")).toEqual([]);
      await api.post("/api/apply?prune=true", { devices: [] });
    },
  );

  test.concurrent(
    "endpoints that have gone turn stale, and are then forgotten unless they are watched",
    async () => {
      const api = await lab.tenant(site.up, "stale");
      const fdb = [LAPTOP, PRINTER, SILENT].map((mac, at) => ({ mac, port: at + 1 }));
      const access = await lab.serve("127.59.0.1", { name: "access", fdb });
      await api.ok("PUT", `/api/watchlist/${LAPTOP}`, {});
      await api.post("/api/devices", lab.device("127.59.0.1"));
      await rowsBecome(api, "in:endpoints has:port", (rows) => expect(rows).toHaveLength(3));
      access.change({ fdb: fdb.slice(2) });
      await rowsBecome(api, "in:endpoints is_present:false", (rows) => expect(rows).toHaveLength(2));

      const db = new Database((await savedUrl(site.up.dataDir, "postgres"))!, {
        meter: new NodeMeter("test").for("test"),
        name: "test",
      });
      const macs = async (filter: string) =>
        (await rowsOf(api, `in:endpoints ${filter} sort:mac:asc`)).map(({ mac }) => mac);
      await db.inTenant("stale", (tx) =>
        tx.run("UPDATE endpoints SET seen_at = now() - interval '8 days' WHERE NOT is_present"),
      );
      expect(await macs("findings:stale")).toEqual([PRINTER, LAPTOP]);
      await db.inTenant("stale", (tx) => tidy(tx, "stale", durationMs("9d")));
      expect(await macs("has:port")).toEqual([PRINTER, SILENT, LAPTOP]);
      await db.inTenant("stale", (tx) => tidy(tx, "stale", durationMs("7d")));
      expect(await macs("has:port")).toEqual([SILENT, LAPTOP]);
      await Promise.all([db.close(), api.ok("DELETE", "/api/devices/access")]);
    },
  );
}

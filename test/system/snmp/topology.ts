import { expect, test } from "@jest/globals";
import { cable } from "../../../cli/simulator/switch.ts";
import { rowsBecome, rowsOf } from "../../support/lab.ts";
import { waitFor } from "../../support/wait.ts";
import type { Site } from "../snmp.test.ts";

export function topologyTests(site: Site): void {
  const { lab } = site;

  test.concurrent(
    "a dead switch is one alert that lists what is behind it; a device with another path has its own",
    async () => {
      const api = await lab.tenant(site.up, "topology");
      const names = ["core", "left", "right", "access", "closet", "both"];
      const [core, left, right, access, closet, both] = await Promise.all(
        names.map((name, at) =>
          lab.serve(`127.54.0.${at + 1}`, {
            name,
            family: at % 2 ? "ios" : "nxos",
            rates: { out_octets: 12_500_000 },
          }),
        ),
      );
      cable(core!, 1, left!, 1);
      cable(core!, 1, left!, 1, "cdp");
      cable(core!, 2, right!, 1);
      cable(left!, 2, access!, 1, "cdp");
      cable(access!, 2, closet!, 1);
      cable(left!, 3, both!, 1);
      cable(right!, 3, both!, 2);
      const stranger = {
        port: 8,
        chassisId: "00:00:5e:00:53:77",
        portId: "eth0",
        name: "isp",
        address: "127.55.0.1",
      };
      core!.change({ neighbors: [...core!.state.neighbors, stranger] });
      await api.post("/api/apply", {
        devices: names.map((_, at) =>
          lab.device(`127.54.0.${at + 1}`, { interval: "2s", tables_interval: "4s" }),
        ),
        channels: [site.inbox.channel("topology")],
        alert_rules: [{ name: "down", type: "check_status", channels: ["ops"] }],
      });

      await waitFor("the map", async () => {
        const { nodes, links } = await api.get("/api/topology");
        const label = (id: string) => nodes.find((node) => node.id === id).label;
        expect(
          links.map(({ source, target }) => [label(source), label(target)].sort().join("-")).sort(),
        ).toEqual([
          "access-closet",
          "access-left",
          "both-left",
          "both-right",
          "core-isp",
          "core-left",
          "core-right",
        ]);
        for (const link of links)
          expect(link).toMatchObject({ is_up: true, utilization_percent: expect.closeTo(10, -1) });
        return true;
      });
      expect(await api.list("/api/discovery-suggestions")).toMatchObject([
        { ip: "127.55.0.1", sys_name: "isp", seen_by: ["core"] },
      ]);
      await rowsBecome(api, "in:links", (rows) => expect(rows).toHaveLength(12));

      for (const device of [left, access, closet, both]) device!.faults.silent = true;
      // As a real switch does, it forgets the neighbour that has gone silent.
      core!.change({ neighbors: core!.state.neighbors.filter(({ name }) => name !== "left") });
      await site.inbox.gets("topology", 2);
      const alerts = await rowsBecome(api, "in:alerts rule:down status:suppressed", (rows) =>
        expect(rows).toHaveLength(2),
      );
      expect(alerts.map(({ cause }) => cause)).toEqual(["snmp-poll@127.54.0.2", "snmp-poll@127.54.0.2"]);
      expect(JSON.stringify(site.inbox.bodies("topology"))).toContain(
        "Unreachable behind it: access, closet",
      );
      expect(await rowsOf(api, "in:alerts status:firing sort:title")).toMatchObject([
        { title: "left (snmp-poll@127.54.0.2) is CRITICAL, with 2 devices behind it" },
        { title: "both (snmp-poll@127.54.0.6) is CRITICAL" },
      ]);

      for (const device of [left, access, closet, both]) device!.faults.silent = false;
      expect((await site.inbox.gets("topology", 4)).sort()).toEqual(
        ["firing", "resolved"].flatMap((status) =>
          [2, 6].map((host) => `${status} snmp-poll@127.54.0.${host}`),
        ),
      );
      await api.post("/api/apply?prune=true", { devices: [] });
    },
  );
}

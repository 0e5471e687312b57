import { expect, test } from "@jest/globals";
import { rowsBecome, rowsOf } from "../../support/lab.ts";
import { resultsAfter, statusBecomes } from "../../support/results.ts";
import { waitFor } from "../../support/wait.ts";
import type { Site } from "../snmp.test.ts";

const MEGABIT = 125_000;
const SLOW = { tables_interval: "1d" };

export function pollingTests(site: Site): void {
  const { lab } = site;

  test.concurrent(
    "rates hold across agents, wraps, clearing, a reboot and renumbering, and alert",
    async () => {
      const api = await lab.tenant(site.up, "rates", ["east", "west"]);
      const rates = {
        in_octets: 80 * MEGABIT,
        out_octets: 8 * MEGABIT,
        in_unicast: 10_000,
        out_unicast: 1000,
      };
      const ports = [{ name: "wide", alias: "uplink" }, { name: "narrow", wide: false }, { name: "huge" }];
      const device = await lab.serve("127.51.0.1", {
        name: "core",
        family: "ios",
        ports,
        rates,
        cpuPercent: 23,
        uptimeSeconds: 2 ** 32 / 100 - 6,
      });
      device.port(2).setCounters({ in_octets: 2 ** 32 - 6 * rates.in_octets });
      device.port(3).setCounters({ in_octets: 2n ** 62n });
      await api.post("/api/apply", {
        devices: [lab.device("127.51.0.1", SLOW, { tags: { role: "core" } })],
        channels: [site.inbox.channel("rates")],
        alert_rules: [
          {
            name: "full",
            type: "interface",
            match: "if_alias:uplink tags.role:core",
            metric: "utilization_percent",
            above: 50,
            clear: 20,
            channels: ["ops"],
          },
        ],
      });

      const SAMPLES = "in:interface_metrics sort:timestamp:asc";
      const moreSamples = async (count: number) => {
        const since = new Date().toISOString();
        await rowsBecome(api, `${SAMPLES} has:in_bps timestamp:>${since}`, (rows) =>
          expect(rows.length).toBeGreaterThanOrEqual(3 * count),
        );
      };
      await moreSamples(1);
      await waitFor(
        "the wraps",
        () => device.uptimeTicks < 2 ** 31 && Number(device.port(2).read(0)) > 2 ** 32,
      );
      await moreSamples(3);
      expect(await rowsOf(api, "in:devices")).toMatchObject([
        {
          hostname: "core",
          vendor_name: "cisco",
          os: { name: "ios" },
          cpu_percent: 23,
          memory_percent: 40,
          is_available: true,
        },
      ]);
      for (const upset of [
        () => device.clearCounters(),
        () => device.reboot(),
        () => device.renumber(({ number }) => 10 - number),
      ]) {
        upset();
        await moreSamples(2);
      }

      const samples = await rowsOf(api, SAMPLES);
      const measured = samples.filter(({ in_bps }) => in_bps !== null);
      // The simulator reads its uptime and its counters at two moments, which a busy machine draws apart.
      for (const { in_bps, out_bps } of measured)
        expect([in_bps / 80e6, out_bps / 8e6]).toEqual([expect.closeTo(1, 0), expect.closeTo(1, 0)]);
      expect(
        measured.map(({ in_bps }) => in_bps).sort((a, b) => a - b)[measured.length >> 1] / 80e6,
      ).toBeCloseTo(1, 1);
      expect(new Set(measured.map(({ agent_id }) => agent_id))).toEqual(new Set(["east", "west"]));
      await rowsBecome(api, "in:interfaces latest:true sort:if_index:asc", (rows) =>
        expect(rows).toMatchObject(
          [7, 8, 9].map((if_index, at) => ({
            if_index,
            if_name: ports[2 - at]!.name,
            speed_bps: 1e9,
            if_oper_status: 1,
          })),
        ),
      );

      const { uid } = await api.get("/api/devices/core");
      for (const range of ["5m", "90d"]) {
        const { points } = await api.get(
          `/api/devices/${uid}/interface-history?interface=wide&range=${range}`,
        );
        expect(points.findLast(({ in_bps }) => in_bps).in_bps / 80e6).toBeCloseTo(1, 0);
      }
      const raw = await rowsOf(
        api,
        `in:snmp uid:${uid} metric_name:(ifHCInOctets,ifInOctets) time:last_5m stats:"count() as n by interface_uid, metric_name"`,
      );
      expect(raw.map((row) => `${row.interface_uid} ${row.metric_name}`).sort()).toEqual([
        "huge ifHCInOctets",
        "narrow ifInOctets",
        "wide ifHCInOctets",
      ]);
      expect(
        await rowsOf(api, "in:snmp target_device_ip:127.51.0.1 metric_name:cpu_percent latest:true"),
      ).toMatchObject([{ value: 23 }]);

      device.port(1).setRates({ in_octets: 700 * MEGABIT });
      await site.inbox.gets("rates", 1);
      expect(site.inbox.bodies("rates")[0].alerts[0].labels).toMatchObject({
        alertname: "full",
        device: "core",
        interface: "wide",
      });
      device.port(1).setRates({ in_octets: MEGABIT });
      device.port(2).up = false;
      expect(await site.inbox.gets("rates", 2)).toEqual(["firing default", "resolved default"]);
      await rowsBecome(api, "in:events log_name:interface", (rows) =>
        expect(rows).toMatchObject([{ message: "interface narrow of 127.51.0.1 is down" }]),
      );

      expect(await api.get("/api/prometheus/targets?port=9100&match=tags.role:core")).toMatchObject([
        {
          targets: ["127.51.0.1:9100"],
          labels: { __meta_rookery_hostname: "core", __meta_rookery_tag_role: "core" },
        },
      ]);
      const scraped = await api.get("/api/prometheus/metrics");
      expect(scraped).toContain(
        'rookery_device_cpu_percent{device="core",ip="127.51.0.1",partition="default"} 23\n',
      );
      expect(scraped).toMatch(/^rookery_interface_up\{.*interface="narrow"\} 0$/m);
      await api.ok("DELETE", "/api/devices/core");
    },
  );

  test.concurrent(
    "a device that is down is asked less often, counts as down meanwhile, and is found again",
    async () => {
      const api = await lab.tenant(site.up, "backoff");
      const device = await lab.serve("127.52.0.1", { name: "gone", faults: { silent: true } });
      await api.post("/api/devices", lab.device("127.52.0.1", SLOW));
      const POLL = "snmp-poll@127.52.0.1";
      await statusBecomes(api, POLL, "CRITICAL");
      const [skipped] = await resultsAfter(api, POLL, 0, 1, ({ missed }) => missed === "backoff");
      expect(skipped).toMatchObject({ status: "CRITICAL", agent_id: null });

      device.faults.silent = false;
      await statusBecomes(api, POLL, "OK");
      await rowsBecome(api, "in:interfaces", (rows) => expect(rows).toHaveLength(8));

      expect((await api.send("DELETE", `/api/checks/${POLL}`)).body.error).toContain(
        "is the poll of a device",
      );
      expect((await api.get("/api/export")).checks ?? []).toEqual([]);
      expect((await api.send("DELETE", "/api/credentials/lab")).body.error).toContain(
        "still used by devices",
      );
      await api.ok("PATCH", "/api/devices/gone", { snmp: null });
      await waitFor("its poll to go", async () => (await api.list("/api/checks")).length === 0);
      expect((await api.send("PATCH", "/api/devices/gone", { snmp: { port: 1161 } })).body.error).toContain(
        "snmp.credential",
      );
    },
  );
}

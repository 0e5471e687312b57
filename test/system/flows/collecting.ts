import { rename, writeFile } from "node:fs/promises";
import { expect, test } from "@jest/globals";
import { mmdb } from "../../../cli/simulator/flows/mmdb.ts";
import { ipfix, netflow5, type Template } from "../../../cli/simulator/flows/netflow.ts";
import { flowSample, frameOf, headerRecord, sflow } from "../../../cli/simulator/flows/sflow.ts";
import { exporterAt, flowPort } from "../../support/flows.ts";
import { CREDENTIAL, Lab, rowsBecome, rowsOf } from "../../support/lab.ts";
import { waitFor } from "../../support/wait.ts";
import type { Site } from "../flows.test.ts";

const WEB = { src: "10.1.0.7", dst: "203.0.113.9", srcPort: 50_000, dstPort: 443, bytes: 1500, packets: 2 };

export function collectingTests(site: Site): void {
  const stored = (filter: string, count: number) =>
    rowsBecome(site.up.api, `in:flows ${filter} sort:time:asc`, (rows) => expect(rows).toHaveLength(count));

  test.concurrent(
    "a flow is named from the inventory, the databases and its ports, and these follow changes",
    async () => {
      const { api } = site.up;
      const lab = new Lab();
      await lab.serve("127.60.0.1", { name: "edge", ports: [{ name: "lan" }, { name: "wan" }] });
      const devices = [lab.device("127.60.0.1", { interval: "1h" }), { ip: WEB.src, hostname: "laptop" }];
      await api.post("/api/apply", { credentials: [CREDENTIAL], devices });
      const [lan, wan] = await rowsBecome(api, "in:interfaces has:speed_bps sort:if_index:asc", (rows) =>
        expect(rows).toHaveLength(2),
      );
      await lab.close();

      const send = await exporterAt("127.60.0.1", site.port);
      const time = Date.UTC(2020, 0, 1);
      const flow = {
        ...WEB,
        inIf: lan.if_index,
        outIf: wan.if_index,
        tcpFlags: 0x12,
        first: 1000,
        last: 3000,
      };
      await send(
        netflow5([flow, { ...WEB, src: "203.0.113.200", dst: WEB.src, srcAs: 64_999 }], {
          time,
          uptime: 3000,
          sampling: 10,
        }),
      );
      const [out, back] = await stored("source_address:127.60.0.1", 2);
      const laptop = await api.get("/api/devices/laptop");
      expect(out).toMatchObject({
        ...{
          src_endpoint_ip: WEB.src,
          src_ip: WEB.src,
          src_hostname: "laptop",
          src_device_id: laptop.uid,
          src_country_iso2: null,
        },
        ...{
          dst_ip: WEB.dst,
          dst_port: 443,
          dst_country_iso2: "NZ",
          dst_as_number: 64_500,
          dst_as_name: 'Example "Transit"',
        },
        ...{
          exporter_name: "edge",
          exporter_id: lan.device_id,
          in_if_name: "lan",
          out_if_name: "wan",
          out_if_speed_bps: 1e9,
        },
        ...{
          app: "https",
          protocol_name: "tcp",
          direction: "egress",
          tcp_flags_labels: ["SYN", "ACK"],
          flow_source: "netflow5",
        },
        ...{
          bytes_total: 15_000,
          bytes_sampled: 1500,
          packets_total: 20,
          packets_sampled: 2,
          sampling_rate: 10,
          bytes_in: 0,
        },
        ...{
          start_time: "2019-12-31T23:59:58.000Z",
          end_time: "2020-01-01T00:00:00.000Z",
          next_hop: null,
          src_mac: null,
        },
        ...{ partition: "default", agent_id: "local" },
      });
      expect(Math.abs(Date.parse(out.time) - Date.now())).toBeLessThan(60_000);
      expect(back).toMatchObject({
        direction: "ingress",
        src_country_iso2: null,
        src_as_number: 64_999,
        src_as_name: null,
      });
      for (const filter of [
        `device_id:${laptop.uid}`,
        `device_id:${lan.device_id}`,
        "exporter:edge protocol:TCP",
      ])
        expect(await rowsOf(api, `in:flows source_address:127.60.0.1 ${filter}`)).toHaveLength(2);
      expect(
        await rowsOf(api, "in:flows source_address:127.60.0.1 dst_country:nz tcp_flags_labels:syn"),
      ).toHaveLength(1);

      await writeFile(
        `${site.countries}.new`,
        mmdb([
          { cidr: "203.0.113.0/24", country: "AU" },
          { cidr: "2001:db8:f::/48", country: "DE" },
        ]),
      );
      await rename(`${site.countries}.new`, site.countries);
      const exporters = [{ name: "border", address: "127.60.0.1", sampling_rate: 1000 }];
      await api.post("/api/apply", {
        partitions: [{ name: "default", networks: ["10.0.0.0/8", "203.0.113.8/30"] }],
        flow_exporters: exporters,
      });
      await send(netflow5([WEB], { sequence: 9, sampling: 10 }));
      expect((await stored("source_address:127.60.0.1", 3))[2]).toMatchObject({
        ...{
          dst_country_iso2: "AU",
          direction: "bidirectional",
          exporter_name: "border",
          bytes_total: 1_500_000,
        },
      });
      expect(
        (await api.send("POST", "/api/flow-exporters", { ...exporters[0], name: "twin" })).body.error,
      ).toContain('"border" has it already');

      await send(Buffer.from("not a flow"));
      await waitFor("its problems", async () => {
        const [sender] = await api.list("/api/senders?collector=flows&search=127.60.0.1");
        expect(sender).toMatchObject({
          protocols: ["netflow5"],
          messages: 3,
          items: 3,
          sampling_rates: [10],
        });
        expect(sender.problems.map(({ code }) => code).sort()).toEqual([
          "bad_message",
          "sequence_gap",
          "wrong_clock",
        ]);
        return true;
      });
      for (const path of ["/api/senders", "/api/collectors"]) {
        expect(await api.list(`${path}?partition=default`)).not.toEqual([]);
        expect(await api.list(`${path}?partition=elsewhere`)).toEqual([]);
      }
      expect(await rowsOf(api, "in:senders address:127.60.0.1 problems.bad_message:1")).toHaveLength(1);
      expect(await rowsOf(await api.newTenant("nosy"), "in:flows")).toEqual([]);
    },
  );

  test.concurrent("flows come over IPv6 and from GoFlow2, one writer after another", async () => {
    const send = await exporterAt("::1", await flowPort(site.up.api, "local", 1));
    const flow = {
      src: "2001:db8:f::1",
      dst: "fd00::2",
      srcPort: 53,
      dstPort: 40_000,
      protocol: 17,
      bytes: 100,
    };
    const biflow: Template = {
      id: 256,
      fields: [
        [27, 16],
        [1, 4],
        [1, 4, 29_305],
      ],
    };
    await send(sflow("192.0.2.44", [flowSample({ rate: 512 }, headerRecord(frameOf(flow), 118))]));
    await send(ipfix([[biflow, [flow.src, 10, 900]]]), ipfix([biflow]));
    expect(await stored("source_address:::1", 2)).toMatchObject([
      {
        sampler_address: "192.0.2.44",
        src_ip: flow.src,
        src_country_iso2: "DE",
        app: "dns",
        bytes_total: 118 * 512,
        src_mac: "00:00:5e:00:53:01",
      },
      { sampler_address: "::1", dst_ip: null, bytes_out: 10, bytes_in: 900, bytes_total: 910 },
    ]);

    for (const bytes of [1, 2]) {
      await writeFile(
        site.pipe,
        JSON.stringify({ type: "SFLOW_5", sampler_address: "192.0.2.45", bytes, sampling_rate: 10 }),
      );
      expect((await stored("sampler_address:192.0.2.45", bytes)).at(-1)).toMatchObject({
        bytes_total: 10 * bytes,
      });
    }
  });

  test.concurrent("Prometheus gets counters that add up, and a rule alerts on a flow query", async () => {
    const { api } = site.up;
    const match = "source_address:127.61.0.1";
    const query = `in:flows ${match} time:last_5m stats:"sum(bytes_total) as bytes by src_ip"`;
    await expect(
      api.post("/api/apply", {
        flow_metrics: [{ name: "no", labels: ["app"], match: "direction:outbound" }],
      }),
    ).rejects.toThrow("direction is never");
    await api.post("/api/apply", {
      flow_metrics: [
        { name: "talkers", labels: ["src_ip", "dst_cidr:24"], match, min_bps: 1000, max_age: "1s" },
      ],
      channels: [site.inbox.channel("flows")],
      alert_rules: [
        { name: "heavy", type: "query", query, value: "bytes", above: 1e8, every: "1s", channels: ["ops"] },
      ],
    });
    const scraped = async () => {
      const samples = (await api.get("/api/prometheus/flows")).matchAll(
        /^rookery_flows_talkers_(\w*?)_?bytes_total(\S*) (\d+)$/gm,
      );
      return Object.fromEntries(
        [...samples].map(([, part, labels, value]) => [part || labels, Number(value)]),
      );
    };
    const send = await exporterAt("127.61.0.1", site.port);
    await send(
      netflow5([
        { ...WEB, bytes: 2e8 },
        { ...WEB, dst: "203.0.113.10", bytes: 5 },
        { ...WEB, src: "10.1.0.8", bytes: 40 },
      ]),
    );
    await stored(match, 3);
    const HEAVY = '{src_ip="10.1.0.7",dst_cidr="203.0.113.0/24"}';
    const first = await waitFor("the counters", async () => {
      const all = await Promise.all([scraped(), scraped()]);
      return all.find((each) => each.all > 0);
    });
    expect(first).toEqual({ [HEAVY]: 2e8 + 5, untracked: 40, expired: 0, all: 2e8 + 45 });
    await waitFor("the series to age", async () => !(HEAVY in (await scraped())));
    expect(await scraped()).toEqual({ untracked: 40, expired: 2e8 + 5, all: 2e8 + 45 });

    await site.inbox.gets("flows", 1);
    expect(site.inbox.bodies("flows")[0].alerts).toMatchObject([
      { labels: { alertname: "heavy", src_endpoint_ip: WEB.src } },
    ]);
    for (const [spec, error] of [
      [{ labels: ["src_iq"] }, "labels: `src_iq`: no such field"],
      [{ labels: ["device_id"] }, "several values"],
      [{ labels: ["app"], match: "time:last_1h" }, "match: takes only filters"],
    ] as const)
      expect((await api.send("POST", "/api/flow-metrics", { name: "wrong", ...spec })).body.error).toContain(
        error,
      );
  });
}

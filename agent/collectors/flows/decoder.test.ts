import { describe, expect, test } from "@jest/globals";
import { packed } from "../../../cli/simulator/flows/bytes.ts";
import {
  VARIABLE,
  ipfix,
  netflow5,
  netflow9,
  type Field,
  type Template,
} from "../../../cli/simulator/flows/netflow.ts";
import { frameOf } from "../../../cli/simulator/flows/sflow.ts";
import { NOW, decoding } from "../../../test/support/flows.ts";

const WEB = { src: "198.51.100.7", dst: "203.0.113.9", srcPort: 50_000, dstPort: 443, bytes: 1500 };
const WEB6 = { ...WEB, src: "2001:db8::7", dst: "2001:db8::9" };
const TUPLE = { src_ip: WEB.src, dst_ip: WEB.dst, src_port: 50_000, dst_port: 443, protocol: 6 };
const BYTES: Template = { id: 256, fields: [[1, 4]] };
const at = { time: NOW };
const ntp = (ms: number) => packed(Math.floor(ms / 1000) + 2_208_988_800, ((ms % 1000) / 1000) * 2 ** 32);

describe("NetFlow v5", () => {
  test("gives every field, and takes the rate without the bits of its mode", () => {
    const flow = {
      ...WEB,
      packets: 3,
      tcpFlags: 0x12,
      inIf: 4,
      outIf: 5,
      srcAs: 64_500,
      dstAs: 64_501,
      first: 1000,
      last: 3500,
    };
    expect(decoding().send(netflow5([flow], { ...at, uptime: 4000, sampling: 0x4000 + 512 }))).toEqual([
      {
        ...TUPLE,
        ...{
          origin: "192.0.2.1 192.0.2.1 netflow5",
          time: NOW,
          end_time: NOW - 500,
          duration_ms: 2500,
          sampling_rate: 512,
        },
        ...{ bytes: 1500, packets: 3, tcp_flags: 0x12, in_if: 4, out_if: 5, src_as: 64_500, dst_as: 64_501 },
      },
    ]);
  });

  test.each([
    { name: "the header's uptime has rolled over", uptime: 200, first: 2 ** 32 - 1300, last: 2 ** 32 - 300 },
    { name: "it rolled over during the flow", uptime: 900, first: 2 ** 32 - 600, last: 400 },
  ])("times hold when $name", ({ uptime, first, last }) => {
    const flows = decoding().send(netflow5([{ ...WEB, first, last }], { ...at, uptime }));
    expect(flows).toMatchObject([{ end_time: NOW - 500, duration_ms: 1000 }]);
  });

  test("a wrong clock is shown, and does not move the time of arrival", () => {
    const { send, report } = decoding();
    expect(send(netflow5([WEB], { time: 86_400_000 }))).toMatchObject([{ time: NOW, end_time: 86_400_000 }]);
    expect(report().problems.wrong_clock.detail).toMatch(/^\d+d\w+ behind$/);
  });

  test("ICMP's type and code are no port", () => {
    const [flow] = decoding().send(netflow5([{ ...WEB, protocol: 1, dstPort: 0x0303 }], at));
    expect([flow.icmp, flow.src_port, flow.dst_port]).toEqual([0x0303, undefined, undefined]);
  });

  test("a gap in the sequence counts, but neither its rollover, a late datagram nor a restart", () => {
    const { send, report } = decoding();
    for (const sequence of [2 ** 32 - 2, 2 ** 32 - 1, 0, 8, 7, 9, 2 ** 31, 2 ** 31 + 1])
      send(netflow5([WEB], { ...at, sequence }));
    expect(report().problems).toEqual({ sequence_gap: { count: 1, at: NOW, detail: "7 flows missing" } });
  });
});

describe("a record of IPFIX", () => {
  const frame = frameOf(WEB, { vlans: [100, 200], labels: [16_001, 24_002] });
  test.each<{ name: string; record: [Field, any][]; want: object }>([
    {
      name: "reduced sizes",
      record: [
        [[1, 3], 70_000],
        [[2, 1], 9],
      ],
      want: { bytes: 70_000, packets: 9 },
    },
    { name: "a counter above 2^32", record: [[[1, 8], 2 ** 40 + 1]], want: { bytes: 2 ** 40 + 1 } },
    {
      name: "a counter marked as unknown",
      record: [
        [[1, 8], -1],
        [[2, 4], 1],
      ],
      want: { packets: 1 },
    },
    {
      name: "deltas beside totals",
      record: [
        [[85, 8], 999],
        [[1, 4], 0],
        [[2, 4], 2],
      ],
      want: { packets: 2 },
    },
    {
      name: "totals alone",
      record: [
        [[85, 8], 999],
        [[86, 8], 9],
      ],
      want: { bytes: 999, packets: 9 },
    },
    {
      name: "short and long fields of variable length",
      record: [
        [[96, VARIABLE], Buffer.from("dns")],
        [[94, VARIABLE], Buffer.alloc(300)],
        [[1, 4], 7],
      ],
      want: { bytes: 7 },
    },
    {
      name: "an enterprise's field with IANA's number",
      record: [
        [[1, 4, 9], 5],
        [[1, 4], 7],
      ],
      want: { bytes: 7 },
    },
    {
      name: "an address of the wrong length",
      record: [
        [[8, 6], 1],
        [[1, 4], 7],
      ],
      want: { bytes: 7 },
    },
    {
      name: "a biflow",
      record: [
        [[1, 4], 10],
        [[2, 4], 1],
        [[1, 4, 29_305], 900],
        [[2, 4, 29_305], 3],
      ],
      want: { bytes: 10, packets: 1, reverse_bytes: 900, reverse_packets: 3 },
    },
    {
      name: "a firewall's initiator, responder and NAT",
      record: [
        [[231, 4], 10],
        [[232, 4], 900],
        [[233, 1], 2],
        [[225, 4], "192.0.2.99"],
        [[227, 2], 1024],
        [[226, 4], "0.0.0.0"],
      ],
      want: {
        bytes: 10,
        reverse_bytes: 900,
        firewall_event: 2,
        nat_src_ip: "192.0.2.99",
        nat_src_port: 1024,
      },
    },
    {
      name: "IPv6 after an empty IPv4",
      record: [
        [[8, 4], "0.0.0.0"],
        [[27, 16], WEB6.src],
      ],
      want: { src_ip: WEB6.src },
    },
    {
      name: "IPv4 before an empty IPv6",
      record: [
        [[8, 4], WEB.src],
        [[27, 16], "::"],
      ],
      want: { src_ip: WEB.src },
    },
    {
      name: "milliseconds",
      record: [
        [[152, 8], NOW - 900],
        [[153, 8], NOW - 100],
      ],
      want: { end_time: NOW - 100, duration_ms: 800 },
    },
    {
      name: "seconds",
      record: [
        [[150, 4], NOW / 1000 - 5],
        [[151, 4], NOW / 1000 - 1],
      ],
      want: { end_time: NOW - 1000, duration_ms: 4000 },
    },
    {
      name: "NTP's times",
      record: [
        [[154, 8], ntp(NOW - 750)],
        [[155, 8], ntp(NOW - 250)],
      ],
      want: { end_time: NOW - 250, duration_ms: 500 },
    },
    {
      name: "times before the export",
      record: [
        [[158, 4], 9e5],
        [[159, 4], 2e5],
      ],
      want: { end_time: NOW - 200, duration_ms: 700 },
    },
    {
      name: "uptimes that have rolled over since the boot",
      record: [
        [[160, 8], NOW - 2 ** 32 - 5000],
        [[22, 4], 1000],
        [[21, 4], 4000],
      ],
      want: { end_time: NOW - 1000, duration_ms: 3000 },
    },
    {
      name: "uptimes without a boot",
      record: [
        [[22, 4], 1000],
        [[21, 4], 4000],
      ],
      want: { duration_ms: 3000 },
    },
    {
      name: "a frame with QinQ and MPLS",
      record: [
        [[312, 2], 1526],
        [[315, VARIABLE], frame],
      ],
      want: {
        ...TUPLE,
        bytes: 1526,
        packets: 1,
        vlan: 100,
        inner_vlan: 200,
        mpls_label: 16_001,
        src_mac: 0x5e005301,
        dst_mac: 0x5e005302,
      },
    },
    {
      name: "the start of an IPv6 packet",
      record: [[[313, 44], frameOf(WEB6).subarray(14, 58)]],
      want: { ...TUPLE, src_ip: WEB6.src, dst_ip: WEB6.dst, bytes: 1500, packets: 1 },
    },
  ])("with $name", ({ record, want }) => {
    const template = { id: 300, fields: record.map(([field]) => field) };
    const flows = decoding().send(ipfix([template, [template, record.map(([, value]) => value)]], at));
    expect(flows).toEqual([{ origin: "192.0.2.1 192.0.2.1 ipfix", time: NOW, end_time: NOW, ...want }]);
  });
});

describe.each([
  { version: "NetFlow v9", encode: netflow9 },
  { version: "IPFIX", encode: ipfix },
])("$version", ({ encode }) => {
  const PACKETS: Template = { id: 256, fields: [[2, 4]] };
  const options = (...fields: Field[]): Template => ({
    id: 257,
    scopes: 1,
    fields: [[encode === ipfix ? 149 : 1, 4], ...fields],
  });
  const ratesOf = (flows: any[]) => flows.map(({ sampling_rate }) => sampling_rate);

  test("templates are kept for each exporter, domain and port, and a new port takes the latest", () => {
    const { send } = decoding();
    send(encode([BYTES], at));
    send(encode([PACKETS], { ...at, domain: 1 }));
    send(encode([PACKETS], at), { from: "192.0.2.2" });
    send(encode([PACKETS], at), { port: 2001 });
    const data = (domain: number, from: object = {}) =>
      send(encode([[BYTES, [7]]], { ...at, domain }), from)[0];
    expect([data(0).bytes, data(1).packets, data(0, { from: "192.0.2.2" }).packets]).toEqual([7, 7, 7]);
    expect([data(0, { port: 2001 }).packets, data(0, { port: 2002 }).packets, data(2)]).toEqual([
      7,
      7,
      undefined,
    ]);
  });

  test("data waits for its template, and keeps its time of arrival", () => {
    const { send, problems } = decoding();
    expect(send(encode([[BYTES, [1], [2]]], at))).toEqual([]);
    const flows = send(encode([[BYTES, [3]], BYTES], { ...at, sequence: 1 }), { at: NOW + 60_000 });
    expect(flows.map(({ bytes, time }) => [bytes, time - NOW])).toEqual([
      [1, 0],
      [2, 0],
      [3, 60_000],
    ]);
    expect(problems()).toEqual({ missing_template: 1 });
  });

  test("data whose template never comes is dropped and counted", () => {
    const { send, problems } = decoding();
    send(encode([[BYTES, [1]]], at));
    expect(problems(undefined, NOW + 30 * 60_000)).toEqual({ missing_template: 1 });
    expect(problems(undefined, NOW + 32 * 60_000)).toEqual({ missing_template: 1, template_never_came: 1 });
    expect(send(encode([BYTES], at))).toEqual([]);
  });

  test("a template that is redefined within a datagram applies from there on", () => {
    const flows = decoding().send(encode([BYTES, [BYTES, [1]], PACKETS, [PACKETS, [2]]], at));
    expect(flows).toMatchObject([{ bytes: 1 }, { packets: 2 }]);
  });

  test.each<{ name: string; fields: Field[]; values: number[]; rate: number }>([
    { name: "an interval", fields: [[34, 4]], values: [100], rate: 100 },
    {
      name: "an interval and a space",
      fields: [
        [305, 4],
        [306, 4],
      ],
      values: [2, 18],
      rate: 10,
    },
    {
      name: "a size and a population",
      fields: [
        [309, 4],
        [310, 4],
      ],
      values: [1, 4096],
      rate: 4096,
    },
    { name: "a probability", fields: [[311, 4]], values: [0x3a83126f], rate: 1000 },
  ])("options with $name apply to flows before them in the datagram", ({ fields, values, rate }) => {
    const sampling = options(...fields);
    const flows = decoding().send(encode([BYTES, [BYTES, [1]], sampling, [sampling, [0, ...values]]], at));
    expect(ratesOf(flows)).toEqual([rate]);
  });

  test("options from another port apply, but not in another domain", () => {
    const { send } = decoding();
    const sampling = options([34, 4]);
    send(encode([sampling, [sampling, [0, 50]]], at), { port: 9 });
    const rates = [0, 1].flatMap((domain) => ratesOf(send(encode([BYTES, [BYTES, [1]]], { ...at, domain }))));
    expect(rates).toEqual([50, undefined]);
  });

  test("each flow has the rate of its sampler, or its own", () => {
    const { send, report } = decoding();
    const samplers = options([48, 1], [50, 4]);
    const flow: Template = {
      id: 256,
      fields: [
        [48, 2],
        [34, 4],
      ],
    };
    send(encode([samplers, [samplers, [0, 1, 2000], [0, 2, 4000]]], { ...at, domain: 9 }));
    const flows = send(encode([flow, [flow, [2, 0], [1, 0], [0, 0], [3, 0], [1, 64]]], at));
    expect(ratesOf(flows)).toEqual([4000, 2000, undefined, undefined, 64]);
    expect(report()).toMatchObject({
      sampling_rates: [64, 2000, 4000],
      templates: 2,
      problems: { unknown_sampler: { count: 1 } },
    });
  });

  test("a rate for one interface applies to that alone", () => {
    const sampling: Template = {
      id: 257,
      scopes: 1,
      fields: [
        [encode === ipfix ? 10 : 2, 4],
        [34, 4],
      ],
    };
    const flow: Template = { id: 256, fields: [[10, 4]] };
    expect(
      ratesOf(decoding().send(encode([sampling, [sampling, [7, 30]], flow, [flow, [7], [8]]], at))),
    ).toEqual([30, undefined]);
  });

  test("templates and rates outlast a restart", () => {
    const [before, after, sampling] = [decoding(), decoding(), options([34, 4])];
    before.send(encode([BYTES, sampling, [sampling, [0, 50]]], at));
    after.decoder.restore(JSON.parse(JSON.stringify(before.decoder.save(NOW))), NOW);
    expect(after.send(encode([[BYTES, [7]]], at), { port: 3000 })).toMatchObject([
      { bytes: 7, sampling_rate: 50 },
    ]);
    before.send(encode([BYTES, sampling, [sampling, [0, 50]]], at));
    expect(before.decoder.save(NOW)).toBeUndefined();
  });
});

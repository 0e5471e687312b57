import { describe, expect, test } from "@jest/globals";
import { packed } from "../../../cli/simulator/flows/bytes.ts";
import { flowSample, frameOf, headerRecord, sflow, structure } from "../../../cli/simulator/flows/sflow.ts";
import { NOW, decoding } from "../../../test/support/flows.ts";

const WEB = { src: "198.51.100.7", dst: "203.0.113.9", srcPort: 50_000, dstPort: 443, bytes: 1500 };
const TUPLE = { src_ip: WEB.src, dst_ip: WEB.dst, src_port: 50_000, dst_port: 443, protocol: 6 };

describe("sFlow", () => {
  const ORIGIN = {
    origin: "192.0.2.1 2001:db8::1 sflow5",
    time: NOW,
    end_time: NOW,
    packets: 1,
    sampling_rate: 1024,
  };

  test("a sample counts its frame's length, with what the router adds, and counters count nothing", () => {
    const gateway = structure(
      1003,
      packed(1, "192.0.2.254", 64_496, 64_500, 64_501, 1, 2, 2, 64_502, 64_503, 0, 100),
    );
    const router = structure(1002, packed(1, "192.0.2.254", 24, 16));
    const header = headerRecord(frameOf({ ...WEB, tcpFlags: 2 }, { vlans: [7] }), 1522);
    const sample = flowSample(
      { rate: 1024, inIf: 3, outIf: 0x80000002 },
      structure(4242, packed(1)),
      header,
      router,
      gateway,
    );
    expect(decoding().send(sflow("2001:db8::1", [structure(2, Buffer.alloc(20)), sample]))).toEqual([
      {
        ...{
          ...ORIGIN,
          ...TUPLE,
          bytes: 1522,
          in_if: 3,
          vlan: 7,
          tcp_flags: 2,
          src_mac: 0x5e005301,
          dst_mac: 0x5e005302,
        },
        ...{ next_hop: "192.0.2.254", src_mask: 24, dst_mask: 16, src_as: 64_500, dst_as: 64_503 },
      },
    ]);
  });

  test("a later fragment has no ports", () => {
    const frame = frameOf(WEB);
    frame.writeUInt16BE(185, 20);
    const [flow] = decoding().send(sflow("192.0.2.1", [flowSample({ rate: 1 }, headerRecord(frame, 1518))]));
    expect([flow.src_ip, flow.protocol, flow.src_port]).toEqual([WEB.src, 6, undefined]);
  });
});

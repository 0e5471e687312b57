import { expect, test } from "@jest/globals";
import * as bmp from "../../../cli/simulator/bmp.ts";
import { RECORDS } from "../../../shared/logs/records.ts";
import { HEARD, mutationsOf } from "../../../test/support/logs/mutations.ts";
import { BadMessage } from "./bytes.ts";
import { BmpSession } from "./session.ts";

const { attribute, ip, numbers, prefix, segment, update, peerUp, peerDown } = bmp;
const NET = "203.0.113.0/24";
const PATH = [
  attribute(1, [2]),
  attribute(2, segment(2, 4, 64501, 4_200_000_001), segment(1, 4, 64510, 64511)),
  attribute(3, ip("198.51.100.2")),
  attribute(4, numbers(4, 0)),
  attribute(5, numbers(4, 200)),
  attribute(8, numbers(2, 64501, 7)),
  attribute(32, numbers(4, 64501, 1, 2)),
];

function eventsOf(stream: Buffer, chunkBytes = stream.length) {
  const session = new BmpSession();
  const events = [];
  for (let start = 0; start < stream.length; start += chunkBytes)
    for (const message of session.split(stream.subarray(start, start + chunkBytes)))
      events.push(...session.read(message).events);
  return events;
}

// prettier-ignore
const STREAMS: [name: string, messages: Buffer[], last: object[]][] = [
  ["a peer comes up", [bmp.initiation("pe-1"), bmp.statistics(), peerUp()],
    [{ type: "peer_up", host: "pe-1", peer: "198.51.100.2", peer_asn: 64501, local_asn: 4_200_000_000, rib: "in_pre_policy", time: 1_700_000_000_250 }]],
  ["a peer shuts down", [peerDown(3, [6, 2])], [{ type: "peer_down", reason: "the peer sent administrative shutdown (6/2)" }]],
  ["the router times a peer out", [peerDown(1, [4, 0])], [{ reason: "the router sent hold timer expired (4/0)" }]],
  ["a peer hangs up", [peerDown(4)], [{ reason: "the peer closed the session" }]],
  ["IPv4", [update({ withdrawn: [prefix("0.0.0.0/0")], attributes: PATH, announced: [prefix("203.0.113.255/25")] })],
    [{ type: "route_withdraw", prefix: "0.0.0.0/0" },
     { type: "route_update", prefix: "203.0.113.128/25", next_hop: "198.51.100.2", origin: "incomplete", med: 0, local_pref: 200,
       as_path: ["64501", "4200000001", "{64510,64511}"], communities: ["64501:7", "64501:1:2"] }]],
  ["IPv6 after policy", [update({ attributes: [attribute(15, [0, 2, 1], prefix("2001:db8:1::/48")), attribute(14, [0, 2, 1, 32], ip("2001:db8::2"), ip("fe80::2"), [0], prefix("2001:db8:2::/47"))] }, { address: "2001:db8::2", flags: 0x40 })],
    [{ type: "route_withdraw", prefix: "2001:db8:1::/48", peer: "2001:db8::2", rib: "in_post_policy" }, { prefix: "2001:db8:2::/47", next_hop: "2001:db8::2" }]],
  ["AS numbers of two bytes", [update({ attributes: [attribute(2, segment(2, 2, 64501, 23456)), attribute(17, segment(2, 4, 4_200_000_001))], announced: [prefix(NET)] }, { flags: 0x20 })],
    [{ as_path: ["64501", "4200000001"] }]],
  ["ADD-PATH", [peerUp({}, [1, 3]), update({ announced: [prefix(NET, 9)] })], [{ prefix: NET, path_id: 9 }]],
  ["ADD-PATH that only goes outwards", [peerUp({}, [2, 1]), update({ announced: [prefix(NET), prefix(NET)] }), update({ announced: [prefix(NET, 9)] }, { flags: 0x10 })],
    [{ prefix: NET, path_id: undefined }, { path_id: 9, rib: "out_pre_policy" }]],
  ["ADD-PATH that the router leaves out", [peerUp({}, [3, 3]), update({ announced: [prefix(NET)] })], [{ prefix: NET, path_id: undefined }]],
  ["a VRF's local table", [update({ announced: [prefix(NET)] }, { type: 3, flags: 0x80, distinguisher: "0000fbf400000007" })],
    [{ rib: "local", peer: undefined, distinguisher: "64500:7" }]],
];

test.each(STREAMS)("BMP: %s", (_, messages, last) => {
  for (const size of [1, undefined])
    expect(eventsOf(Buffer.concat(messages), size).slice(-last.length)).toMatchObject(last);
});

test("the end of a table gives nothing, and another family is named", () => {
  expect(new BmpSession().read(update({})).events).toEqual([]);
  const vpn = update({ attributes: [attribute(15, [0, 1, 128, 0])] });
  expect(new BmpSession().read(vpn)).toEqual({ events: [], otherFamily: "1/128" });
});

test.each<[string, Buffer]>([
  ["it is not BMP of version 3", Buffer.from("GET / HTTP/1.1")],
  ["a message claims 4294967295 bytes", Buffer.from("03ffffffff00", "hex")],
  ["a message claims 0 bytes", Buffer.from("030000000000", "hex")],
  ["a prefix has 33 bits", update({ announced: [Buffer.of(33, 1, 2, 3, 4, 5)] })],
  ["the path attribute 2 is cut short", update({ attributes: [attribute(2, [2, 9, 0])] })],
])("refused: %s", (message, stream) => expect(() => eventsOf(stream)).toThrow(new BadMessage(message)));

test("a mutated stream gives records that the core takes, or a BadMessage", () => {
  let understood = 0;
  for (const stream of mutationsOf(
    STREAMS.map(([, messages]) => Buffer.concat(messages)),
    5000,
  )) {
    try {
      for (const event of eventsOf(stream))
        understood += Number(!!RECORDS.routes.parse({ ...event, ...HEARD }));
    } catch (error) {
      if (!(error instanceof BadMessage)) throw error;
    }
  }
  expect(understood).toBeGreaterThan(500);
});

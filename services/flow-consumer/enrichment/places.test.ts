import { expect, test } from "@jest/globals";
import ipaddr from "ipaddr.js";
import { Reader } from "mmdb-lib";
import { mmdb } from "../../../cli/simulator/flows/mmdb.ts";
import { range } from "../../../shared/collections.ts";
import { PlaceDatabase } from "./places.ts";
import { SearchTree } from "./search-tree.ts";

const NETWORKS = [
  "16.0.0.0/5",
  "198.51.0.0/16",
  "203.0.113.128/25",
  "203.0.113.7/32",
  "2001:db8:f::/48",
  "2001:db8::1/128",
];
const FILE = mmdb(NETWORKS.map((cidr, index) => ({ cidr, asn: index + 1 })));

function wordsOf(text: string): Int32Array {
  const address = ipaddr.parse(text.includes(":") ? text : `::ffff:${text}`);
  return new Int32Array(Uint8Array.from(address.toByteArray()).buffer);
}

/** The same database with smaller records, as most real ones have. */
function withRecordSize(bits: number): Buffer {
  const { nodeCount } = new Reader(FILE).metadata;
  const nodes = range(nodeCount).map((node) => {
    const whole = FILE.subarray(8 * node, 8 * node + 8);
    return bits === 32
      ? whole
      : Buffer.from([...whole.subarray(1, 4), ...(bits === 28 ? [0] : []), ...whole.subarray(5)]);
  });
  return Buffer.concat([...nodes, FILE.subarray(8 * nodeCount, -1), Buffer.of(bits)]);
}

test.each([24, 28, 32])("with records of %i bits, each address has its network's place", (bits) => {
  const wanted = {
    ...{
      "15.255.255.255": 0,
      "16.0.0.0": 1,
      "23.255.255.255": 1,
      "24.0.0.0": 0,
      "198.51.255.1": 2,
      "198.52.0.0": 0,
    },
    ...{ "203.0.113.127": 0, "203.0.113.128": 3, "203.0.113.7": 4, "203.0.113.6": 0 },
    ...{ "2001:db8:f:ffff::": 5, "2001:db8:10::": 0, "2001:db8::1": 6, "2001:db8::": 0, "::": 0 },
  };
  const database = new PlaceDatabase(withRecordSize(bits));
  const found = Object.keys(wanted).map((address) => [address, database.find(wordsOf(address), 0).asn]);
  expect(Object.fromEntries(found)).toEqual(wanted);
});

test("records of 28 bits take their highest four from the byte between them", () => {
  const shape = { ipVersion: 4, nodeCount: 1, recordSize: 28, nodeByteSize: 7 };
  const tree = new SearchTree(Buffer.from("111111ab222222", "hex"), shape);
  const leaves = ["1.0.0.0", "128.0.0.0", "8000::"].map((address) => tree.leafOf(wordsOf(address), 0));
  expect(leaves).toEqual([0xa111111, 0xb222222, 0]);
});

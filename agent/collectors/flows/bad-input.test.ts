import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { packed } from "../../../cli/simulator/flows/bytes.ts";
import {
  VARIABLE,
  ipfix,
  netflow5,
  netflow9,
  type Field,
  type Template,
} from "../../../cli/simulator/flows/netflow.ts";
import { flowSample, frameOf, headerRecord, sflow, structure } from "../../../cli/simulator/flows/sflow.ts";
import { range } from "../../../shared/collections.ts";
import { MAX_SENDERS } from "../../../shared/contracts/collector-problems.ts";
import { collectionReport } from "../../../shared/contracts/collectors.ts";
import { NOW, decoding } from "../../../test/support/flows.ts";

const WEB = { src: "2001:db8::7", dst: "2001:db8::9", srcPort: 50_000, dstPort: 443, bytes: 1500 };
const FRAME = frameOf(WEB, { vlans: [1, 2], labels: [3] });
const BYTES: Template = { id: 256, fields: [[1, 4]] };
const FRAMES: Template = {
  id: 300,
  fields: [
    [1, 8],
    [154, 8],
    [21, 4],
    [48, 1],
    [27, 16],
    [315, VARIABLE],
  ],
};
const OPTIONS: Template = {
  id: 301,
  scopes: 1,
  fields: [
    [2, 4],
    [48, 1],
    [305, 4],
    [306, 4],
    [311, 8],
    [160, 8],
  ],
};
const at = { time: NOW };
const sets = [
  FRAMES,
  OPTIONS,
  [OPTIONS, [1, 1, 1, 9]],
  [FRAMES, ...range(2).map(() => [1, 2, 3, 1, WEB.src, FRAME])],
] as const;
const gateway = structure(1003, packed(1, "192.0.2.254", 1, 2, 3, 1, 2, 2, 4, 5, 0, 100));

const VALID = [
  {
    name: "NetFlow v5",
    datagram: netflow5(
      range(2).map(() => ({ ...WEB, src: "192.0.2.7", dst: "192.0.2.9" })),
      at,
    ),
  },
  { name: "NetFlow v9", datagram: netflow9(sets, at) },
  { name: "IPFIX", datagram: ipfix(sets, at) },
  {
    name: "sFlow",
    datagram: sflow(
      "192.0.2.1",
      range(2).map(() => flowSample({ rate: 9 }, headerRecord(FRAME, 1526), gateway)),
    ),
  },
];

test.each(VALID)("$name that is cut off anywhere stores no flow", ({ name, datagram }) => {
  expect(decoding().send(datagram)).toHaveLength(2);
  const { send, problems } = decoding();
  expect(range(datagram.length).flatMap((length) => send(datagram.subarray(0, length)))).toEqual([]);
  // Version 9 has no length of its own, so between two sets, or in the zeros that begin one, it looks whole.
  expect(problems().bad_message).toBe(datagram.length - (name === "NetFlow v9" ? 8 : 0));
});

test.each(VALID)(
  "$name with any bytes changed is decoded or counted, and harms no other exporter",
  ({ datagram }) => {
    const { decoder, send, report } = decoding();
    send(netflow9([BYTES], at), { from: "192.0.2.2" });
    const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
    let stored = 0;
    fc.assert(
      fc.property(
        fc.array(fc.tuple(fc.nat(datagram.length - 1), byte), { minLength: 1, maxLength: 6 }),
        (changes) => {
          const changed = Buffer.from(datagram);
          for (const [place, value] of changes) changed[place] = value;
          decoder.take(changed, "192.0.2.1", 2000, NOW);
          const flows = send(netflow9([[BYTES, [7]]], at), { from: "192.0.2.2" });
          expect(flows.pop()).toEqual({
            origin: "192.0.2.2 192.0.2.2 netflow9",
            time: NOW,
            end_time: NOW,
            bytes: 7,
          });
          stored += flows.length;
        },
      ),
      { seed: 6, numRuns: 500 },
    );
    expect(report()).toMatchObject({ messages: 500, items: stored, problems: { bad_message: {} } });
    expect(
      collectionReport.safeParse({ run: "", collectors: [], senders: [report()] }).error,
    ).toBeUndefined();
  },
);

test.each<{ name: string; datagram: Buffer; detail: string }>([
  {
    name: "records of no length",
    datagram: ipfix([{ id: 256, fields: [[1, 0]] }], at),
    detail: "records of no length",
  },
  {
    name: "a set of no length",
    datagram: packed(netflow9([], at), [256, 2], [0, 2], 1),
    detail: "a set's length",
  },
  {
    name: "four billion samples",
    datagram: packed(5, 1, "192.0.2.1", 0, 0, 0, 2 ** 32 - 1),
    detail: "longer than what holds it",
  },
  {
    name: "a version that is unknown",
    datagram: packed([7, 2], Buffer.alloc(30)),
    detail: "is not NetFlow v5",
  },
  {
    name: "a record for each byte",
    datagram: ipfix(
      [{ id: 256, fields: [[4, 1]] }, [{ id: 256, fields: [[4, 9000]] }, [Buffer.alloc(9000, 6)]]],
      at,
    ),
    detail: "over 4096 flows",
  },
  {
    name: "a field that runs past its set, after a good record",
    datagram: ipfix(
      [
        { id: 256, fields: [[96, VARIABLE]] },
        [{ id: 256, fields: [[96, 4]] }, [packed([1, 1], [9, 1], [200, 1], [1, 1])], [1]],
      ],
      at,
    ),
    detail: "longer than its set",
  },
])("a datagram with $name is dropped whole", ({ datagram, detail }) => {
  const { send, report } = decoding();
  expect(send(datagram)).toEqual([]);
  expect(report().problems.bad_message.detail).toContain(detail);
});

test("an exporter that floods templates loses its own oldest", () => {
  const { send, report, problems } = decoding();
  send(ipfix([BYTES], at), { from: "192.0.2.2" });
  const fields = range(480).map((): Field => [1, 4]);
  for (const domain of range(150)) send(ipfix([{ id: 256, fields }], { ...at, domain }));
  expect([report().templates, problems().too_many_templates]).toEqual([96, 54]);
  expect(send(ipfix([[BYTES, [7]]], at), { from: "192.0.2.2" })).toHaveLength(1);
});

test("an exporter that floods data without templates loses its own oldest", () => {
  const { send, problems } = decoding();
  send(ipfix([[BYTES, [7]]], at), { from: "192.0.2.2" });
  const large = ipfix([[{ id: 256, fields: [[1, 65_000]] }, [Buffer.alloc(65_000, 1)]]], at);
  for (const index of range(5 * 300)) send(large, { from: `198.51.100.${index % 5}` });
  expect(problems("198.51.100.0").template_never_came).toBeGreaterThan(300 - 256);
  expect(send(ipfix([BYTES], at), { from: "192.0.2.2" })).toMatchObject([{ bytes: 7 }]);
});

test("past the limit of exporters a new one is counted and dropped, until noise has made room", () => {
  const { decoder, send } = decoding();
  for (const index of range(MAX_SENDERS))
    decoder.take(Buffer.from("noise"), `10.0.${index >> 8}.${index & 255}`, 1, NOW);
  expect(send(VALID[0]!.datagram)).toEqual([]);
  expect(decoder.tally(NOW).problems.too_many_senders).toMatchObject({ count: 1 });
  expect(send(VALID[0]!.datagram)).toHaveLength(2);
});

test("flows of every kind of field, from many exporters, fill blocks that each fit a shipment", () => {
  const { decoder, flush } = decoding();
  for (const index of range(12_000))
    decoder.take(VALID[2 + (index % 2)]!.datagram, `2001:db8::${(index % 200) + 1}`, 1, NOW);
  const flows = flush();
  expect(flows).toHaveLength(24_000);
  expect(
    flows.filter(({ origin }, index) => !origin.startsWith(`2001:db8::${((index >> 1) % 200) + 1} `)),
  ).toEqual([]);
});

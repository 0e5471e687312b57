import { expect, test } from "@jest/globals";
import { aligned } from "../../shared/flows/block.ts";
import { readBlock } from "./read-block.ts";

const ORIGINS = [["192.0.2.1", "192.0.2.1", "ipfix"]];

function block(columns: unknown[], planes: number[] = []): Buffer {
  const text = JSON.stringify({ rows: 2, origins: ORIGINS, columns });
  const head = Buffer.alloc(aligned(5 + text.length));
  head.writeUInt8(1);
  head.writeUInt32LE(text.length, 1);
  head.write(text, 5);
  return Buffer.concat([head, new Uint8Array(Uint32Array.from(planes).buffer)]);
}

test("a plane is its words, or the one that the header gives, wherever the block lies", () => {
  const shifted = Buffer.concat([Buffer.of(0), block([["bytes", [null, 7]]], [40, 1500])]).subarray(1);
  expect(readBlock(shifted)).toEqual({
    rows: 2,
    origins: ORIGINS,
    columns: new Map([["bytes", [Uint32Array.of(40, 1500), 7]]]),
  });
});

test.each([
  { name: "a plane is missing", given: block([["bytes", [null, null]]], [1, 2]) },
  { name: "there is a plane too many", given: block([["bytes", [1, 0]]], [1, 2]) },
  { name: "a column has too few words", given: block([["src_ip", [1]]]) },
  { name: "a column is unknown", given: block([["tenant", [1]]]) },
  { name: "all rows have an unknown origin", given: block([["origin", [1]]]) },
  { name: "one row has an unknown origin", given: block([["origin", [null]]], [0x10000, 0]) },
])("a block is refused if $name", ({ given }) => {
  expect(readBlock(given)).toBeUndefined();
});

import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { range } from "../../shared/collections.ts";
import { Arena } from "./arena.ts";
import { mix } from "./enrichment/addresses.ts";
import { Grouping } from "./groups.ts";

type Row = readonly [port: number, address: number[], amount: bigint];

function sumsOf(rows: readonly Row[]) {
  const sums = new Map<string, bigint>();
  for (const [port, address, amount] of rows) {
    const key = `${port} ${address.join()}`;
    sums.set(key, BigInt.asUintN(64, (sums.get(key) ?? 0n) + amount));
  }
  return sums;
}

function grouped(rows: readonly Row[], arena = new Arena()): Row[] {
  const keys = [Uint16Array.from(rows, ([port]) => port), Uint32Array.from(rows.flatMap((row) => row[1]))];
  const grouping = new Grouping(rows.length, arena);
  grouping.groupBy(keys);
  const [ports, addresses] = keys.map((values) => grouping.pick(values));
  const sums = grouping.sum(BigUint64Array.from(rows, (row) => row[2]));
  return range(grouping.count).map((at) => [
    ports![at]!,
    [...addresses!.subarray(4 * at, 4 * at + 4)],
    sums[at]!,
  ]);
}

test("each key keeps its sum, also in memory that was used before", () => {
  const word = fc.constantFrom(0, 0, 0, 1, 2 ** 32 - 1);
  const row = fc.tuple(
    fc.nat(2),
    fc.array(word, { minLength: 4, maxLength: 4 }),
    fc.bigInt(0n, 2n ** 64n - 1n),
  );
  const arena = new Arena();
  const property = fc.property(fc.array(row, { minLength: 1, maxLength: 300, size: "max" }), (rows) => {
    arena.reset();
    expect(sumsOf(grouped(rows, arena))).toEqual(sumsOf(rows));
  });
  fc.assert(property, { seed: 6, numRuns: 60 });
});

test("keys with one hash stay apart", () => {
  const twin = (first: number): number[] => [first, mix(1, first) >>> 0, 0, 0];
  const rows = [1, 2, 1, 2].map((first): Row => [0, twin(first), BigInt(first)]);
  expect(sumsOf(grouped(rows))).toEqual(sumsOf(rows));
});

test("rows that repeat few keys become few", () => {
  expect(grouped(range(5000).map((at) => [at % 7, [0, 0, 0, at % 3], 1n]))).toHaveLength(21);
});

import type { Values } from "../../shared/clickhouse/native.ts";
import type { Arena } from "./arena.ts";
import { isUniform } from "../../shared/flows/block.ts";
import { mix } from "./enrichment/addresses.ts";

/** Two for each slot. More slots would spare few rows, and no longer fit the cache. */
const MAX_TABLE_WORDS = 2 ** 19;

// A key has one word or, as an address, four. A loop over the words would take twice as long as these do.

function mixInto(hashes: Int32Array, values: Values): void {
  const rows = hashes.length;
  if (values.length === rows) {
    for (let row = 0; row < rows; row++) hashes[row] = mix(hashes[row] ?? 0, values[row] ?? 0);
    return;
  }
  for (let row = 0, at = 0; row < rows; row++, at += 4) {
    const half = mix(mix(hashes[row] ?? 0, values[at] ?? 0), values[at + 1] ?? 0);
    hashes[row] = mix(mix(half, values[at + 2] ?? 0), values[at + 3] ?? 0);
  }
}

/** A row that differs from its leader in these values leads itself. */
function dissent(leaders: Int32Array, values: Values): void {
  const rows = leaders.length;
  if (values.length === rows) {
    for (let row = 0; row < rows; row++) if (values[row] !== values[leaders[row] ?? 0]) leaders[row] = row;
    return;
  }
  for (let row = 0, at = 0; row < rows; row++, at += 4) {
    const other = 4 * (leaders[row] ?? 0);
    const isSame =
      values[at] === values[other] &&
      values[at + 1] === values[other + 1] &&
      values[at + 2] === values[other + 2] &&
      values[at + 3] === values[other + 3];
    if (!isSame) leaders[row] = row;
  }
}

/** The first row with each hash, as far as the table remembers. */
function elect(leaders: Int32Array, hashes: Int32Array, table: Int32Array): void {
  for (let row = 0; row < leaders.length; row++) {
    const hash = mix(hashes[row] ?? 0, 0);
    const slot = hash & (table.length - 2);
    if (table[slot] !== hash || table[slot + 1] === 0) {
      table[slot] = hash;
      table[slot + 1] = row + 1;
    }
    leaders[row] = (table[slot + 1] ?? 0) - 1;
  }
}

/**
 * Sorts rows into groups whose keys are equal. A key can have more than one group, since keys that meet in the table
 * push each other out. That costs a rollup a few more rows, and in return no choice of addresses makes this slow.
 */
export class Grouping {
  readonly #arena: Arena;
  readonly #groupOf: Int32Array;
  readonly #leaders: Int32Array;
  /** For each slot, a hash and the row after the one that had it. */
  readonly #table: Int32Array;
  #firsts: Int32Array = new Int32Array(0);

  constructor(rows: number, arena: Arena) {
    this.#arena = arena;
    this.#groupOf = arena.take(Int32Array, rows);
    this.#leaders = arena.take(Int32Array, rows);
    this.#table = arena.take(Int32Array, Math.min(4 * 2 ** Math.ceil(Math.log2(rows)), MAX_TABLE_WORDS));
  }

  get count(): number {
    return this.#firsts.length;
  }

  /** In place of the last keys. */
  groupBy(keys: readonly Values[]): void {
    const [table, leaders, hashes] = [this.#table.fill(0), this.#leaders, this.#groupOf.fill(1)];
    const varying = keys.filter((values) => !isUniform(values, values.byteLength / leaders.length));
    for (const values of varying) mixInto(hashes, values);
    elect(leaders, hashes, table);
    for (const values of varying) dissent(leaders, values);
    this.#number();
  }

  /** Each group's value, for a column that its keys decide. */
  pick(values: Values): Values {
    const [firsts, words] = [this.#firsts, values.length / this.#leaders.length];
    const picked = this.#arena.take<Values>(values.constructor as typeof Uint8Array, words * firsts.length);
    for (let group = 0, at = 0; group < firsts.length; group++)
      for (let word = 0; word < words; word++)
        picked[at++] = values[words * (firsts[group] ?? 0) + word] ?? 0;
    return picked;
  }

  /** These wrap around at 2^64, as ClickHouse's do. */
  sum(values: BigUint64Array): BigUint64Array {
    const [groupOf, sums] = [this.#groupOf, this.#arena.take(BigUint64Array, this.count)];
    for (let row = 0; row < groupOf.length; row++) {
      const group = groupOf[row] ?? 0;
      sums[group] = BigInt.asUintN(64, (sums[group] ?? 0n) + (values[row] ?? 0n));
    }
    return sums;
  }

  #number(): void {
    const [groupOf, leaders] = [this.#groupOf, this.#leaders];
    let count = 0;
    for (let row = 0; row < leaders.length; row++) {
      const leader = leaders[row] ?? 0;
      // Its place is never later than the row, so the list of first rows can take that of the leaders.
      if (leader === row) leaders[count] = row;
      groupOf[row] = leader === row ? count++ : (groupOf[leader] ?? 0);
    }
    this.#firsts = leaders.subarray(0, count);
  }
}

import { setImmediate } from "node:timers/promises";
import type { Column, Columns, Values } from "../../shared/clickhouse/native.ts";
import { TWO_32 } from "../../shared/clickhouse/row-binary.ts";
import { ROLLUPS, type Rollup } from "../../shared/flows/rollups.ts";
import type { Arena } from "./arena.ts";
import { Grouping } from "./groups.ts";

const COUNTERS = {
  bytes_out: "bytes",
  bytes_in: "reverse_bytes",
  packets_out: "packets",
  packets_in: "reverse_packets",
};

function wide({ buffer, byteOffset, byteLength }: Values): BigUint64Array {
  return new BigUint64Array(buffer, byteOffset, byteLength / 8);
}

function inWords({ buffer, byteOffset, byteLength }: BigUint64Array): Uint32Array {
  return new Uint32Array(buffer, byteOffset, byteLength / 4);
}

function scaled(counts: BigUint64Array, rates: Values, arena: Arena): BigUint64Array {
  if (!rates.some((rate) => rate !== 1)) return counts;
  const products = arena.take(BigUint64Array, counts.length);
  for (let row = 0; row < counts.length; row++)
    products[row] = BigInt.asUintN(64, (counts[row] ?? 0n) * BigInt(rates[row] ?? 0));
  return products;
}

function stepsOf(times: Values, stepMs: number, steps: Uint32Array): Uint32Array {
  for (let row = 0; row < steps.length; row++)
    steps[row] = ((times[2 * row] ?? 0) + (times[2 * row + 1] ?? 0) * TWO_32) / stepMs;
  return steps;
}

function timesOf(steps: Values, stepMs: number, arena: Arena): Column {
  const values = arena.take(Uint32Array, 2 * steps.length);
  for (let row = 0; row < steps.length; row++) {
    values[2 * row] = (steps[row] ?? 0) * stepMs;
    values[2 * row + 1] = ((steps[row] ?? 0) * stepMs) / TWO_32;
  }
  return { type: "DateTime64(3)", values };
}

/**
 * The rows that these flows add to each rollup. Views in ClickHouse would give the same sums, but took 4 µs a flow to
 * group by so many texts.
 */
export async function rollUp({ rows, columns }: Columns, arena: Arena): Promise<Map<string, Columns>> {
  const valuesOf = (name: string): Values[] => [columns.get(name)?.values ?? []].flat();
  const [[times], [rates]] = [valuesOf("time"), valuesOf("sampling_rate")] as [[Values], [Values]];
  const counters = new Map<string, BigUint64Array>([["weight", arena.take(BigUint64Array, rows).fill(1n)]]);
  for (const [sum, counter] of Object.entries(COUNTERS))
    for (const values of valuesOf(counter)) counters.set(sum, scaled(wide(values), rates, arena));
  const [grouping, steps] = [new Grouping(rows, arena), arena.take(Uint32Array, rows)];

  function sum({ stepMs, keys, followers }: Rollup): Columns {
    grouping.groupBy([stepsOf(times, stepMs, steps), ...keys.flatMap(valuesOf)]);
    const summed = new Map([["time", timesOf(grouping.pick(steps), stepMs, arena)]]);
    for (const name of [...keys, ...followers]) {
      const column = columns.get(name);
      if (column) summed.set(name, { ...column, values: grouping.pick(column.values) });
    }
    for (const [name, values] of counters)
      summed.set(name, { type: "UInt64", values: inWords(grouping.sum(values)) });
    return { rows: grouping.count, columns: summed };
  }

  const tables = new Map<string, Columns>();
  for (const rollup of ROLLUPS) {
    tables.set(rollup.table, sum(rollup));
    await setImmediate();
  }
  return tables;
}

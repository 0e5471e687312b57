import type { Column, Values } from "../../shared/clickhouse/native.ts";
import { TWO_32 } from "../../shared/clickhouse/row-binary.ts";
import { getOrAdd } from "../../shared/collections.ts";
import { COLUMNS, wordTypeOf, wordsOf, type ColumnName, type Origin } from "../../shared/flows/block.ts";
import type { Arena } from "./arena.ts";
import type { FlowBlock } from "./read-block.ts";

/** An insert fails if it touches too many days, so no agent may choose its times freely. */
const OLDEST_MS = 30 * 86_400_000;

export type Source = Readonly<{ agent: string; origin: Origin }>;

/** Puts a plane into each `words`th place of `values`, which are zeros. */
function spread(plane: Values | number, values: Values, first: number, words: number): void {
  if (plane === 0) return;
  if (typeof plane === "number") for (let at = first; at < values.length; at += words) values[at] = plane;
  else if (words === 1) values.set(plane);
  else for (let row = 0; row < plane.length; row++) values[first + words * row] = plane[row] ?? 0;
}

/** The blocks of one partition as one set of columns. ClickHouse takes long to join small blocks itself. */
export class FlowBatch {
  readonly arena: Arena;
  /** The column `origin` holds places in this. */
  readonly sources: Source[] = [];
  rows = 0;
  readonly #capacity: number;
  readonly #places = new Map<string, number>();
  readonly #values = new Map<ColumnName, Values>();

  constructor(capacity: number, arena: Arena) {
    this.#capacity = capacity;
    this.arena = arena;
  }

  append(block: FlowBlock, agent: string, storedAt: number): void {
    const first = this.rows;
    this.rows += block.rows;
    for (const [name, planes] of block.columns) {
      const values = this.values(name).subarray(first * planes.length);
      planes.forEach((plane, word) => spread(plane, values, word, planes.length));
    }

    const places = block.origins.map((origin) =>
      getOrAdd(this.#places, `${agent} ${origin.join(" ")}`, () => this.sources.push({ agent, origin }) - 1),
    );
    const [origins, times] = [this.values("origin").subarray(first), this.values("time").subarray(2 * first)];
    for (let row = 0; row < block.rows; row++) {
      origins[row] = places[origins[row] ?? 0] ?? 0;
      const time = (times[2 * row] ?? 0) + (times[2 * row + 1] ?? 0) * TWO_32;
      if (time <= storedAt && time >= storedAt - OLDEST_MS) continue;
      const bounded = Math.min(Math.max(time, storedAt - OLDEST_MS), storedAt);
      times[2 * row] = bounded;
      times[2 * row + 1] = bounded / TWO_32;
    }
  }

  /** One that no block has is added, as zeros. */
  values(name: ColumnName): Values {
    const [Type, words] = [wordTypeOf(name), wordsOf(name)];
    const all = getOrAdd(this.#values, name, () => this.arena.take<Values>(Type, words * this.#capacity));
    return all.subarray(0, words * this.rows);
  }

  /** As signed words, which V8 handles without allocating. */
  addresses(name: "src_ip" | "dst_ip"): Int32Array {
    const { buffer, byteOffset, length } = this.values(name);
    return new Int32Array(buffer, byteOffset, length);
  }

  /** Those that some block has, or that have been asked for. */
  columns(): Map<string, Column> {
    return new Map(
      [...this.#values.keys()].map((name) => [name, { type: COLUMNS[name], values: this.values(name) }]),
    );
  }
}

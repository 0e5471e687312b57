import { range, sum } from "../../../shared/collections.ts";
import {
  BLOCK_VERSION,
  COLUMN_NAMES,
  HEADER_AT,
  MAX_BLOCK_ROWS,
  aligned,
  isUniform,
  wordTypeOf,
  wordsOf,
  type BlockHeader,
  type ColumnName,
  type Origin,
} from "../../../shared/flows/block.ts";
import { MAX_PAYLOAD_BYTES } from "../../../shared/shipments.ts";

/** From one plane to the next. At a power of two, the words of a row would all compete for one set of the cache. */
export const STRIDE = MAX_BLOCK_ROWS + 16;

const PLANES = COLUMN_NAMES.flatMap((name) => range(wordsOf(name)).map(() => name));

/** Where each column's first plane starts in `words`. */
export const AT = Object.fromEntries(
  COLUMN_NAMES.map((name) => [name, STRIDE * PLANES.indexOf(name)]),
) as Readonly<Record<ColumnName, number>>;

/** Into a row of zeros. Only a column of two planes may be given 2^32 or more. */
export function writeWide(words: Int32Array, at: number, value: number): void {
  words[at] = value;
  if (value >= 2 ** 32) words[at + STRIDE] = value / 2 ** 32;
}

/** `only` is the word that all its rows have, or null. */
type Plane = Readonly<{ name: ColumnName; words: Int32Array; only: number | null }>;

function encode(header: BlockHeader, planes: readonly Plane[], first: number): Uint8Array<ArrayBuffer> {
  const text = JSON.stringify(header);
  const sizes = planes.map(({ name }) => aligned(header.rows * wordTypeOf(name).BYTES_PER_ELEMENT));
  let at = aligned(HEADER_AT + text.length);
  const block = Buffer.from(new ArrayBuffer(at + sum(sizes)));
  block.writeUInt8(BLOCK_VERSION);
  block.writeUInt32LE(text.length, 1);
  block.write(text, HEADER_AT, "latin1");
  for (const [index, { name, words }] of planes.entries()) {
    new (wordTypeOf(name))(block.buffer, at, header.rows).set(words.subarray(first, first + header.rows));
    at += sizes[index] ?? 0;
  }
  return block;
}

/** The rows of the next blocks, as the planes that shared/flows/block.ts describes. Unused rows are zeros. */
export class Planes {
  readonly words = new Int32Array(PLANES.length * STRIDE);

  clear(from: number, to: number): void {
    for (let at = 0; at < this.words.length; at += STRIDE) this.words.fill(0, at + from, at + to);
  }

  /** As few as fit shipments, each with its number of rows. */
  takeBlocks(rows: number, origins: readonly Origin[]): [Uint8Array<ArrayBuffer>, number][] {
    if (rows === 0) return [];
    const planes = PLANES.map((name, index): Plane => {
      const words = this.words.subarray(index * STRIDE, index * STRIDE + rows);
      return { name, words, only: isUniform(words, 4) ? (words[0] ?? 0) >>> 0 : null };
    });
    const columns = [...Map.groupBy(planes, ({ name }) => name)]
      .map(([name, own]) => [name, own.map(({ only }) => only)] as const)
      .filter(([, words]) => words.some((word) => word !== 0));
    const varying = planes.filter(({ only }) => only === null);

    const room =
      MAX_PAYLOAD_BYTES -
      HEADER_AT -
      JSON.stringify({ rows, origins, columns }).length -
      8 * (varying.length + 1);
    const rowBytes = sum(varying.map(({ name }) => wordTypeOf(name).BYTES_PER_ELEMENT));
    const each = Math.ceil(rows / Math.ceil(rows / Math.floor(room / Math.max(1, rowBytes))));
    const blocks = range(Math.ceil(rows / each)).map((index): [Uint8Array<ArrayBuffer>, number] => {
      const taken = Math.min(each, rows - index * each);
      return [encode({ rows: taken, origins, columns }, varying, index * each), taken];
    });
    for (const { words, only } of planes) if (only !== 0) words.fill(0);
    return blocks;
  }
}

import { RowBinaryWriter } from "./row-binary.ts";

/** LowCardinality's format version, and its flags for "the keys follow" with indexes of one byte. */
const DICTIONARY = { version: 1, ownKeys: 0b110_0000_0000 };

/** A value of more than four bytes takes several words. */
export type Values = Uint8Array | Uint16Array | Uint32Array;

/** With `keys` it is a LowCardinality(String), and each value is a place in them. */
export type Column = Readonly<{ values: Values } & ({ type: string } | { keys: readonly string[] })>;

/** A column that is not among them has its default. */
export type Columns = Readonly<{ rows: number; columns: ReadonlyMap<string, Column> }>;

function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

function headOf(name: string, column: Column): Buffer {
  const writer = new RowBinaryWriter(128);
  writer.string(name);
  writer.string("keys" in column ? "LowCardinality(String)" : column.type);
  if ("keys" in column) {
    writer.uint64(DICTIONARY.version);
    writer.uint64(DICTIONARY.ownKeys + Math.log2(column.values.BYTES_PER_ELEMENT));
    writer.uint64(column.keys.length);
    for (const key of column.keys) writer.string(key);
    writer.uint64(column.values.length);
  }
  return writer.bytes;
}

/** One block of ClickHouse's Native format, in which a column is its values side by side. They are not copied. */
export function nativeBlock({ rows, columns }: Columns): Buffer[] {
  const start = new RowBinaryWriter(16);
  start.varint(columns.size);
  start.varint(rows);
  return [start.bytes, ...[...columns].flatMap(([name, each]) => [headOf(name, each), bytesOf(each.values)])];
}

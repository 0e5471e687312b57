import { z } from "zod";
import type { Values } from "../../shared/clickhouse/native.ts";
import {
  BLOCK_VERSION,
  COLUMN_NAMES,
  FLOW_SOURCES,
  HEADER_AT,
  MAX_BLOCK_ORIGINS,
  MAX_BLOCK_ROWS,
  aligned,
  wordTypeOf,
  wordsOf,
  type ColumnName,
  type Origin,
} from "../../shared/flows/block.ts";
import { readFrame } from "../../shared/link.ts";

const address = z.union([z.ipv4(), z.ipv6()]);
const header = z.object({
  rows: z.int().min(1).max(MAX_BLOCK_ROWS),
  origins: z
    .array(z.tuple([address, address, z.enum(FLOW_SOURCES)]))
    .min(1)
    .max(MAX_BLOCK_ORIGINS),
  columns: z
    .array(
      z
        .tuple([z.enum(COLUMN_NAMES), z.array(z.uint32().nullable())])
        .refine(([name, planes]) => planes.length === wordsOf(name)),
    )
    .max(COLUMN_NAMES.length),
});

/** One block from an agent. Each plane is the payload's own bytes, or the word that all its rows have. */
export type FlowBlock = Readonly<{
  rows: number;
  origins: readonly Origin[];
  columns: ReadonlyMap<ColumnName, readonly (Values | number)[]>;
}>;

/** Undefined if it is not a block of this version, or contradicts itself. */
export function readBlock(payload: Buffer): FlowBlock | undefined {
  if (payload.length < HEADER_AT || payload[0] !== BLOCK_VERSION) return undefined;
  const headerEnd = HEADER_AT + payload.readUInt32LE(1);
  const read = readFrame(header, payload.subarray(HEADER_AT, headerEnd));
  if (!read) return undefined;

  const { rows, origins } = read;
  const { buffer, byteOffset } = payload.byteOffset % 8 === 0 ? payload : Uint8Array.from(payload);
  const columns = new Map<ColumnName, (Values | number)[]>();
  let at = aligned(headerEnd);
  for (const [name, words] of read.columns) {
    const [Type, planes] = [wordTypeOf(name), [] as (Values | number)[]];
    for (const word of words) {
      const end = at + (word === null ? aligned(rows * Type.BYTES_PER_ELEMENT) : 0);
      if (end > payload.length) return undefined;
      planes.push(word ?? new Type(buffer as ArrayBuffer, byteOffset + at, rows));
      at = end;
    }
    columns.set(name, planes);
  }
  const [places = 0] = columns.get("origin") ?? [];
  const isKnown = (place: number): boolean => place < origins.length;
  if (at !== payload.length || !(typeof places === "number" ? isKnown(places) : places.every(isKnown)))
    return undefined;
  return { rows, origins, columns };
}

import type { z } from "zod";
import { lengthOf, MAX_ATTACHMENT_LENGTH, type Attachments } from "./contracts/attachments.ts";
import { pack, unpack } from "./packing.ts";

const MAX_UNPACKED_BYTES = 16 * 1024 * 1024;

/** Undefined if it is too large to be sent. */
export function attach(value: object): string | undefined {
  const packed = pack(value);
  // A gzip member ends with the size of what it holds.
  if (packed.readUInt32LE(packed.length - 4) > MAX_UNPACKED_BYTES) return undefined;
  const text = packed.toString("base64");
  return text.length <= MAX_ATTACHMENT_LENGTH ? text : undefined;
}

/** Undefined if it is missing or not valid. */
export function detach<S extends z.ZodType>(
  schema: S,
  attachment: string | undefined,
): z.output<S> | undefined {
  if (attachment === undefined) return undefined;
  return unpack(schema, Buffer.from(attachment, "base64"), MAX_UNPACKED_BYTES);
}

/** Up to `size` at a time, and fewer where their attachments or reports would make a frame or a record too large. */
export function* batchesOf<
  Item extends { attachments?: Attachments | undefined; report?: string | undefined },
>(items: readonly Item[], size: number): Generator<Item[]> {
  let [batch, length]: [Item[], number] = [[], 0];
  for (const item of items) {
    batch.push(item);
    length += lengthOf(item.attachments) + (item.report?.length ?? 0);
    if (batch.length < size && length < MAX_ATTACHMENT_LENGTH) continue;
    yield batch;
    [batch, length] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

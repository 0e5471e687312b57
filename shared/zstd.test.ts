import { zstdCompressSync, zstdDecompressSync } from "node:zlib";
import { expect, test } from "@jest/globals";
import { Packer, Unpacker } from "./zstd.ts";

const LIMIT = 960 * 1024;
const digits = (bytes: number) => Buffer.alloc(bytes).map((_, at) => (Math.imul(at, at) >>> 13) % 61);
const large = Buffer.from(digits(LIMIT));

test("each payload becomes a frame of its own", async () => {
  const [packer, unpacker] = [new Packer(), new Unpacker()];
  for (const payload of [large, Buffer.from("a"), large.subarray(0, 256 * 1024), large.subarray(7)]) {
    const frame = await packer.pack(payload);
    expect(zstdDecompressSync(frame).equals(payload)).toBe(true);
    expect((await unpacker.unpack(frame, LIMIT))?.equals(payload)).toBe(true);
  }
});

const frame = zstdCompressSync(large);
test.each([
  { name: "is none", bad: Buffer.from("no frame at all") },
  { name: "is empty", bad: Buffer.alloc(0) },
  { name: "is cut off", bad: frame.subarray(0, frame.length >> 1) },
  { name: "unpacks to one byte too many", bad: zstdCompressSync(Buffer.alloc(LIMIT + 1)) },
  { name: "unpacks to a hundred megabytes", bad: zstdCompressSync(Buffer.alloc(1e8)) },
  { name: "has bytes after it", bad: Buffer.concat([zstdCompressSync("a"), Buffer.from("and more")]) },
])("a frame that $name harms none after it", async ({ bad }) => {
  const unpacker = new Unpacker();
  expect((await unpacker.unpack(bad, LIMIT))?.length ?? 0).toBeLessThan(LIMIT);
  expect((await unpacker.unpack(frame, LIMIT))?.equals(large)).toBe(true);
});

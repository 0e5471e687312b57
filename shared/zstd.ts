import {
  constants,
  createZstdCompress,
  createZstdDecompress,
  type ZlibReset,
  type ZstdCompress,
  type ZstdDecompress,
} from "node:zlib";

// Node's functions for one buffer leave a megabyte of state each until the whole heap is collected, and so have that
// done three times a second. These keep one state, and so take one buffer at a time.

const CHUNK_BYTES = 256 * 1024;

/** All that a stream gives for `input`. Undefined if it fails or gives more than `maxBytes`, which ends it. */
function pass(
  stream: ZstdCompress | ZstdDecompress,
  input: Uint8Array,
  maxBytes: number,
): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  return new Promise<Buffer | undefined>((settle) => {
    const fail = (): void => settle(void stream.destroy());
    stream.on("error", fail).on("end", fail);
    stream.on("data", (chunk: Buffer) => ((bytes += chunk.length) > maxBytes ? fail() : chunks.push(chunk)));
    stream.write(input, (error) => (error ? fail() : settle(Buffer.concat(chunks))));
  }).finally(() => {
    if (!stream.destroyed)
      stream.removeAllListeners("data").removeAllListeners("error").removeAllListeners("end");
  });
}

export class Packer {
  #stream: ZstdCompress | undefined;

  /** A whole frame of Zstandard. */
  async pack(payload: Uint8Array): Promise<Buffer> {
    this.#stream ??= createZstdCompress({
      params: { [constants.ZSTD_c_compressionLevel]: 1 },
      flush: constants.ZSTD_e_end,
      chunkSize: CHUNK_BYTES,
    });
    const frame = await pass(this.#stream, payload, Infinity);
    if (!frame) throw new Error("Zstandard failed to compress");
    return frame;
  }
}

export class Unpacker {
  #stream: (ZstdDecompress & ZlibReset) | undefined;

  /** Undefined if it is damaged or too large. One that is cut off gives a part, and does not affect the next. */
  unpack(frame: Uint8Array, maxBytes: number): Promise<Buffer | undefined> {
    if (this.#stream?.destroyed === false) this.#stream.reset();
    else
      this.#stream = createZstdDecompress({
        chunkSize: CHUNK_BYTES,
        params: { [constants.ZSTD_d_windowLogMax]: 23 },
      }) as ZstdDecompress & ZlibReset;
    return pass(this.#stream, frame, maxBytes);
  }
}

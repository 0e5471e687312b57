import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import type { Readable, Transform } from "node:stream";
import { TextDecoder } from "node:util";
import zlib from "node:zlib";
import { ProbeFailure } from "./finding.ts";

/** Holds for the body as sent, and again once it is decompressed. */
export const MAX_BODY_BYTES = 4 * 1024 * 1024;
const MAX_ENCODINGS = 2;

/** `size` is counted even when `bytes` is not kept. `cut` says that there was more. */
export type Body = Readonly<{ bytes: Buffer; size: number; cut: boolean }>;

function readBounded(stream: Readable, keep: boolean, limit: number, failure: string): Promise<Body> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let seen = 0;
    const finish = (): void => {
      const size = Math.min(seen, limit);
      resolve({ bytes: Buffer.concat(chunks, keep ? size : 0), size, cut: seen > size });
      stream.destroy();
    };
    stream.on("data", (chunk: Buffer) => {
      if (keep) chunks.push(chunk);
      seen += chunk.length;
      if (seen > limit) finish();
    });
    stream.on("end", finish).on("error", () => reject(new ProbeFailure("CRITICAL", failure)));
  });
}

export function readBody(response: IncomingMessage, keep: boolean, limit = MAX_BODY_BYTES): Promise<Body> {
  return readBounded(
    response,
    keep,
    limit,
    `HTTP ${response.statusCode ?? 0}, but the body broke off before its end`,
  );
}

function decompressor(encoding: string, bytes: Buffer): Transform | undefined {
  // These flush modes give what there is of a body that we cut short.
  const lenient = { finishFlush: zlib.constants.Z_SYNC_FLUSH };
  switch (encoding) {
    case "gzip":
    case "x-gzip":
      return zlib.createGunzip(lenient);
    case "deflate":
      // Some servers leave out the zlib header that the standard asks for.
      return ((bytes[0] ?? 0) & 0x0f) === 8 ? zlib.createInflate(lenient) : zlib.createInflateRaw(lenient);
    case "br":
      return zlib.createBrotliDecompress({ finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH });
    case "zstd":
      return zlib.createZstdDecompress();
    default:
      return undefined;
  }
}

function decoderFor(bytes: Buffer, contentType = ""): TextDecoder {
  const start = bytes.toString("latin1", 0, 1024);
  if (start.startsWith("\xef\xbb\xbf")) return new TextDecoder();
  if (start.startsWith("\xff\xfe")) return new TextDecoder("utf-16le");
  if (start.startsWith("\xfe\xff")) return new TextDecoder("utf-16be");
  const declared =
    /charset=["']?([\w.:-]+)/i.exec(contentType) ?? /<meta[^>]+charset=["']?([\w.:-]+)/i.exec(start);
  try {
    return new TextDecoder(declared?.[1]);
  } catch {
    return new TextDecoder();
  }
}

/** `encoded` says that an encoding is left: one that is unknown, or one too many. */
export async function decompress(
  body: Body,
  headers: IncomingHttpHeaders,
  limit = MAX_BODY_BYTES,
): Promise<{ bytes: Buffer; cut: boolean; encoded: boolean }> {
  let { bytes, cut } = body;
  const encodings = (headers["content-encoding"] ?? "").toLowerCase().split(/\s*,\s*/);
  let encoded = encodings.length > MAX_ENCODINGS;
  for (const encoding of encodings.reverse().slice(0, MAX_ENCODINGS)) {
    const stream = decompressor(encoding, bytes);
    encoded ||= !stream && encoding !== "" && encoding !== "identity";
    if (!stream) continue;
    const plain = await readBounded(stream.end(bytes), true, limit, `the body is not valid ${encoding}`);
    bytes = plain.bytes;
    cut ||= plain.cut;
  }
  return { bytes, cut, encoded };
}

/** The body as a reader would see it: decompressed, and in its own character set. */
export async function decodeBody(
  body: Body,
  headers: IncomingHttpHeaders,
): Promise<{ text: string; cut: boolean }> {
  const { bytes, cut } = await decompress(body, headers);
  return { text: decoderFor(bytes, headers["content-type"]).decode(bytes), cut };
}

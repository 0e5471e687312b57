import { gunzipSync, zstdDecompressSync } from "node:zlib";

export type Content = string | Buffer;
export type Finding = Readonly<{ secret: string; form: string; near: string }>;
type Needle = Readonly<{ secret: string; form: string; bytes: Buffer }>;

const CONTEXT_BYTES = 80;
const GZIP = Buffer.from("1f8b08", "hex");
const ZSTD = Buffer.from("28b52ffd", "hex");

/** Inside a longer text, a secret starts at one of three offsets. The characters at its ends depend on its neighbours. */
function inBase64(bytes: Buffer, encoding: "base64" | "base64url"): string[] {
  return [0, 1, 2].map((offset) =>
    Buffer.concat([Buffer.alloc(offset), bytes])
      .toString(encoding)
      .slice(Math.ceil((offset * 4) / 3), Math.floor(((offset + bytes.length) * 4) / 3)),
  );
}

function needlesOf(secret: string): Needle[] {
  const bytes = Buffer.from(secret);
  const forms = {
    plain: [secret],
    JSON: [JSON.stringify(secret).slice(1, -1)],
    URL: [
      encodeURIComponent(secret),
      encodeURI(secret),
      new URLSearchParams({ s: secret }).toString().slice(2),
    ],
    hex: [bytes.toString("hex"), bytes.toString("hex").toUpperCase()],
    base64: [...inBase64(bytes, "base64"), ...inBase64(bytes, "base64url")],
  };
  const formOf = new Map<string, string>();
  for (const [form, texts] of Object.entries(forms))
    for (const text of texts) if (!formOf.has(text)) formOf.set(text, form);
  return [...formOf].map(([text, form]) => ({ secret, form, bytes: Buffer.from(text) }));
}

/** The content, and what it holds compressed: agents ship zstd, and results carry gzip in base64. */
function* layersOf(bytes: Buffer): Generator<Buffer> {
  yield bytes;
  const attached = bytes.includes("H4sI") ? (bytes.toString("latin1").match(/H4sI[\w+/-]+/g) ?? []) : [];
  for (const packed of [bytes, ...attached.map((text) => Buffer.from(text, "base64"))]) {
    try {
      if (packed.subarray(0, 3).equals(GZIP)) yield* layersOf(gunzipSync(packed));
      else if (packed.includes(ZSTD)) yield zstdDecompressSync(packed.subarray(packed.indexOf(ZSTD)));
    } catch {
      // It only looked compressed.
    }
  }
}

// Under Jest, each use of a global such as Math goes through the sandbox, which is slow.
const { imul } = Math;
const slotOf = (fourBytes: number): number => imul(fourBytes, 0x9e3779b1) >>> 12;

/** Gives the first occurrence of each secret. One pass serves all, as there are thousands of forms. */
export function finderOf(secrets: Iterable<string>): (contents: readonly Content[]) => Finding[] {
  const byStart = Map.groupBy([...secrets].flatMap(needlesOf), ({ bytes }) => bytes.readInt32BE());
  const mayStart = new Uint8Array(2 ** 20);
  for (const start of byStart.keys()) mayStart[slotOf(start)] = 1;

  return (contents) => {
    const found = new Map<string, Finding>();
    for (const content of contents) {
      for (const layer of layersOf(typeof content === "string" ? Buffer.from(content) : content)) {
        for (let end = 0, window = 0; end < layer.length; end++) {
          window = (window << 8) | layer[end]!;
          if (!mayStart[slotOf(window)] || end < 3) continue;
          const at = end - 3;
          for (const { secret, form, bytes } of byStart.get(window) ?? []) {
            if (found.has(secret) || !bytes.equals(layer.subarray(at, at + bytes.length))) continue;
            const near = layer.subarray(Math.max(0, at - CONTEXT_BYTES), at + bytes.length + CONTEXT_BYTES);
            found.set(secret, { secret, form, near: String(near) });
          }
        }
      }
    }
    return [...found.values()];
  };
}

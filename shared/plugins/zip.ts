// fflate's reader checks no CRC and hides each entry's mode and flags, so the directory is read here.
// The offsets are those of PKWARE's APPNOTE.TXT, section 4.3.
import { crc32, inflateRawSync } from "node:zlib";
import { RookeryError, codeOf, formatBytes } from "../contracts/errors.ts";

const END = { signature: Buffer.from("PK\x05\x06", "latin1"), bytes: 22, maxComment: 0xffff };
const CENTRAL = { signature: 0x02014b50, bytes: 46 };
const LOCAL = { signature: 0x04034b50, bytes: 30 };
const METHODS = { stored: 0, deflated: 8 };
const ENCRYPTED_FLAGS = 0x41;
const FILE_TYPES = { mask: 0o170000, regular: 0o100000, link: 0o120000 };
const ZIP64_MARK = 0xffffffff;
const MAX_ENTRIES = 1000;

export type ZipEntry = Readonly<{
  name: string;
  kind: "file" | "link" | "other";
  /** Throws if it is larger than `maxBytes`, whatever its headers say. */
  unpack: (maxBytes: number) => Buffer;
}>;

const damaged = (why: string): RookeryError => new RookeryError("invalid", `the zip is damaged: ${why}`);
const zip64 = (): RookeryError =>
  new RookeryError("invalid", "the zip is in the ZIP64 format, which no bundle needs; pack it without");

function part(zip: Buffer, start: number, length: number): Buffer {
  if (start + length > zip.length) throw damaged("it points past its own end");
  return zip.subarray(start, start + length);
}

function packedBytes(zip: Buffer, header: Buffer, name: Buffer): Buffer {
  const start = header.readUInt32LE(42);
  const local = part(zip, start, LOCAL.bytes);
  const localName = part(zip, start + LOCAL.bytes, local.readUInt16LE(26));
  // Another program might believe the other header, and show an admin other files than those that run.
  if (local.readUInt32LE(0) !== LOCAL.signature || !localName.equals(name))
    throw damaged(`the two headers of ${name.toString()} disagree`);
  return part(zip, start + LOCAL.bytes + localName.length + local.readUInt16LE(28), header.readUInt32LE(20));
}

function unpack(zip: Buffer, header: Buffer, nameBytes: Buffer, maxBytes: number): Buffer {
  const name = nameBytes.toString();
  const [method, size] = [header.readUInt16LE(10), header.readUInt32LE(24)];
  const tooLarge = (): RookeryError =>
    new RookeryError("too_large", `${name} unpacks to more than its limit of ${formatBytes(maxBytes)}`);
  if (header.readUInt16LE(8) & ENCRYPTED_FLAGS)
    throw new RookeryError("invalid", `${name} is encrypted; pack the zip without a password`);
  if (method !== METHODS.stored && method !== METHODS.deflated)
    throw new RookeryError("invalid", `${name} is compressed by method ${method}; use deflate`);
  if ([20, 24, 42].some((offset) => header.readUInt32LE(offset) === ZIP64_MARK)) throw zip64();
  if (size > maxBytes) throw tooLarge();

  const packed = packedBytes(zip, header, nameBytes);
  let content: Buffer;
  try {
    content =
      method === METHODS.stored ? Buffer.from(packed) : inflateRawSync(packed, { maxOutputLength: maxBytes });
  } catch (cause) {
    throw codeOf(cause) === "ERR_BUFFER_TOO_LARGE" ? tooLarge() : damaged(`${name} does not unpack`);
  }
  if (content.length > maxBytes) throw tooLarge();
  if (content.length !== size) throw damaged(`${name} is not of the size that its header states`);
  if (crc32(content) !== header.readUInt32LE(16)) throw damaged(`${name} fails its CRC`);
  return content;
}

function kindOf(header: Buffer): ZipEntry["kind"] {
  const type = header.readUInt16LE(40) & FILE_TYPES.mask;
  if (type === FILE_TYPES.link) return "link";
  // Windows leaves the mode at zero.
  return type === 0 || type === FILE_TYPES.regular ? "file" : "other";
}

/** Lists the entries, and unpacks nothing yet. */
export function listZip(bytes: Uint8Array): ZipEntry[] {
  const zip = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const tail = zip.subarray(-(END.bytes + END.maxComment));
  const endAt = tail.length < END.bytes ? -1 : tail.lastIndexOf(END.signature, -END.bytes);
  if (endAt < 0) {
    if (zip.length >= 4 && zip.readUInt32LE(0) === LOCAL.signature) throw damaged("its end is missing");
    throw new RookeryError("invalid", "the bundle is not a zip; `rookery plugin build` makes one");
  }
  const count = tail.readUInt16LE(endAt + 10);
  let at = tail.readUInt32LE(endAt + 16);
  if (at === ZIP64_MARK) throw zip64();
  if (count > MAX_ENTRIES)
    throw new RookeryError("invalid", `the zip has ${count} entries, and a bundle has at most four`);
  const directoryEnd = at + tail.readUInt32LE(endAt + 12);

  const entries: ZipEntry[] = [];
  while (entries.length < count) {
    const header = part(zip, at, CENTRAL.bytes);
    if (header.readUInt32LE(0) !== CENTRAL.signature) throw damaged("its directory is unreadable");
    const name = part(zip, at + CENTRAL.bytes, header.readUInt16LE(28));
    entries.push({
      name: name.toString(),
      kind: kindOf(header),
      unpack: (maxBytes) => unpack(zip, header, name, maxBytes),
    });
    at += CENTRAL.bytes + name.length + header.readUInt16LE(30) + header.readUInt16LE(32);
  }
  if (at !== directoryEnd) throw damaged("its directory is not of the size that it states");
  return entries;
}

import { randomBytes } from "node:crypto";
import { range } from "../collections.ts";

// NATS carries 1 MiB a message unless its operator says otherwise, and a document or a page can be larger.
// A fragment is a zero byte, which starts no JSON packet, an id, its index, the count, and a part of the packet.

const ID_BYTES = 12;
const HEADER_BYTES = 1 + ID_BYTES + 2 + 2;
export const FRAGMENT_BYTES = 512 * 1024;
const MAX_FRAGMENTS = 512;
const MAX_OPEN_PACKETS = 32;

export function split(packet: Buffer): Buffer[] {
  if (packet.length <= FRAGMENT_BYTES) return [packet];
  const count = Math.ceil(packet.length / FRAGMENT_BYTES);
  if (count > MAX_FRAGMENTS) throw new Error("a call or its answer is larger than the limit of 256 MiB");

  const id = randomBytes(ID_BYTES);
  return range(count).map((index) => {
    const header = Buffer.alloc(HEADER_BYTES);
    id.copy(header, 1);
    header.writeUInt16BE(index, 1 + ID_BYTES);
    header.writeUInt16BE(count, 3 + ID_BYTES);
    return Buffer.concat([header, packet.subarray(index * FRAGMENT_BYTES, (index + 1) * FRAGMENT_BYTES)]);
  });
}

export class Reassembler {
  readonly #open = new Map<string, Buffer[]>();

  /** The whole packet, once there is one. NATS keeps a sender's order, so a gap means that the packet is lost. */
  accept(message: Buffer): Buffer | undefined {
    if (message[0] !== 0 || message.length < HEADER_BYTES) return message;
    const id = message.toString("hex", 1, 1 + ID_BYTES);
    const parts = this.#open.get(id) ?? [];
    this.#open.delete(id);
    if (message.readUInt16BE(1 + ID_BYTES) !== parts.length) return undefined;

    parts.push(message.subarray(HEADER_BYTES));
    if (parts.length === message.readUInt16BE(3 + ID_BYTES)) return Buffer.concat(parts);

    this.#open.set(id, parts);
    const [stalest] = this.#open.keys();
    if (this.#open.size > MAX_OPEN_PACKETS && stalest !== undefined) this.#open.delete(stalest);
    return undefined;
  }
}

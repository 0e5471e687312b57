import type { Libc } from "./libc.ts";
import { SOCKADDR_SIZE } from "./linux.ts";

// Offsets within `struct mmsghdr`, which x64 and arm64 lay out alike, and within what it points to.
const HEADER = {
  size: 64,
  name: 0,
  nameSize: 8,
  vector: 16,
  vectorCount: 24,
  control: 32,
  controlSize: 40,
  length: 56,
};
const SLOT = { vector: 0, name: 16, control: 48, packet: 80 };
const CONTROL_BYTES = SLOT.packet - SLOT.control;
const SLOTS = 32;

/** Places in the batch's `memory`, which hold until it receives again. */
export type Received = Readonly<{
  /** A `struct sockaddr`. */
  senderAt: number;
  controlAt: number;
  controlBytes: number;
  packetAt: number;
  packetBytes: number;
}>;

/** Reads many datagrams with one call, into memory that is used again. Node's own makes a call and a buffer for each. */
export class DatagramBatch {
  readonly memory: Buffer;
  readonly #libc: Libc;
  readonly #slotBytes: number;
  readonly #headers = Buffer.alloc(SLOTS * HEADER.size);

  constructor(libc: Libc, maxPacketBytes: number) {
    this.#libc = libc;
    this.#slotBytes = SLOT.packet + maxPacketBytes;
    this.memory = Buffer.alloc(SLOTS * this.#slotBytes);
    for (let index = 0; index < SLOTS; index++) {
      const [header, slot] = [index * HEADER.size, index * this.#slotBytes];
      const pointerTo = (part: number): bigint => libc.addressOf(this.memory) + BigInt(slot + part);
      for (const part of ["name", "vector", "control"] as const)
        this.#headers.writeBigUInt64LE(pointerTo(SLOT[part]), header + HEADER[part]);
      this.#headers.writeUInt32LE(1, header + HEADER.vectorCount);
      this.memory.writeBigUInt64LE(pointerTo(SLOT.packet), slot + SLOT.vector);
      this.memory.writeUInt32LE(maxPacketBytes, slot + SLOT.vector + 8);
      this.#resetSizes(header);
    }
  }

  /** Some of those that wait, and whether there may be more. */
  receive(fd: number): [received: Received[], isFull: boolean] {
    const count = this.#libc.recvmmsg(fd, this.#headers, SLOTS, 0, null);
    const received: Received[] = [];
    for (let index = 0; index < count; index++) {
      const [header, slot] = [index * HEADER.size, index * this.#slotBytes];
      received.push({
        senderAt: slot + SLOT.name,
        controlAt: slot + SLOT.control,
        controlBytes: this.#headers.readUInt32LE(header + HEADER.controlSize),
        packetAt: slot + SLOT.packet,
        packetBytes: this.#headers.readUInt32LE(header + HEADER.length),
      });
      this.#resetSizes(header);
    }
    return [received, count === SLOTS];
  }

  /** The kernel overwrites them with what it used. */
  #resetSizes(header: number): void {
    this.#headers.writeUInt32LE(SOCKADDR_SIZE, header + HEADER.nameSize);
    this.#headers.writeUInt32LE(CONTROL_BYTES, header + HEADER.controlSize);
  }
}

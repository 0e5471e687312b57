import { endianness } from "node:os";
import { DatagramBatch } from "./datagram-batch.ts";
import type { Libc } from "./libc.ts";
import { CLOEXEC, IP_FAMILIES, NONBLOCK, SOCKADDR_SIZE, SOCK_DGRAM, SOL_SOCKET, SO_RCVBUF } from "./linux.ts";

export const ICMP_FAMILIES = {
  4: { ...IP_FAMILIES[4], protocol: 1, filterLevel: 255, request: 8, reply: 0 },
  6: { ...IP_FAMILIES[6], protocol: 58, filterLevel: 58, request: 128, reply: 129 },
} as const;
const SOCK_RAW = 3;
const SO_SNDBUF = 7;
const ICMP_FILTER = 1;
const SO_TIMESTAMPNS = 35;
const CLOCK_REALTIME = 0;

/** The kernel cuts this down to net.core.rmem_max and wmem_max. */
const BUFFER_BYTES = 4 * 1024 * 1024;
const MAX_PACKET_BYTES = 16_384;
const STAMP = { size: 32, seconds: 16, nanoseconds: 24 };

/** `source` and `message` are valid during the call that gets them. */
export type IcmpPacket = Readonly<{ source: Buffer; message: Buffer; receivedAt: number }>;

/** A ping socket or, where those are forbidden, a raw one. Both carry bare ICMP messages here. */
export class IcmpSocket {
  /** On a ping socket the kernel owns the echo identifier, and delivers only what bears it. */
  readonly kind: "ping" | "raw";
  readonly family: (typeof ICMP_FAMILIES)[4 | 6];
  readonly #libc: Libc;
  readonly #fd: number;
  readonly #watcher: { close(): void };
  readonly #batch: DatagramBatch;
  readonly #peer = Buffer.alloc(SOCKADDR_SIZE);
  readonly #now = new BigInt64Array(2);
  #closed = false;

  /** Throws the system's error if neither kind can be opened. */
  constructor(libc: Libc, version: 4 | 6, onReadable: () => void) {
    this.#libc = libc;
    this.family = ICMP_FAMILIES[version];
    const { domain, protocol } = this.family;
    const pingFd = libc.socket(domain, SOCK_DGRAM | NONBLOCK | CLOEXEC, protocol);
    this.kind = pingFd >= 0 ? "ping" : "raw";
    this.#fd = pingFd >= 0 ? pingFd : libc.socket(domain, SOCK_RAW | NONBLOCK | CLOEXEC, protocol);
    if (this.#fd < 0) throw libc.error();

    this.#setOption(SOL_SOCKET, SO_SNDBUF, Uint32Array.of(BUFFER_BYTES));
    this.#setOption(SOL_SOCKET, SO_RCVBUF, Uint32Array.of(BUFFER_BYTES));
    if (this.kind === "raw") {
      // One bit blocks one type of message. All but echo replies would wake us for nothing.
      const blocked = new Uint32Array(version === 4 ? 1 : 8).fill(0xffffffff);
      blocked[this.family.reply >> 5] = ~(1 << (this.family.reply & 31));
      this.#setOption(this.family.filterLevel, ICMP_FILTER, blocked);
    }
    this.#setOption(SOL_SOCKET, SO_TIMESTAMPNS, Uint32Array.of(1));
    this.#batch = new DatagramBatch(libc, MAX_PACKET_BYTES);
    this.#watcher = libc.watch(this.#fd, onReadable);
  }

  /** Throws the system's error. */
  send(address: Buffer, message: Buffer): void {
    const to = this.#peer.fill(0);
    to[`writeUInt16${endianness()}`](this.family.domain);
    address.copy(to, this.family.addressAt);
    if (this.#libc.sendto(this.#fd, message, message.length, 0, to, to.length) < 0) throw this.#libc.error();
  }

  /** Hands over some of the packets that wait. Returns whether there may be more. */
  receive(take: (packet: IcmpPacket) => void): boolean {
    if (this.#closed) return false;
    const [received, isFull] = this.#batch.receive(this.#fd);
    this.#libc.clockGettime(CLOCK_REALTIME, this.#now);
    const [now, seconds, nanoseconds] = [performance.now(), Number(this.#now[0]), Number(this.#now[1])];
    const [{ memory }, { addressAt, addressSize }] = [this.#batch, this.family];
    const hasIpHeader = this.kind === "raw" && this.family === ICMP_FAMILIES[4];

    for (const { senderAt, controlAt, controlBytes, packetAt, packetBytes } of received) {
      // The kernel's time of arrival, so that a busy agent adds no latency.
      const ageMs =
        controlBytes === STAMP.size
          ? (seconds - memory.readUIntLE(controlAt + STAMP.seconds, 6)) * 1000 +
            (nanoseconds - memory.readUInt32LE(controlAt + STAMP.nanoseconds)) / 1e6
          : 0;
      take({
        source: memory.subarray(senderAt + addressAt, senderAt + addressAt + addressSize),
        message: memory.subarray(
          packetAt + (hasIpHeader ? (memory.readUInt8(packetAt) & 0x0f) * 4 : 0),
          packetAt + packetBytes,
        ),
        receivedAt: now - Math.max(0, ageMs),
      });
    }
    return isFull;
  }

  close(): void {
    this.#closed = true;
    this.#watcher.close();
    this.#libc.close(this.#fd);
  }

  /** Each option is tuning, so a refusal is no failure. */
  #setOption(level: number, name: number, value: Uint32Array): void {
    this.#libc.setsockopt(this.#fd, level, name, value, value.byteLength);
  }
}

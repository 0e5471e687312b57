import { endianness } from "node:os";
import type { Libc } from "./libc.ts";
import { CLOEXEC, IP_FAMILIES, NONBLOCK, SOCKADDR_SIZE, SOL_SOCKET } from "./linux.ts";

export const ICMP_FAMILIES = {
  4: { ...IP_FAMILIES[4], protocol: 1, filterLevel: 255, request: 8, reply: 0 },
  6: { ...IP_FAMILIES[6], protocol: 58, filterLevel: 58, request: 128, reply: 129 },
} as const;
const SOCK_DGRAM = 2;
const SOCK_RAW = 3;
const SO_SNDBUF = 7;
const SO_RCVBUF = 8;
const ICMP_FILTER = 1;
const SIOCGSTAMPNS = 0x8907;
const CLOCK_REALTIME = 0;

/** The kernel cuts this down to net.core.rmem_max and wmem_max. */
const BUFFER_BYTES = 4 * 1024 * 1024;
const MAX_PACKET_BYTES = 16_384;

/** `source` and `message` are valid until the next `receive`. */
export type IcmpPacket = Readonly<{ source: Buffer; message: Buffer; receivedAt: number }>;

function toMs(
  [seconds = 0n, nanoseconds = 0n]: BigInt64Array,
  [fromS = 0n, fromNs = 0n]: BigInt64Array,
): number {
  return Number(seconds - fromS) * 1000 + Number(nanoseconds - fromNs) / 1e6;
}

/** A ping socket or, where those are forbidden, a raw one. Both carry bare ICMP messages here. */
export class IcmpSocket {
  /** On a ping socket the kernel owns the echo identifier, and delivers only what bears it. */
  readonly kind: "ping" | "raw";
  readonly family: (typeof ICMP_FAMILIES)[4 | 6];
  readonly #libc: Libc;
  readonly #fd: number;
  readonly #watcher: { close(): void };
  readonly #packet = Buffer.alloc(MAX_PACKET_BYTES);
  readonly #peer = Buffer.alloc(SOCKADDR_SIZE);
  readonly #peerSize = new Uint32Array(1);
  readonly #stamp = new BigInt64Array(2);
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
    // Asking once makes the kernel stamp packets from then on.
    libc.ioctl(this.#fd, SIOCGSTAMPNS, this.#stamp);
    this.#watcher = libc.watch(this.#fd, onReadable);
  }

  /** Throws the system's error. */
  send(address: Buffer, message: Buffer): void {
    const to = this.#peer.fill(0);
    to[`writeUInt16${endianness()}`](this.family.domain);
    address.copy(to, this.family.addressAt);
    if (this.#libc.sendto(this.#fd, message, message.length, 0, to, to.length) < 0) throw this.#libc.error();
  }

  /** The next packet that waits, if any. */
  receive(): IcmpPacket | undefined {
    if (this.#closed) return undefined;
    this.#peerSize[0] = SOCKADDR_SIZE;
    const size = this.#libc.recvfrom(this.#fd, this.#packet, MAX_PACKET_BYTES, 0, this.#peer, this.#peerSize);
    if (size < 0) return undefined;

    const { addressAt, addressSize } = this.family;
    const hasIpHeader = this.kind === "raw" && this.family === ICMP_FAMILIES[4];
    return {
      source: this.#peer.subarray(addressAt, addressAt + addressSize),
      message: this.#packet.subarray(hasIpHeader ? (this.#packet.readUInt8() & 0x0f) * 4 : 0, size),
      receivedAt: this.#arrivalTime(),
    };
  }

  close(): void {
    this.#closed = true;
    this.#watcher.close();
    this.#libc.close(this.#fd);
  }

  /** When the kernel got the last packet, on the clock of `performance.now()`: a busy agent adds no latency. */
  #arrivalTime(): number {
    if (this.#libc.ioctl(this.#fd, SIOCGSTAMPNS, this.#stamp) < 0) return performance.now();
    this.#libc.clockGettime(CLOCK_REALTIME, this.#now);
    return performance.now() - Math.max(0, toMs(this.#now, this.#stamp));
  }

  /** Each option is tuning, so a refusal is no failure. */
  #setOption(level: number, name: number, value: Uint32Array): void {
    this.#libc.setsockopt(this.#fd, level, name, value, value.byteLength);
  }
}

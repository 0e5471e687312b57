import { endianness } from "node:os";
import { dialSocket, type Attempt, type Dial } from "./connect.ts";
import { loadLibc, type Libc } from "./libc.ts";
import {
  CLOEXEC,
  IP_FAMILIES,
  NONBLOCK,
  PORT_AT,
  SOCKADDR_SIZE,
  SOL_SOCKET,
  type IpFamily,
} from "./linux.ts";

const SOCK_STREAM = 1;
const SOL_TCP = 6;
const SO_ERROR = 4;
const SO_LINGER = 13;
const TCP_INFO = 11;
const EPOLL_CTL_ADD = 1;
const EPOLLOUT = 4;
const EPOLLERR = 8;

// In 32-bit words. x64 alone packs `struct epoll_event`.
const EVENT_WORDS = process.arch === "x64" ? 3 : 4;
const EVENT_DATA_AT = EVENT_WORDS - 2;
const INFO_RTT_US_AT = 17;
const INFO_RETRANSMITS_AT = 25;

/** Lets other work in; the event loop calls again for the rest. */
const MAX_EVENTS_AT_ONCE = 1024;
/** The server completed the handshake and then hung up. One that refuses gives ECONNREFUSED. */
const ACCEPTED_THEN_RESET = ["ECONNRESET", "EPIPE"];
const WRITE_HOST_ORDER = `writeUInt16${endianness()}` as const;

type Knock = Readonly<{ attempt: Attempt<unknown>; family: IpFamily; startedAt: number }>;

/**
 * Makes TCP handshakes with plain system calls, for probes that send nothing. It also takes the
 * latency from the kernel, so that a busy agent adds none.
 *
 * At 3,333 probes a second on loopback, a probe took 65 to 92 µs of CPU this way and 113 to 124 µs
 * through `net.Socket`, which also showed 26 ms of latency for a burst of 333, against 0.01 ms here.
 * Node's internal `tcp_wrap` took 60 to 67 µs for the bare connection, but is deprecated.
 */
export class Knocker {
  readonly #libc: Libc;
  readonly #epoll: number;
  readonly #watcher: { close(): void };
  readonly #pending = new Map<number, Knock>();
  readonly #events = new Uint32Array(MAX_EVENTS_AT_ONCE * EVENT_WORDS);
  readonly #interest = new Uint32Array(EVENT_WORDS);
  readonly #option = new Uint32Array(INFO_RETRANSMITS_AT + 1);
  readonly #size = new Uint32Array(1);
  readonly #peer = Buffer.alloc(SOCKADDR_SIZE);
  readonly #own = Buffer.alloc(SOCKADDR_SIZE);
  #closed = false;

  /** Gives nothing where the system calls cannot be had; `dialSocket` does the same job there. */
  static open(): Knocker | undefined {
    try {
      return new Knocker(loadLibc());
    } catch {
      return undefined;
    }
  }

  private constructor(libc: Libc) {
    this.#libc = libc;
    this.#epoll = libc.epollCreate(CLOEXEC);
    if (this.#epoll < 0) throw libc.error();
    this.#watcher = libc.watch(this.#epoll, () => this.#collect());
  }

  /** Closes the connection as soon as it is made, and so has no socket to hand over. */
  readonly dial: Dial<unknown> = (attempt) => {
    // Node knows how to find the interface of a scoped address.
    if (attempt.address.includes("%")) return dialSocket(attempt);
    const libc = this.#libc;
    const family = IP_FAMILIES[attempt.address.includes(":") ? 6 : 4];
    const fd = libc.socket(family.domain, SOCK_STREAM | NONBLOCK | CLOEXEC, 0);
    const knock = { attempt, family, startedAt: performance.now() };

    if (fd >= 0 && this.#connect(fd, knock)) {
      this.#pending.set(fd, knock);
    } else {
      const error = libc.error();
      if (fd >= 0) libc.close(fd);
      queueMicrotask(() => attempt.onError(error));
    }
    return () => {
      // By now the number may be another socket's.
      if (this.#pending.get(fd) === knock) this.#release(fd);
    };
  };

  /** Call it once every attempt is closed. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#watcher.close();
    this.#libc.close(this.#epoll);
  }

  #connect(fd: number, knock: Knock): boolean {
    const libc = this.#libc;
    if (libc.connect(fd, this.#addressOf(knock), SOCKADDR_SIZE) < 0 && !libc.inProgress()) return false;
    this.#interest[0] = EPOLLOUT;
    this.#interest[EVENT_DATA_AT] = fd;
    return libc.epollCtl(this.#epoll, EPOLL_CTL_ADD, fd, this.#interest) === 0;
  }

  #addressOf({ attempt, family }: Knock): Buffer {
    const peer = this.#peer.fill(0);
    peer[WRITE_HOST_ORDER](family.domain);
    peer.writeUInt16BE(attempt.port, PORT_AT);
    this.#libc.inetPton(family.domain, attempt.address, peer.subarray(family.addressAt));
    return peer;
  }

  #collect(): void {
    if (this.#closed) return;
    const count = this.#libc.epollWait(this.#epoll, this.#events, MAX_EVENTS_AT_ONCE, 0);
    // Outcomes wait until all events are read: one may dial again, and get the number of a later event.
    const outcomes: (() => void)[] = [];
    for (let at = 0; at < count * EVENT_WORDS; at += EVENT_WORDS) {
      const fd = this.#events[at + EVENT_DATA_AT] ?? -1;
      const knock = this.#pending.get(fd);
      if (!knock) continue;
      const error = this.#errorOf(fd, knock, this.#events[at] ?? 0);
      const connectMs = error ? NaN : this.#latencyOf(fd, knock);
      this.#release(fd);
      const { onConnect, onError } = knock.attempt;
      outcomes.push(() => (error ? onError(error) : onConnect(undefined, connectMs)));
    }
    for (const outcome of outcomes) outcome();
  }

  #errorOf(fd: number, knock: Knock, flags: number): Readonly<{ code?: string }> | undefined {
    if (flags & EPOLLERR) {
      this.#readOption(fd, SOL_SOCKET, SO_ERROR);
      const error = this.#libc.error(this.#option[0]);
      return ACCEPTED_THEN_RESET.includes(error.code) ? undefined : error;
    }

    // When nothing listens on a local port, the kernel may pick that very port as the source.
    this.#size[0] = SOCKADDR_SIZE;
    this.#libc.getsockname(fd, this.#own.fill(0), this.#size);
    if (this.#own.readUInt16BE(PORT_AT) !== knock.attempt.port) return undefined;
    if (!this.#own.equals(this.#addressOf(knock))) return undefined;
    // A reset leaves no TIME_WAIT that would keep the real server from its port.
    this.#libc.setsockopt(fd, SOL_SOCKET, SO_LINGER, Uint32Array.of(1, 0), 8);
    return { code: "ECONNREFUSED" };
  }

  #latencyOf(fd: number, { startedAt }: Knock): number {
    this.#readOption(fd, SOL_TCP, TCP_INFO);
    const rttUs = this.#option[INFO_RTT_US_AT] ?? 0;
    // The kernel's figure leaves out the wait for a lost SYN, which a client does feel.
    return rttUs > 0 && this.#option[INFO_RETRANSMITS_AT] === 0
      ? rttUs / 1000
      : performance.now() - startedAt;
  }

  #readOption(fd: number, level: number, name: number): void {
    this.#size[0] = this.#option.byteLength;
    this.#libc.getsockopt(fd, level, name, this.#option.fill(0), this.#size);
  }

  /** Closing also takes the socket out of the epoll set. */
  #release(fd: number): void {
    this.#pending.delete(fd);
    this.#libc.close(fd);
  }
}

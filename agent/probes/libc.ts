import { createRequire } from "node:module";
import { constants } from "node:os";
import { getSystemErrorName } from "node:util";
import type * as Koffi from "koffi";
import { messageOf } from "../../shared/contracts/errors.ts";

/** The socket calls that Node lacks. Each gives -1 on failure, and `error` then says why. */
export type Libc = Readonly<{
  socket: (family: number, type: number, protocol: number) => number;
  setsockopt: (fd: number, level: number, name: number, value: Uint32Array, size: number) => number;
  getsockopt: (fd: number, level: number, name: number, value: Uint32Array, size: Uint32Array) => number;
  getsockname: (fd: number, address: Buffer, size: Uint32Array) => number;
  inetPton: (family: number, text: string, address: Buffer) => number;
  bind: (fd: number, address: Buffer, size: number) => number;
  connect: (fd: number, to: Buffer, toSize: number) => number;
  epollCreate: (flags: number) => number;
  epollCtl: (epoll: number, operation: number, fd: number, event: Uint32Array) => number;
  epollWait: (epoll: number, events: Uint32Array, maxEvents: number, timeoutMs: number) => number;
  sendto: (fd: number, data: Buffer, size: number, flags: number, to: Buffer, toSize: number) => number;
  recvmmsg: (fd: number, headers: Buffer, count: number, flags: number, timeout: null) => number;
  clockGettime: (clock: number, time: BigInt64Array) => number;
  close: (fd: number) => number;
  /** For a structure that points into a buffer, which must be too large for V8 to move: over 64 bytes. */
  addressOf: (buffer: Buffer) => bigint;
  /** Of the last call unless `errno` is given. */
  error: (errno?: number) => Error & { code: string };
  /** Whether the last call goes on in the background. */
  inProgress: () => boolean;
  /** Has the event loop call back whenever `fd` is readable, without keeping the process alive. */
  watch: (fd: number, onReadable: () => void) => { close(): void };
}>;

function loadKoffi(): typeof Koffi {
  const { platform, arch } = process;
  if (platform !== "linux" || (arch !== "x64" && arch !== "arm64")) {
    throw new Error(`an agent on Linux (x64 or arm64), and this one runs on ${platform} (${arch})`);
  }
  try {
    return createRequire(import.meta.url)("koffi") as typeof Koffi;
  } catch (cause) {
    const reason = messageOf(cause).replace(/\n.*/s, "").slice(0, 200);
    throw new Error(
      `the package koffi, which did not load (${reason}); reinstall with optional dependencies`,
      { cause },
    );
  }
}

/** Throws on other platforms and without koffi's native code; the message completes "ICMP needs …". */
export function loadLibc(): Libc {
  const koffi = loadKoffi();
  // The process's own symbols, so that glibc and musl both do.
  const libc = koffi.load(null);
  return {
    socket: libc.func("int socket(int, int, int)"),
    setsockopt: libc.func("int setsockopt(int, int, int, void *, uint32_t)"),
    getsockopt: libc.func("int getsockopt(int, int, int, void *, void *)"),
    getsockname: libc.func("int getsockname(int, void *, void *)"),
    inetPton: libc.func("int inet_pton(int, const char *, void *)"),
    bind: libc.func("int bind(int, void *, uint32_t)"),
    connect: libc.func("int connect(int, void *, uint32_t)"),
    epollCreate: libc.func("int epoll_create1(int)"),
    epollCtl: libc.func("int epoll_ctl(int, int, int, void *)"),
    epollWait: libc.func("int epoll_wait(int, void *, int, int)"),
    sendto: libc.func("long sendto(int, void *, size_t, int, void *, uint32_t)"),
    recvmmsg: libc.func("int recvmmsg(int, void *, uint32_t, int, void *)"),
    clockGettime: libc.func("int clock_gettime(int, void *)"),
    close: libc.func("int close(int)"),
    addressOf: (buffer) => koffi.address(buffer),
    inProgress: () => koffi.errno() === constants.errno.EINPROGRESS,
    error(errno = koffi.errno()) {
      const code = errno > 0 ? getSystemErrorName(-errno) : "UNKNOWN";
      return Object.assign(new Error(code), { code });
    },
    watch(fd, onReadable) {
      // koffi calls back outside Node's callback scope, where settled promises would not run.
      const handle = koffi.node.poll(fd, { readable: true }, () => setImmediate(onReadable));
      handle.unref();
      return handle;
    },
  };
}

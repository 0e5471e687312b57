import { createRequire } from "node:module";
import { getSystemErrorName } from "node:util";
import type * as Koffi from "koffi";

/** The socket calls that Node lacks. Each gives -1 on failure, and `error` then says why. */
export type Libc = Readonly<{
  socket: (family: number, type: number, protocol: number) => number;
  setsockopt: (fd: number, level: number, name: number, value: Uint32Array, size: number) => number;
  sendto: (fd: number, data: Buffer, size: number, flags: number, to: Buffer, toSize: number) => number;
  recvfrom: (
    fd: number,
    data: Buffer,
    size: number,
    flags: number,
    from: Buffer,
    fromSize: Uint32Array,
  ) => number;
  ioctl: (fd: number, request: number, result: BigInt64Array) => number;
  clockGettime: (clock: number, time: BigInt64Array) => number;
  close: (fd: number) => number;
  error: () => NodeJS.ErrnoException;
  /** Has the event loop call back whenever `fd` is readable, without keeping the process alive. */
  watch: (fd: number, onReadable: () => void) => { close(): void };
}>;

/** Throws if koffi, which is native code, is not installed for this platform. */
export function loadLibc(): Libc {
  const koffi = createRequire(import.meta.url)("koffi") as typeof Koffi;
  // The process's own symbols, so that glibc and musl both do.
  const libc = koffi.load(null);
  return {
    socket: libc.func("int socket(int, int, int)"),
    setsockopt: libc.func("int setsockopt(int, int, int, void *, uint32_t)"),
    sendto: libc.func("long sendto(int, void *, size_t, int, void *, uint32_t)"),
    recvfrom: libc.func("long recvfrom(int, void *, size_t, int, void *, void *)"),
    ioctl: libc.func("int ioctl(int, unsigned long, void *)"),
    clockGettime: libc.func("int clock_gettime(int, void *)"),
    close: libc.func("int close(int)"),
    error() {
      const code = getSystemErrorName(-koffi.errno());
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

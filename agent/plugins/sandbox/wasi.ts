import { randomFillSync } from "node:crypto";
import { sum } from "../../../shared/collections.ts";
import type { WasiFunction } from "../../../shared/plugins/wasm/signatures.ts";
import { MAX_PAYLOAD_BYTES } from "../network/contract.ts";
import { direct, suspending, viewOf, type Guest, type HostFunction } from "./guest.ts";
import { ERRNO, clockResolution, clockTime, poll } from "./wasi-time.ts";

const [STDIN, STDOUT, STDERR] = [0, 1, 2];
const CHARACTER_DEVICE = 2;
const RIGHTS = { read: 1n << 1n, write: 1n << 6n } as const;
const MAX_VECTORS = 1024;
const [FDSTAT_BYTES, FILESTAT_BYTES] = [24, 64];

/** The three standard streams are the only descriptors. */
function onStream(call: (guest: Guest, ...args: number[]) => number): HostFunction {
  return direct((guest, fd, ...args) => (fd > STDERR ? ERRNO.badf : call(guest, fd, ...args)));
}

function answer(guest: Guest, pointer: number, value: number): number {
  viewOf(guest, pointer, 4).setUint32(0, value, true);
  return ERRNO.success;
}

function write(
  guest: Guest,
  fd: number,
  vectorsPointer: number,
  count: number,
  writtenPointer: number,
): number {
  if (fd === STDIN) return ERRNO.badf;
  if (count > MAX_VECTORS) return ERRNO.inval;
  const vectors = viewOf(guest, vectorsPointer, count * 8);
  // A longer write is a short one, so that one call holds the thread only briefly.
  let room = MAX_PAYLOAD_BYTES;
  const pieces = Array.from({ length: count }, (_, index) => {
    const whole = guest.bytes(vectors.getUint32(index * 8, true), vectors.getUint32(index * 8 + 4, true));
    const piece = whole.subarray(0, room);
    room -= piece.length;
    return piece;
  });
  if (guest.may("log"))
    for (const piece of pieces) guest.output.write(fd === STDOUT ? "info" : "warn", piece);
  return answer(guest, writtenPointer, sum(pieces.map(({ length }) => length)));
}

function fillRandom(guest: Guest, pointer: number, length: number): number {
  const into = guest.bytes(pointer, length);
  if (length > MAX_PAYLOAD_BYTES) return ERRNO.inval;
  randomFillSync(into);
  return ERRNO.success;
}

const succeeds = direct(() => ERRNO.success);
const hasNone = direct((guest, countPointer, sizePointer) => {
  answer(guest, countPointer, 0);
  return answer(guest, sizePointer, 0);
});
const noSuchFile = direct(() => ERRNO.badf);
const cannotSeek = onStream(() => ERRNO.spipe);
const noSocket = onStream(() => ERRNO.notsock);
const notSupported = onStream(() => ERRNO.notsup);

const FUNCTIONS: Readonly<Partial<Record<WasiFunction, HostFunction>>> = {
  args_get: succeeds,
  args_sizes_get: hasNone,
  environ_get: succeeds,
  environ_sizes_get: hasNone,
  clock_res_get: direct(clockResolution),
  clock_time_get: direct(clockTime),
  fd_close: onStream(() => ERRNO.success),
  fd_fdstat_get: onStream((guest, fd, pointer) => {
    guest.bytes(pointer, FDSTAT_BYTES).fill(0)[0] = CHARACTER_DEVICE;
    viewOf(guest, pointer, FDSTAT_BYTES).setBigUint64(8, fd === STDIN ? RIGHTS.read : RIGHTS.write, true);
    return ERRNO.success;
  }),
  fd_filestat_get: onStream((guest, _fd, pointer) => {
    guest.bytes(pointer, FILESTAT_BYTES).fill(0)[16] = CHARACTER_DEVICE;
    return ERRNO.success;
  }),
  // This is how a C library learns that no directory is open.
  fd_prestat_get: noSuchFile,
  fd_prestat_dir_name: noSuchFile,
  fd_pread: cannotSeek,
  fd_pwrite: cannotSeek,
  fd_seek: cannotSeek,
  fd_tell: cannotSeek,
  fd_read: onStream((guest, fd, _vectors, _count, readPointer) =>
    fd === STDIN ? answer(guest, readPointer, 0) : ERRNO.badf,
  ),
  fd_write: onStream(write),
  poll_oneoff: suspending(poll),
  proc_exit: direct((guest, code) => {
    guest.exit(code);
    return ERRNO.success;
  }),
  proc_raise: direct(() => ERRNO.notsup),
  random_get: direct(fillRandom),
  sched_yield: succeeds,
  sock_accept: noSocket,
  sock_recv: noSocket,
  sock_send: noSocket,
  sock_shutdown: noSocket,
};

/** For a name that links. */
export function wasiFunction(name: string): HostFunction {
  return FUNCTIONS[name as WasiFunction] ?? (name.startsWith("path_") ? noSuchFile : notSupported);
}

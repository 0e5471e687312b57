import fs from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { getSystemErrorMessage } from "node:util";
import koffi from "koffi";
import { codeOf, messageOf, RookeryError } from "../../shared/contracts/errors.ts";

export type DataDir = Readonly<{ path: string; release(): void }>;

const LOCK_EXCLUSIVE = 2;
const LOCK_NO_WAIT = 4;
const STICKY_BIT = 0o1000;
/** How long a new holder may take to write its pid after taking the lock. */
const HOLDER_WRITE_MS = 50;

const flock = koffi.load(null).func("int flock(int fd, int operation)") as (fd: number, op: number) => number;

/**
 * Creates the data directory and takes it for this process. The kernel holds the lock on a descriptor that
 * children do not inherit, so it ends with the process however that ends, and is never stale.
 */
export async function lockDataDir(given: string): Promise<DataDir> {
  const path = resolve(given);
  const fd = openLockFile(path);

  if (flock(fd, LOCK_EXCLUSIVE | LOCK_NO_WAIT) !== 0) {
    const errno = koffi.errno();
    fs.closeSync(fd);
    if (errno !== koffi.os.errno.EWOULDBLOCK) throw unusable(path, getSystemErrorMessage(-errno));
    await sleep(HOLDER_WRITE_MS);
    const holder = Number.parseInt(fs.readFileSync(join(path, "lock"), "utf8")) || "unknown";
    throw new RookeryError(
      "conflict",
      `the data directory ${path} is in use by another Rookery (pid ${holder}); stop it or choose another --data-dir`,
    );
  }
  fs.ftruncateSync(fd);
  fs.writeSync(fd, `${process.pid}\n`);

  let held = true;
  return {
    path,
    release() {
      if (held) fs.closeSync(fd);
      held = false;
    },
  };
}

function openLockFile(path: string): number {
  try {
    fs.mkdirSync(path, { recursive: true, mode: 0o700 });
    if (wasMadeForUs(path)) fs.chmodSync(path, 0o700);
    return fs.openSync(join(path, "lock"), "a", 0o600);
  } catch (error) {
    const reasons: Record<string, string> = {
      EEXIST: "it is a file",
      ENOTDIR: "a part of the path is a file",
      EACCES: "permission denied",
      EROFS: "the file system is read-only",
    };
    throw unusable(path, reasons[codeOf(error) ?? ""] ?? messageOf(error));
  }
}

/** A directory that serves other purposes, such as a home or /tmp, keeps its permissions. */
function wasMadeForUs(path: string): boolean {
  const { uid, mode } = fs.statSync(path);
  return uid === process.getuid?.() && (mode & STICKY_BIT) === 0 && fs.readdirSync(path).length === 0;
}

function unusable(path: string, reason: string): RookeryError {
  return new RookeryError(
    "invalid",
    `cannot use ${path} as the data directory: ${reason}; give a writable directory with --data-dir`,
  );
}

import { createReadStream, statSync } from "node:fs";
import { RookeryError, codeOf, messageOf } from "../shared/contracts/errors.ts";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a directory",
  EACCES: "permission denied",
};

function nameOf(file: string): string {
  return file === "-" ? "standard input" : file;
}

export function unreadable(file: string, cause: unknown): RookeryError {
  const reason = REASONS[codeOf(cause) ?? ""] ?? messageOf(cause);
  return new RookeryError("invalid", `cannot read ${nameOf(file)}: ${reason}`, { cause });
}

/** A file that the user named, or standard input for `-`. */
export async function readInput(file: string, maxBytes: number): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  try {
    for await (const part of (file === "-"
      ? process.stdin
      : createReadStream(file)) as AsyncIterable<Buffer>) {
      size += part.length;
      if (size > maxBytes) throw new Error(`it is larger than the limit of ${maxBytes / 1024 / 1024} MiB`);
      parts.push(part);
    }
  } catch (cause) {
    throw unreadable(file, cause);
  }
  return Buffer.concat(parts);
}

/** Puts the file's name before whatever `work` finds wrong with its content. */
export async function aboutFile<T>(file: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (!(cause instanceof RookeryError) || !["invalid", "too_large"].includes(cause.code)) throw cause;
    const gap = cause.message.includes("\n") ? "\n" : " ";
    throw new RookeryError(cause.code, `${nameOf(file)}:${gap}${cause.message}`, { cause });
  }
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch (cause) {
    throw unreadable(path, cause);
  }
}

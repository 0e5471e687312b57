import { randomUUID } from "node:crypto";
import { mkdir, open, readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import type { z } from "zod";
import { codeOf, messageOf, RookeryError } from "./contracts/errors.ts";

/** Undefined when there is no such file. A damaged one is an error: it may hold the only copy of a key. */
export async function readPrivateJson<T>(path: string, schema: z.ZodType<T>): Promise<T | undefined> {
  let text: string;
  try {
    text = await readFile(path, "utf8");
  } catch (cause) {
    if (codeOf(cause) === "ENOENT") return undefined;
    throw new RookeryError("unavailable", `cannot read ${path}: ${messageOf(cause)}`, { cause });
  }

  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    // The parser's own message quotes the text, which is secret.
    throw damaged(path, "it is not JSON");
  }
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map((issue) => [...issue.path.map(String), issue.message].join(": "));
  throw damaged(path, problems.join("; "));
}

function damaged(path: string, reason: string): RookeryError {
  return new RookeryError("invalid", `${path} is damaged (${reason}); repair it or restore it from a backup`);
}

export function writePrivateJson(path: string, value: unknown): Promise<void> {
  return writePrivateFile(path, `${JSON.stringify(value, null, 2)}\n`);
}

/** Only the owner can read the file, and a crash or a power cut leaves either the old one or the new one. */
export async function writePrivateFile(path: string, content: string | Uint8Array): Promise<void> {
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    await writeFile(draft, content, { mode: 0o600, flag: "wx", flush: true });
    await renameDurably(draft, path);
  } catch (cause) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw new RookeryError("unavailable", `cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
}

/** A new name is on disk only once its directory is. */
export async function renameDurably(from: string, to: string): Promise<void> {
  await rename(from, to);
  const directory = await open(dirname(to));
  try {
    await directory.sync();
  } finally {
    await directory.close();
  }
}

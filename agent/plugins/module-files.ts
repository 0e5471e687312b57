import { subtle } from "node:crypto";
import { readFile, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { getOrAdd } from "../../shared/collections.ts";
import { messageOf } from "../../shared/contracts/errors.ts";
import type { Logger } from "../../shared/log.ts";
import { writePrivateFile } from "../../shared/private-file.ts";

export type Download = (sha256: string) => Promise<Buffer>;

async function hasDigest(bytes: Buffer, sha256: string): Promise<boolean> {
  return Buffer.from(await subtle.digest("SHA-256", new Uint8Array(bytes))).toString("hex") === sha256;
}

/** Modules on the agent's disk, so that a restart or a lost uplink needs no download. Each read is checked. */
export class ModuleFiles {
  readonly #directory: string;
  readonly #download: Download;
  readonly #log: Logger;
  readonly #loading = new Map<string, Promise<Buffer>>();

  constructor(directory: string, download: Download, log: Logger) {
    this.#directory = directory;
    this.#download = download;
    this.#log = log;
  }

  load(sha256: string): Promise<Buffer> {
    return getOrAdd(this.#loading, sha256, () =>
      this.#load(sha256).finally(() => this.#loading.delete(sha256)),
    );
  }

  /** Deletes the others, and gives those of `wanted` that are not there. */
  async keepOnly(wanted: readonly string[]): Promise<string[]> {
    const files = await readdir(this.#directory).catch((): string[] => []);
    const kept = [...wanted, ...this.#loading.keys()];
    for (const file of files.filter((each) => !kept.some((sha256) => each.startsWith(sha256))))
      await rm(join(this.#directory, file), { force: true });
    return wanted.filter((sha256) => !files.includes(`${sha256}.wasm`));
  }

  async #load(sha256: string): Promise<Buffer> {
    const path = join(this.#directory, `${sha256}.wasm`);
    const stored = await readFile(path).catch(() => undefined);
    if (stored && (await hasDigest(stored, sha256))) return stored;
    if (stored) this.#log.warn(`${path} is not the module that was approved; downloading it again`);

    const bytes = await this.#download(sha256).catch((cause: unknown) => {
      throw new Error(`cannot download the module: ${messageOf(cause)}`, { cause });
    });
    if (!(await hasDigest(bytes, sha256)))
      throw new Error("the module that came is not the one that was approved");
    // A full disk need not keep it from running.
    await writePrivateFile(path, bytes).catch((error: unknown) => this.#log.warn(messageOf(error)));
    return bytes;
  }
}

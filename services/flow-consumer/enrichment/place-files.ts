import { readFile, stat } from "node:fs/promises";
import { RookeryError, messageOf } from "../../../shared/contracts/errors.ts";
import type { Logger } from "../../../shared/log.ts";
import { PlaceDatabase } from "./places.ts";

type Loaded = Readonly<{ edition: string; database: PlaceDatabase }>;

/** The user's databases of countries and ASNs, as their files now are. */
export class PlaceFiles {
  readonly #paths: readonly string[];
  readonly #log: Logger;
  readonly #loaded = new Map<string, Loaded>();
  readonly #refused = new Map<string, string>();

  constructor(paths: readonly string[], log: Logger) {
    this.#paths = paths;
    this.#log = log;
  }

  /** A file that is wrong from the start is a mistake in the settings. */
  async open(): Promise<void> {
    for (const path of this.#paths) {
      await this.#load(path, await editionOf(path)).catch((cause: unknown) => {
        const message = `ROOKERY_GEOIP_FILES: ${path} is no database in MaxMind's format: ${messageOf(cause)}`;
        throw new RookeryError("invalid", message, { cause });
      });
    }
  }

  /** A file that is missing or half written stays as it last was. */
  async current(): Promise<PlaceDatabase[]> {
    for (const path of this.#paths) {
      const edition = await editionOf(path);
      if (edition === this.#loaded.get(path)?.edition || edition === this.#refused.get(path)) continue;
      await this.#load(path, edition).catch((error: unknown) => {
        this.#refused.set(path, edition);
        this.#log.warn(`keeping the earlier ${path}, as the new one cannot be read: ${messageOf(error)}`);
      });
    }
    return this.#paths.flatMap((path) => this.#loaded.get(path)?.database ?? []);
  }

  async #load(path: string, edition: string): Promise<void> {
    this.#loaded.set(path, { edition, database: new PlaceDatabase(await readFile(path)) });
    this.#log.info(`read ${path}`);
  }
}

async function editionOf(path: string): Promise<string> {
  const file = await stat(path).catch(() => undefined);
  return file ? `${file.ino} ${file.size} ${file.mtimeMs}` : "missing";
}

import { sum } from "../../../shared/collections.ts";
import { formatBytes, messageOf } from "../../../shared/contracts/errors.ts";
import { MAX_MODULE_BYTES } from "../../../shared/contracts/plugin-release.ts";
import { unlessAborted } from "../../../shared/unless-aborted.ts";
import type { PluginModule } from "../contract.ts";
import type { PrepareAnswer } from "./messages.ts";

/** Modules that no run is using are dropped beyond these, the longest unused first. */
export const CACHE_LIMITS = { modules: 128, bytes: 128 * 1024 * 1024 } as const;
const LOAD_MS = 120_000;

export type Entry = {
  /** It names the module on threads. A module that is forgotten and loaded again gets a new one. */
  readonly id: number;
  readonly module: PluginModule["sha256"];
  users: number;
  sizeBytes: number;
  ready: Promise<PrepareAnswer> | undefined;
};

export type ModuleParts = Readonly<{
  prepare: (bytes: Uint8Array) => Promise<PrepareAnswer>;
  onDrop: (id: number) => void;
}>;

/** Compiled modules, and the reasons why others do not compile. */
export class Modules {
  /** The one used last is last. */
  readonly #cached = new Map<string, Entry>();
  readonly #forgotten = new Set<Entry>();
  readonly #parts: ModuleParts;
  #nextId = 0;

  constructor(parts: ModuleParts) {
    this.#parts = parts;
  }

  get size(): number {
    return this.#cached.size + this.#forgotten.size;
  }

  /** It is kept until `release`. */
  hold(module: string): Entry {
    const entry = this.#cached.get(module) ?? {
      id: this.#nextId++,
      module,
      users: 0,
      sizeBytes: 0,
      ready: undefined,
    };
    this.#cached.delete(module);
    this.#cached.set(module, entry);
    entry.users++;
    return entry;
  }

  release(entry: Entry): void {
    if (--entry.users > 0) return;
    if (this.#forgotten.delete(entry)) this.#parts.onDrop(entry.id);
    else if (entry.ready) this.#trim();
    else this.forget(entry.module);
  }

  /** Rejects if the bytes cannot be had, and then the next run tries again. */
  ready(entry: Entry, module: PluginModule): Promise<PrepareAnswer> {
    return (entry.ready ??= this.#load(entry, module).catch((error: unknown) => {
      entry.ready = undefined;
      throw new Error(`its module could not be loaded: ${messageOf(error)}`, { cause: error });
    }));
  }

  forget(module: string): void {
    const entry = this.#cached.get(module);
    if (!entry) return;
    this.#cached.delete(module);
    if (entry.users > 0) this.#forgotten.add(entry);
    else this.#parts.onDrop(entry.id);
  }

  clear(): void {
    for (const module of this.#cached.keys()) this.forget(module);
  }

  async #load(entry: Entry, module: PluginModule): Promise<PrepareAnswer> {
    const bytes = await unlessAborted(AbortSignal.timeout(LOAD_MS), () => module.load());
    if (bytes.length > MAX_MODULE_BYTES)
      return { problem: `the module is above ${formatBytes(MAX_MODULE_BYTES)}` };
    if (entry.users === 0 && this.#cached.get(entry.module) !== entry)
      throw new Error("it is no longer wanted");
    entry.sizeBytes = bytes.length;
    return this.#parts.prepare(bytes);
  }

  #trim(): void {
    let bytes = sum(Array.from(this.#cached.values(), ({ sizeBytes }) => sizeBytes));
    for (const entry of this.#cached.values()) {
      if (this.#cached.size <= CACHE_LIMITS.modules && bytes <= CACHE_LIMITS.bytes) return;
      if (entry.users > 0) continue;
      bytes -= entry.sizeBytes;
      this.forget(entry.module);
    }
  }
}

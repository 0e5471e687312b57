import { HOOK_MODULE, type Hook } from "../../../shared/plugins/wasm/additions.ts";
import { engine, type Imports, type Memory } from "../../../shared/plugins/wasm/engine.ts";
import type { Import } from "../../../shared/plugins/wasm/layout.ts";
import { WASI } from "../../../shared/plugins/wasm/signatures.ts";
import { CODES } from "../network/contract.ts";
import { envFunction } from "./env.ts";
import { BadRange, type Guest, type HostFunction } from "./guest.ts";
import { ERRNO } from "./wasi-time.ts";
import { wasiFunction } from "./wasi.ts";

/** A run, as its imports reach it. */
export interface Linked extends Guest {
  refill(): number;
  pause(): Promise<number>;
  grown(pages: number): number;
  allocated(count: number, size: number): void;
  /** False if the call must have no effect. */
  beginCall(called: Import): boolean;
  /** For a fault of the host. Thrown into the guest, it could be caught there. */
  fail(error: unknown): void;
}

/**
 * A module's imports on one thread, for all its instances. They hold no run but the one that has the baton: an instance
 * lives until the next full collection, and would keep all that its run had.
 */
export class Link {
  current: Linked | undefined;
  readonly #functions: Imports = {};
  readonly #hooks: Readonly<Record<Hook, unknown>> = {
    refill: () => this.current?.refill(),
    pause: new engine.Suspending(() => this.current?.pause()),
    grown: (pages: number) => this.current?.grown(pages),
    allocated: (count: number, size: number) => this.current?.allocated(count, size),
  };

  constructor(imports: readonly Import[]) {
    for (const called of imports) {
      const host = called.module === WASI ? wasiFunction(called.name) : envFunction(called.name);
      const bound = this.#bind(called, host);
      (this.#functions[called.module] ??= {})[called.name] = host.suspends
        ? new engine.Suspending(bound)
        : bound;
    }
  }

  importsWith(memory: Memory): Imports {
    return { ...this.#functions, [HOOK_MODULE]: { ...this.#hooks, memory } };
  }

  #bind(called: Import, { call }: HostFunction): (...args: number[]) => unknown {
    const codeFor = (guest: Linked, error: unknown): number => {
      if (error instanceof BadRange) guest.output.note(`${called.name} was given a range outside the memory`);
      else guest.fail(error);
      return called.module === WASI ? ERRNO.fault : CODES.invalid;
    };
    return (...args) => {
      const guest = this.current;
      if (!guest?.beginCall(called)) return 0;
      try {
        const answer = call(guest, ...args.map((value) => (typeof value === "number" ? value >>> 0 : value)));
        return typeof answer === "number" ? answer : answer.catch((error: unknown) => codeFor(guest, error));
      } catch (error) {
        return codeFor(guest, error);
      }
    };
  }
}

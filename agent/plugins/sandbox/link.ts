import { HOOK_MODULE, type Hook } from "../../../shared/plugins/wasm/additions.ts";
import { engine, type Imports, type Memory } from "../../../shared/plugins/wasm/engine.ts";
import type { Import } from "../../../shared/plugins/wasm/layout.ts";
import { WASI } from "../../../shared/plugins/wasm/signatures.ts";
import { CODES } from "../network/contract.ts";
import { envFunction } from "./env.ts";
import { BadRange, type Guest, type HostFunction } from "./guest.ts";
import { ERRNO } from "./wasi-time.ts";
import { wasiFunction } from "./wasi.ts";

/** A run, as its imports are bound to it. */
export interface Linked extends Guest {
  readonly hooks: Readonly<Record<Hook, (...args: number[]) => unknown>>;
  /** False if the call must have no effect. */
  beginCall(called: Import): boolean;
  /** For a fault of the host. Thrown into the guest, it could be caught there. */
  fail(error: unknown): void;
}

function bind(guest: Linked, called: Import, { call }: HostFunction): (...args: number[]) => unknown {
  const onError = (error: unknown): number => {
    if (error instanceof BadRange) guest.output.note(`${called.name} was given a range outside the memory`);
    else guest.fail(error);
    return called.module === WASI ? ERRNO.fault : CODES.invalid;
  };
  return (...args) => {
    if (!guest.beginCall(called)) return 0;
    try {
      const answer = call(guest, ...args.map((value) => (typeof value === "number" ? value >>> 0 : value)));
      return typeof answer === "number" ? answer : answer.catch(onError);
    } catch (error) {
      return onError(error);
    }
  };
}

export function link(guest: Linked, wanted: readonly Import[], memory: Memory): Imports {
  const env: Imports[string] = {};
  const wasi: Imports[string] = {};
  for (const called of wanted) {
    const [host, into] =
      called.module === WASI ? [wasiFunction(called.name), wasi] : [envFunction(called.name), env];
    const bound = bind(guest, called, host);
    into[called.name] = host.suspends ? new engine.Suspending(bound) : bound;
  }
  const pause = new engine.Suspending(guest.hooks.pause);
  return { env, [WASI]: wasi, [HOOK_MODULE]: { ...guest.hooks, pause, memory } };
}

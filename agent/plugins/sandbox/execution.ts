import { messageOf } from "../../../shared/contracts/errors.ts";
import type { PluginCapability } from "../../../shared/contracts/plugin-grant.ts";
import { missingEntrypoint } from "../../../shared/plugins/imports.ts";
import { PAGES_PER_MB, engine, type Instance, type Memory } from "../../../shared/plugins/wasm/engine.ts";
import type { Import } from "../../../shared/plugins/wasm/layout.ts";
import { WASI } from "../../../shared/plugins/wasm/signatures.ts";
import { CODES, type GuestNetwork } from "../network/contract.ts";
import { openNetwork } from "../network/network.ts";
import type { Baton } from "./baton.ts";
import { BadRange } from "./guest.ts";
import type { Link, Linked } from "./link.ts";
import type { Failure, RunAnswer, RunTerms } from "./messages.ts";
import { Meter, type WarmUp } from "./meter.ts";
import { Output } from "./output.ts";
import type { Prepared } from "./prepare.ts";
import { Sampler } from "./sampler.ts";
import { describeTrap } from "./stack.ts";

export type Loaded = Readonly<{ prepared: Prepared; warmUp: WarmUp; link: Link }>;

/** About 0.1 ms of code between two looks at the clock. */
const FUEL = 200_000;
export const MAX_SLEEPS = 10_000;
/** The network gives up before the run does, by a tenth of the timeout or this, so that a plugin can report that. */
const REPORTING_MS = 250;

/** One run, on its thread. */
export class Execution implements Linked {
  readonly output = new Output();
  readonly config: string;
  readonly #terms: RunTerms;
  readonly #prepared: Prepared;
  readonly #link: Link;
  readonly #baton: Baton;
  readonly #meter: Meter;
  readonly #sampler: Sampler | undefined;
  readonly #networkDeadline: number;
  #network: GuestNetwork | undefined;
  #memory: Memory | undefined;
  #failure: Failure | undefined;
  /** Why the guest is being made to trap, though the run has not failed. */
  #unwinding: Readonly<{ exitCode: number }> | "not_a_constructor" | undefined;
  #isConstructing = false;
  #sleeps = 0;
  #timer: NodeJS.Timeout | undefined;
  #wake: ((code: number) => void) | undefined;

  constructor({ prepared, warmUp, link }: Loaded, terms: RunTerms, baton: Baton) {
    this.config = terms.config;
    this.#terms = terms;
    this.#prepared = prepared;
    this.#link = link;
    this.#baton = baton;
    this.#meter = new Meter(terms.grant.cpu_ms, warmUp);
    this.#sampler = terms.sampling && new Sampler(prepared, terms.sampling);
    this.#networkDeadline =
      performance.now() + terms.timeoutMs - Math.min(terms.timeoutMs / 10, REPORTING_MS);
  }

  async run(): Promise<RunAnswer> {
    await this.#enter();
    try {
      if (!this.#failure) await this.#callEntrypoint();
    } catch (error) {
      this.fail(error);
    }
    this.#leave();
    this.#network?.close();
    this.output.flush();
    const { results, logs, notes } = this.output;
    const usage = {
      cpuMs: Math.round(this.#meter.usedMs * 1000) / 1000,
      peakMemoryBytes: this.#memory?.buffer.byteLength ?? 0,
      networkCalls: this.#network?.calls ?? 0,
    };
    const ending = this.#failure ?? { kind: "returned" };
    const outcome = { ending, results, logs, notes: [...notes, ...(this.#network?.notes ?? [])], usage };
    return { outcome, samples: this.#sampler?.samples };
  }

  /** The guest is resumed in order to trap: V8 never frees a stack that stays suspended. */
  stop(failure: Failure): void {
    this.#failure ??= failure;
    clearTimeout(this.#timer);
    this.#wake?.(CODES.failed);
  }

  fail(error: unknown): void {
    this.stop({ kind: "failed", message: messageOf(error) });
  }

  get network(): GuestNetwork {
    const { grant, injection } = this.#terms;
    const timeoutMs = Math.max(1, Math.floor(this.#networkDeadline - performance.now()));
    return (this.#network ??= openNetwork({ grant, injection, timeoutMs }));
  }

  get cpuMs(): number {
    return this.#meter.usedSoFarMs;
  }

  may(capability: PluginCapability): boolean {
    const isGranted = this.#terms.grant.capabilities.includes(capability);
    if (!isGranted) this.output.note(`${capability} was denied: that capability is not granted`);
    return isGranted;
  }

  bytes(pointer: number, length: number): Uint8Array {
    const buffer = this.#memory?.buffer;
    if (!buffer || pointer + length > buffer.byteLength) throw new BadRange();
    return new Uint8Array(buffer, pointer, length);
  }

  async wait<T>(work: Promise<T>): Promise<T | number> {
    const { promise, resolve, reject } = Promise.withResolvers<T | number>();
    this.#wake = resolve;
    work.then(resolve, reject);
    this.#leave();
    if (this.#meter.isOverBudget) {
      this.stop({
        kind: "cpu_exceeded",
        message: `it used up its CPU budget of ${this.#terms.grant.cpu_ms} ms`,
      });
    }
    try {
      return await promise;
    } finally {
      await this.#enter();
    }
  }

  async sleep(ms: number): Promise<void> {
    if (++this.#sleeps > MAX_SLEEPS) this.fail(`it slept more than ${MAX_SLEEPS} times`);
    // A timer may fire early by the guest's clock, and cannot be set for months.
    for (let leftMs = ms, end = performance.now() + ms; leftMs > 0 && !this.#failure;) {
      const delayMs = Math.min(Math.ceil(leftMs), 2 ** 30);
      await this.wait(new Promise((resolve) => (this.#timer = setTimeout(resolve, delayMs))));
      leftMs = end - performance.now();
    }
  }

  exit(exitCode: number): void {
    this.#unwinding = { exitCode };
  }

  beginCall({ module, name }: Import): boolean {
    if (this.#isConstructing && (module !== WASI || name === "poll_oneoff"))
      this.#unwinding = "not_a_constructor";
    this.#sampler?.beginHostCall(`[host] ${name}`);
    return !this.#mustTrap;
  }

  refill(): number {
    this.#sampler?.sample();
    return this.#mustTrap || this.#meter.isSliceOver ? 0 : this.#fuel;
  }

  async pause(): Promise<number> {
    if (!this.#mustTrap) await this.wait(Promise.resolve());
    return this.#mustTrap ? 0 : this.#fuel;
  }

  grown(pages: number): number {
    if (pages < 0)
      this.output.note(`its memory could not grow past ${this.#maximumPages / PAGES_PER_MB} MiB`);
    return pages;
  }

  allocated(count: number, size: number): void {
    this.#sampler?.allocated((count >>> 0) * (size >>> 0));
  }

  get #mustTrap(): boolean {
    return this.#failure !== undefined || this.#unwinding !== undefined;
  }

  get #fuel(): number {
    return this.#sampler?.nextFuel() ?? FUEL;
  }

  get #maximumPages(): number {
    return Math.min(this.#prepared.memory.maximum ?? Infinity, this.#terms.grant.memory_mb * PAGES_PER_MB);
  }

  async #enter(): Promise<void> {
    await this.#baton.take(this.#prepared);
    this.#link.current = this;
    this.#meter.beginSlice();
    this.#sampler?.resume();
  }

  #leave(): void {
    this.#meter.endSlice();
    this.#link.current = undefined;
    this.#baton.release();
  }

  /**
   * A command that also exports the entrypoint sets up its runtime in `_start`, so that goes first. But ServiceRadar
   * never calls it, and so a `main` that fails or does work of its own is dropped, with its instance.
   */
  async #callEntrypoint(): Promise<void> {
    const { entries, needMain, start } = this.#prepared;
    const [entrypoint, main, initialize] = [this.#terms.entrypoint, "_start", "_initialize"].map((name) =>
      entries.get(name),
    );
    if (entrypoint === undefined) throw new Error(missingEntrypoint(entries, this.#terms.entrypoint));
    let instance = this.#instantiate();
    if (!(await this.#step(instance, start))) return;
    if (initialize !== undefined) {
      if (initialize !== entrypoint && !(await this.#step(instance, initialize))) return;
    } else if (main !== undefined && needMain.has(entrypoint) && !(await this.#construct(instance, main))) {
      if (this.#failure) return;
      this.output.note("_start does more than set the module up, so the entrypoint ran without it");
      instance = this.#instantiate();
      if (!(await this.#step(instance, start))) return;
    }
    await this.#step(instance, entrypoint);
  }

  #instantiate(): Instance {
    const { compiled, memory } = this.#prepared;
    if (memory.initial > this.#maximumPages) {
      const neededMb = Math.ceil(memory.initial / PAGES_PER_MB);
      throw new Error(
        `it needs ${neededMb} MiB of memory to start, and is granted ${this.#terms.grant.memory_mb}`,
      );
    }
    return this.#meter.excusing(() => {
      this.#memory = new engine.Memory({ initial: memory.initial, maximum: this.#maximumPages });
      return new engine.Instance(compiled, this.#link.importsWith(this.#memory));
    });
  }

  /** Gives what went wrong, `exited` for an exit code of 0, or undefined if the function returned. */
  async #call(instance: Instance, index: number): Promise<string | undefined> {
    this.#sampler?.resume();
    try {
      await engine.promising(instance.exports[index])();
      return undefined;
    } catch (error) {
      const unwinding = this.#unwinding;
      this.#unwinding = undefined;
      if (typeof unwinding !== "object") return describeTrap(error, this.#prepared);
      return unwinding.exitCode === 0 ? "exited" : `it exited with code ${unwinding.exitCode}`;
    }
  }

  /** Whether the run goes on. */
  async #step(instance: Instance, index: number | undefined): Promise<boolean> {
    if (index === undefined) return true;
    const end = await this.#call(instance, index);
    if (end !== undefined && end !== "exited") this.fail(end);
    return end === undefined;
  }

  async #construct(instance: Instance, main: number): Promise<boolean> {
    this.#isConstructing = true;
    const end = await this.#call(instance, main);
    this.#isConstructing = false;
    return end === undefined || end === "exited";
  }
}

import { getOrAdd } from "../../../shared/collections.ts";
import { threadCpuMs } from "./meter.ts";
import type { Prepared } from "./prepare.ts";
import { framesOf } from "./stack.ts";

/** The stack has its innermost function first. The amount is in nanoseconds of CPU, or in bytes. */
export type Sample = { readonly stack: readonly string[]; count: number; amount: number };
export type Samples = Readonly<{ cpu: readonly Sample[]; allocations: readonly Sample[] }>;

const MAX_FRAMES = 512;
const MAX_STACKS = 10_000;
const MEAN_FUEL = 50_000;

/** Takes the guest's stack whenever its fuel runs out, and gives that stack the CPU time since the last. */
export class Sampler {
  readonly #prepared: Prepared;
  readonly #cpu = new Map<string, Sample>();
  readonly #allocations = new Map<string, Sample>();
  #sinceMs = 0;
  #hostCall: string | undefined;

  constructor(prepared: Prepared) {
    this.#prepared = prepared;
  }

  get samples(): Samples {
    return { cpu: [...this.#cpu.values()], allocations: [...this.#allocations.values()] };
  }

  /** It varies, or a loop whose length divides it would always be seen in one place. */
  nextFuel(): number {
    return Math.ceil(MEAN_FUEL * (0.5 + Math.random()));
  }

  resume(): void {
    this.#sinceMs = threadCpuMs();
  }

  sample(): void {
    const spentNs = Math.round((threadCpuMs() - this.#sinceMs) * 1e6);
    this.#add(this.#cpu, this.#frames(), this.#hostCall, spentNs);
    this.#hostCall = undefined;
    this.resume();
  }

  /** The time until the next sample is this host function's. */
  beginHostCall(name: string): void {
    this.sample();
    this.#hostCall = name;
  }

  allocated(bytes: number): void {
    const before = threadCpuMs();
    const frames = this.#frames();
    const isNested = frames.slice(1).some((index) => this.#prepared.allocators?.has(index));
    if (!isNested) this.#add(this.#allocations, frames, undefined, bytes);
    this.#sinceMs += threadCpuMs() - before;
  }

  #frames(): number[] {
    const usual = Error.stackTraceLimit;
    Error.stackTraceLimit = MAX_FRAMES;
    const error = new Error();
    Error.stackTraceLimit = usual;
    return framesOf(error, this.#prepared);
  }

  #add(samples: Map<string, Sample>, frames: number[], leaf: string | undefined, amount: number): void {
    if (frames.length === 0) return;
    const key = `${leaf ?? ""} ${frames.join()}`;
    const isKept = samples.size < MAX_STACKS || samples.has(key);
    const sample = getOrAdd(samples, isKept ? key : "", () => {
      const stack = [...(leaf ? [leaf] : []), ...frames.map((index) => this.#prepared.names[index] ?? "")];
      return { stack: isKept ? stack : ["(other stacks)"], count: 0, amount: 0 };
    });
    sample.count++;
    sample.amount += amount;
  }
}

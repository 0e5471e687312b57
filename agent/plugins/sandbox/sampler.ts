import { getOrAdd } from "../../../shared/collections.ts";
import { threadCpuMs } from "./meter.ts";
import type { Prepared } from "./prepare.ts";
import { framesOf } from "./stack.ts";

/** The stack has its innermost function first. The amount is in nanoseconds of CPU, or in bytes. */
export type Sample = { readonly stack: readonly string[]; count: number; amount: number };
/** One at a time: tracing each allocation would make the allocator look slow. */
export type Sampling = "cpu" | "allocations";

const MAX_FRAMES = 512;
const MAX_STACKS = 10_000;
/** A short run needs its samples close together, and a long one cannot afford that. */
const FUEL = { first: 4000, step: 100, most: 200_000 };

/**
 * For CPU, it takes the guest's stack whenever the fuel runs out, and gives that stack the CPU time since the last.
 * For allocations, it takes the stack of each.
 */
export class Sampler {
  readonly #prepared: Prepared;
  readonly #sampling: Sampling;
  readonly #byStack = new Map<string, Sample>();
  #fuel = FUEL.first;
  #sinceMs = 0;
  #hostCall: string | undefined;

  constructor(prepared: Prepared, sampling: Sampling) {
    this.#prepared = prepared;
    this.#sampling = sampling;
  }

  get samples(): Sample[] {
    return [...this.#byStack.values()];
  }

  /** It varies, or a loop whose length divides it would always be seen in one place. */
  nextFuel(): number {
    this.#fuel = Math.min(this.#fuel + FUEL.step, FUEL.most);
    return Math.ceil(this.#fuel * (0.5 + Math.random()));
  }

  resume(): void {
    this.#sinceMs = threadCpuMs();
  }

  sample(): void {
    if (this.#sampling !== "cpu") return;
    const spentNs = Math.round((threadCpuMs() - this.#sinceMs) * 1e6);
    this.#add(this.#frames(), this.#hostCall, spentNs);
    this.#hostCall = undefined;
    this.resume();
  }

  /** The time until the next sample is this host function's. */
  beginHostCall(name: string): void {
    this.sample();
    this.#hostCall = name;
  }

  allocated(bytes: number): void {
    if (this.#sampling !== "allocations") return;
    const frames = this.#frames();
    const isNested = frames.slice(1).some((index) => this.#prepared.allocators?.has(index));
    if (!isNested) this.#add(frames, undefined, bytes);
  }

  #frames(): number[] {
    const usual = Error.stackTraceLimit;
    Error.stackTraceLimit = MAX_FRAMES;
    const error = new Error();
    Error.stackTraceLimit = usual;
    return framesOf(error, this.#prepared);
  }

  #add(frames: number[], leaf: string | undefined, amount: number): void {
    if (frames.length === 0) return;
    const key = `${leaf ?? ""} ${frames.join()}`;
    const isKept = this.#byStack.size < MAX_STACKS || this.#byStack.has(key);
    const sample = getOrAdd(this.#byStack, isKept ? key : "", () => {
      const stack = [...(leaf ? [leaf] : []), ...frames.map((index) => this.#prepared.names[index] ?? "")];
      return { stack: isKept ? stack : ["(other stacks)"], count: 0, amount: 0 };
    });
    sample.count++;
    sample.amount += amount;
  }
}

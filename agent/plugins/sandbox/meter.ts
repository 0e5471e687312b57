/** How long a guest keeps its thread before others get a turn. */
const SLICE_MS = 2;

export function threadCpuMs(): number {
  // Linux updates a thread's figure only at a tick, every 1 to 10 ms, and when the process's is read.
  process.cpuUsage();
  const { user, system } = process.threadCpuUsage();
  return (user + system) / 1000;
}

/**
 * V8 compiles each function at its first call, and the host's code starts cold too. That is not the plugin's work, so
 * a module's first runs on a thread may overdraw their budgets by this much in all.
 */
export class WarmUp {
  leftMs: number;

  constructor(moduleBytes: number) {
    this.leftMs = 25 + moduleBytes / 10_000;
  }
}

/** Counts the CPU time of one run, in slices. */
export class Meter {
  usedMs = 0;
  readonly #warmUp: WarmUp;
  #budgetMs: number;
  #cpuAtStart = 0;
  #sliceEnd = 0;

  constructor(budgetMs: number, warmUp: WarmUp) {
    this.#budgetMs = budgetMs;
    this.#warmUp = warmUp;
  }

  get isSliceOver(): boolean {
    return performance.now() >= this.#sliceEnd;
  }

  /** During a slice. */
  get usedSoFarMs(): number {
    return this.usedMs + threadCpuMs() - this.#cpuAtStart;
  }

  get isOverBudget(): boolean {
    return this.usedMs > this.#budgetMs;
  }

  beginSlice(): void {
    this.#cpuAtStart = threadCpuMs();
    this.#sliceEnd = performance.now() + SLICE_MS;
  }

  endSlice(): void {
    this.usedMs += threadCpuMs() - this.#cpuAtStart;
    const lentMs = Math.min(this.usedMs - this.#budgetMs, this.#warmUp.leftMs);
    if (lentMs <= 0) return;
    this.#warmUp.leftMs -= lentMs;
    this.#budgetMs = this.#warmUp.leftMs > 0 ? this.usedMs : this.#budgetMs + lentMs;
  }

  /** Work of the host's that is reported, but is not held against the budget. */
  excusing<T>(work: () => T): T {
    const before = threadCpuMs();
    const done = work();
    this.#budgetMs += threadCpuMs() - before;
    return done;
  }
}

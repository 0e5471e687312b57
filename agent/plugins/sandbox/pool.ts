import { Thread, type ThreadTimes } from "./thread.ts";

/** Threads that start when they are needed. One that has ended is replaced in the same way. */
export class Pool {
  readonly #threads = new Set<Thread>();
  readonly #limit: number;
  readonly #share: number;
  readonly #times: ThreadTimes;

  /** Another thread is started only once each has `share` tasks. */
  constructor(limit: number, share: number, times: ThreadTimes) {
    this.#limit = limit;
    this.#share = share;
    this.#times = times;
  }

  /** Those that are ending count too. */
  get size(): number {
    return this.#threads.size;
  }

  pick(): Thread {
    const live = [...this.#threads].filter(({ hasEnded }) => !hasEnded);
    // The first with room, so that the others can fall idle.
    const roomy = live.find(({ load }) => load < this.#share);
    if (roomy) return roomy;
    const [lightest] = live.sort((one, other) => one.load - other.load);
    if (lightest && live.length >= this.#limit) return lightest;
    const thread = new Thread(this.#times);
    this.#threads.add(thread);
    void thread.exited.then(() => this.#threads.delete(thread));
    return thread;
  }

  forget(moduleId: number): void {
    for (const thread of this.#threads) thread.forget(moduleId);
  }

  async end(why: string): Promise<void> {
    for (const thread of this.#threads) thread.end(why);
    await Promise.all([...this.#threads].map(({ exited }) => exited));
  }
}

import { getOrAdd } from "../../../shared/collections.ts";

/**
 * The right to run guest code on this thread. One run holds it at a time, so the CPU that the thread uses meanwhile is
 * that run's. Modules take turns, and the event loop has one between any two.
 */
export class Baton {
  readonly #waiting = new Map<object, (() => void)[]>();
  #isTaken = false;
  #last: object | undefined;

  take(module: object): Promise<void> {
    return new Promise((resolve) => {
      getOrAdd(this.#waiting, module, () => []).push(resolve);
      if (!this.#isTaken) this.release();
    });
  }

  release(): void {
    this.#isTaken = this.#waiting.size > 0;
    if (this.#isTaken) setImmediate(this.#pass);
    else this.#last = undefined;
  }

  readonly #pass = (): void => {
    // Only now, so that a module whose data arrived during the last turn goes before the one that had it.
    const again = this.#last && this.#waiting.get(this.#last);
    if (this.#last && again) {
      this.#waiting.delete(this.#last);
      this.#waiting.set(this.#last, again);
    }
    const [next] = this.#waiting;
    if (!next) return;
    const [module, runs] = next;
    this.#last = module;
    runs.shift()?.();
    if (runs.length === 0) this.#waiting.delete(module);
  };
}

import { collectGarbage } from "../../../shared/garbage.ts";

const MIB = 1024 * 1024;
const COLLECT_AT = { bytes: 64 * MIB, instances: 2048 };
const WHEN_QUIET = { bytes: 8 * MIB, afterMs: 1000 };

/**
 * Only a full collection frees an instance's memory and the gigabytes of address space around it, and V8 is in no hurry
 * with one, as the thread's heap is small. One takes several milliseconds, so instances wait for it in batches.
 */
export class Reclaimer {
  #bytes = 0;
  #instances = 0;
  #timer: NodeJS.Timeout | undefined;
  #isUrgent = false;

  drop(bytes: number): void {
    this.#bytes += bytes;
    this.#instances++;
    if (this.#isUrgent) return;
    this.#isUrgent = this.#bytes >= COLLECT_AT.bytes || this.#instances >= COLLECT_AT.instances;
    // Not at once: the caller still holds the instance.
    if (this.#isUrgent) setImmediate(this.#collect);
    else if (this.#bytes >= WHEN_QUIET.bytes) this.#timer ??= setTimeout(this.#collect, WHEN_QUIET.afterMs);
  }

  readonly #collect = (): void => {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#bytes = this.#instances = 0;
    this.#isUrgent = false;
    collectGarbage("major");
  };
}

import { pause } from "./loops.ts";

/** Wakes one waiting loop early. A ring while it is busy ends its next wait at once, so none is lost. */
export class Bell {
  #rung = new AbortController();

  ring(): void {
    this.#rung.abort();
  }

  async wait(ms: number, signal: AbortSignal): Promise<void> {
    const ring = (): void => this.ring();
    signal.addEventListener("abort", ring);
    if (!signal.aborted) await pause(ms, this.#rung.signal);
    signal.removeEventListener("abort", ring);
    if (this.#rung.signal.aborted) this.#rung = new AbortController();
  }
}

import { setTimeout as sleep } from "node:timers/promises";

type Truthy<T> = Exclude<T, false | 0 | "" | null | undefined>;

/** For what takes seconds, unless something is broken or the machine is starved. */
export const PATIENCE_MS = 90_000;
const SLOWEST_MS = 750;

/** Resolves with the first truthy answer of `probe`. A throw counts as "not yet". */
export async function waitFor<T>(
  what: string,
  probe: () => T | Promise<T>,
  timeoutMs = PATIENCE_MS,
): Promise<Truthy<T>> {
  const deadline = performance.now() + timeoutMs;
  for (let pauseMs = 10; ; pauseMs = Math.min(pauseMs * 1.5, 200)) {
    const askedAt = performance.now();
    let cause: unknown;
    try {
      const answer = await probe();
      if (answer) return answer as Truthy<T>;
    } catch (error) {
      cause = error;
    }
    if (performance.now() > deadline) throw new Error(`gave up waiting for ${what}`, { cause });
    // On a busy machine, asking as often would take the time of the very work that is waited for.
    await sleep(Math.max(pauseMs, Math.min(SLOWEST_MS, 4 * (performance.now() - askedAt))));
  }
}

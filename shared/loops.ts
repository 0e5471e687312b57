import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "./contracts/errors.ts";
import type { Logger } from "./log.ts";

/** Sleeps, and wakes early and without an error when `signal` aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(Math.max(0, ms), undefined, { signal }).catch(() => undefined);
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener("abort", () => resolve(), { once: true });
  });
}

/** Waits for `work`, but no longer than `ms`. */
export async function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  const finished = new AbortController();
  try {
    await Promise.race([work, pause(ms, finished.signal)]);
  } finally {
    finished.abort();
  }
}

export type LoopOptions = Readonly<{
  /** Completes "cannot …" in the log. */
  what: string;
  log: Logger;
  signal: AbortSignal;
  /** From the start of one pass to the start of the next. */
  everyMs: number;
}>;

const RETRY_MS = { first: 100, longest: 1000 };
/** A blip, such as the wait for a peer that is starting too, is not worth a warning. */
const QUIET_MS = 2000;
const REPORT_EVERY_MS = 60_000;

/** Runs `pass` until `signal` aborts, never twice at once. Failures are retried, and logged once a minute. */
export async function repeat(options: LoopOptions, pass: () => Promise<void>): Promise<void> {
  const { what, log, signal, everyMs } = options;
  let outage: { retryMs: number; reportAt: number; reported: boolean } | undefined;

  while (!signal.aborted) {
    const startedAt = performance.now();
    try {
      await pass();
      if (outage?.reported) log.warn(`can ${what} again`);
      outage = undefined;
      if (everyMs > 0) await pause(startedAt + everyMs - performance.now(), signal);
    } catch (error) {
      if (signal.aborted as boolean) return;
      outage ??= { retryMs: RETRY_MS.first, reportAt: performance.now() + QUIET_MS, reported: false };
      if (performance.now() >= outage.reportAt) {
        log.warn(`cannot ${what}: ${messageOf(error)}`);
        outage.reportAt = performance.now() + REPORT_EVERY_MS;
        outage.reported = true;
      } else {
        log.debug(`cannot ${what}: ${messageOf(error)}`);
      }
      await pause(outage.retryMs, signal);
      outage.retryMs = Math.min(outage.retryMs * 2, RETRY_MS.longest);
    }
  }
}

/** Tries until it works; undefined if `signal` aborts first. */
export async function persist<T>(
  options: Omit<LoopOptions, "everyMs">,
  attempt: () => Promise<T>,
): Promise<T | undefined> {
  const done = new AbortController();
  let outcome: T | undefined;
  await repeat(
    { ...options, signal: AbortSignal.any([options.signal, done.signal]), everyMs: 0 },
    async () => {
      outcome = await attempt();
      done.abort();
    },
  );
  return outcome;
}

/** The background work of one component, so that it can all be stopped and awaited. */
export class Background {
  readonly #log: Logger;
  readonly #stopping = new AbortController();
  readonly #tasks = new Set<Promise<unknown>>();

  constructor(log: Logger) {
    this.#log = log;
    setMaxListeners(0, this.signal);
  }

  get signal(): AbortSignal {
    return this.#stopping.signal;
  }

  run(task: Promise<unknown>): void {
    const tracked = task
      .catch((error: unknown) => this.#log.error({ err: error }, "a background task failed"))
      .finally(() => this.#tasks.delete(tracked));
    this.#tasks.add(tracked);
  }

  repeat(what: string, everyMs: number, pass: () => Promise<void>): void {
    this.run(repeat({ what, everyMs, log: this.#log, signal: this.signal }, pass));
  }

  /** `repeat` for work that waits for nothing. */
  every(what: string, everyMs: number, pass: () => void): void {
    this.repeat(what, everyMs, () => Promise.try(pass));
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all(this.#tasks);
  }
}

/** Shares one answer of `load` among all who ask within `ttlMs` of its arrival. Failures are not kept. */
export function cached<T>(ttlMs: number, load: () => Promise<T>): () => Promise<T> {
  let entry: { answer: Promise<T>; expiresAt: number } | undefined;
  return () => {
    if (entry && performance.now() < entry.expiresAt) return entry.answer;
    const fresh = { answer: load(), expiresAt: Infinity };
    fresh.answer.then(
      () => (fresh.expiresAt = performance.now() + ttlMs),
      () => (fresh.expiresAt = 0),
    );
    entry = fresh;
    return fresh.answer;
  };
}

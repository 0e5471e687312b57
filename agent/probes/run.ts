import { formatDuration } from "../../shared/contracts/duration.ts";
import { messageOf } from "../../shared/contracts/errors.ts";
import type { Finding } from "../../shared/contracts/probes.ts";
import { finding, formatMs, ProbeFailure, type Metrics } from "./finding.ts";

/** A deadline that is noticed this late shows an agent that was starved or suspended. */
const STALL_MS = 1000;

/**
 * One run of one probe: its deadline, and whatever must be released when it ends. A probe that
 * is overtaken by the deadline needs no cancelling; it loses its sockets, and is not heard again.
 */
export class Run {
  /** Completes "timed out after 5s …". */
  waiting = "waiting for the target";
  /** What is reported beside a failure or a timeout. */
  metrics: Readonly<Metrics> | undefined;
  /** For a probe to which the deadline is not a failure in itself. */
  atDeadline: (() => Finding) | undefined;

  readonly timeoutMs: number;
  readonly #startedAt = performance.now();
  #timer: NodeJS.Timeout | undefined;
  readonly #settle: (found: Finding) => void;
  #releases: (() => void)[] | undefined = [];

  constructor(timeoutMs: number, settle: (found: Finding) => void) {
    this.timeoutMs = timeoutMs;
    this.#settle = settle;
    this.#timer = setTimeout(Run.#expire, timeoutMs, this);
  }

  get ended(): boolean {
    return this.#releases === undefined;
  }

  get remainingMs(): number {
    return Math.max(0, this.#startedAt + this.timeoutMs - performance.now());
  }

  /** Calls `release` when the run ends, or now if it has. */
  defer(release: () => void): void {
    if (this.#releases) this.#releases.push(release);
    else release();
  }

  /** A timer that does not outlive the run. */
  after(ms: number, callback: () => void): void {
    const timer = setTimeout(callback, ms);
    this.defer(() => clearTimeout(timer));
  }

  /** For a connection that outlives the wait for it: what the run holds now stays until `finish`. */
  liftDeadline(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  /** The first call wins. */
  finish(found: Finding): void {
    const releases = this.#releases;
    if (!releases) return;
    this.#releases = undefined;
    clearTimeout(this.#timer);
    // Last in, first out. Closing a TCP socket before the TLS socket on top of it makes Node free
    // the session while OpenSSL still reads from it, which crashes the process.
    for (const release of releases.reverse()) release();
    this.#settle(found);
  }

  fail(error: unknown): void {
    this.finish(
      error instanceof ProbeFailure
        ? finding(error.status, error.message, this.metrics)
        : finding("UNKNOWN", `the agent could not run the probe: ${messageOf(error)}`),
    );
  }

  static #expire(run: Run): void {
    const lateMs = performance.now() - run.#startedAt - run.timeoutMs;
    // Timers run before sockets are read. Two turns of the loop let an answer that is already in count.
    setImmediate(() => setImmediate(() => run.#timeOut(lateMs)));
  }

  #timeOut(lateMs: number): void {
    if (this.ended || !this.#timer) return;
    const summary = `timed out after ${formatDuration(this.timeoutMs)} ${this.waiting}`;
    if (lateMs > STALL_MS) {
      this.finish(finding("UNKNOWN", `${summary}, but the agent itself stood still for ${formatMs(lateMs)}`));
    } else {
      this.finish(this.atDeadline?.() ?? finding("CRITICAL", summary, this.metrics));
    }
  }
}

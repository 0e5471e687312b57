import { messageOf } from "../../../shared/contracts/errors.ts";
import type { HttpSecret } from "../../../shared/contracts/probes.ts";
import { finding } from "../../probes/finding.ts";
import { Run } from "../../probes/run.ts";
import { withoutSecret } from "../../probes/secrets.ts";
import { CODES, type Code } from "./contract.ts";

/** Failures stop short of the limit, so that they cannot crowd out a refusal. */
const MAX_NOTES = { failures: 6, all: 12 };
const ENDED = finding("UNKNOWN", "the run has ended");

/** Ends a call. The guest gets the code, and the plugin's author the message. */
export class CallFailure extends Error {
  override readonly name: string = "CallFailure";
  readonly code: Code;

  constructor(code: Code, message: string) {
    super(message);
    this.code = code;
  }
}

/** One wait of a host function, with its deadline and its sockets. */
export class Call extends Run {
  /** What the guest is told if the deadline passes now. */
  lateCode: Code = CODES.failed;
  kept = false;

  /** Hands the sockets to a connection, which calls `release` when it is done with them. */
  keep(): void {
    this.kept = true;
    this.liftDeadline();
  }

  release(): void {
    this.finish(ENDED);
  }
}

/** The calls of one run: none outlasts it, and each that goes wrong leaves a note. */
export class Calls {
  readonly notes: string[] = [];
  readonly #waiting = new Set<Call>();
  readonly #secret: HttpSecret | undefined;
  readonly #endsAt: number;
  #closed = false;

  constructor(timeoutMs: number, secret: HttpSecret | undefined) {
    this.#endsAt = performance.now() + timeoutMs;
    this.#secret = secret;
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Rejects at the deadline, whatever `work` does. A `timeoutMs` of 0 means what remains of the run. */
  within<T>(timeoutMs: number, work: (call: Call) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#closed) throw new CallFailure(CODES.failed, ENDED.summary);
      const remainingMs = Math.max(1, Math.ceil(this.#endsAt - performance.now()));
      const call = new Call(Math.min(timeoutMs || Infinity, remainingMs), (found) => {
        if (!this.#waiting.delete(call)) return;
        reject(new CallFailure(found === ENDED ? CODES.failed : call.lateCode, found.summary));
      });
      this.#waiting.add(call);
      work(call).then(
        (value) => {
          this.#waiting.delete(call);
          if (!call.kept) call.release();
          resolve(value);
        },
        (error: unknown) => {
          this.#waiting.delete(call);
          call.release();
          reject(error instanceof CallFailure ? error : new CallFailure(CODES.failed, messageOf(error)));
        },
      );
    });
  }

  /** Turns whatever `work` throws into a code and a note. */
  async answer<T>(hostFunction: string, work: () => T | Promise<T>): Promise<T | Code> {
    try {
      return await work();
    } catch (error) {
      const code = error instanceof CallFailure ? error.code : CODES.failed;
      const failed = code === CODES.failed || code === CODES.timeout;
      this.note(`${hostFunction}: ${messageOf(error)}`, failed ? MAX_NOTES.failures : MAX_NOTES.all);
      return code;
    }
  }

  note(text: string, limit = MAX_NOTES.failures): void {
    if (this.#closed || this.notes.length >= limit) return;
    const found = finding("UNKNOWN", text);
    const { summary } = this.#secret ? withoutSecret(found, this.#secret) : found;
    if (!this.notes.includes(summary)) this.notes.push(summary);
  }

  close(): void {
    this.#closed = true;
    for (const call of this.#waiting) call.release();
  }
}

import { Worker } from "node:worker_threads";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { entryPoint } from "../../../shared/package-root.ts";
import type { Failure, FromThread, PrepareAnswer, RunAnswer, RunTerms, ToThread } from "./messages.ts";
import type { Prepared } from "./prepare.ts";

export type ThreadTimes = Readonly<{ idleMs: number; stallMs: number }>;
export type Started = Readonly<{ answer: Promise<RunAnswer>; stop: (ending: Failure) => void }>;

/** Little outlives a run, so a large young generation would only take memory. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 6 };
/** Silence is counted in beats and not in time, so that a frozen agent does not blame its threads. */
const BEATS_PER_STALL = 10;
const START_MS = 60_000;
const UNASKED = -1;

/** The agent's end of worker.ts. When it ends, for any reason, what it was asked is rejected. */
export class Thread {
  readonly #worker = new Worker(entryPoint("agent/plugins/sandbox/worker"), {
    resourceLimits: RESOURCE_LIMITS,
  });
  readonly exited = new Promise<unknown>((resolve) => this.#worker.once("exit", resolve));
  readonly #asked = new Map<number, PromiseWithResolvers<unknown>>();
  readonly #modules = new Set<number>();
  readonly #times: ThreadTimes;
  readonly #beatMs: number;
  readonly #beating: NodeJS.Timeout;
  #patienceMs = START_MS;
  #idleMs = 0;
  #nextId = 0;
  #hasEnded = false;

  constructor(times: ThreadTimes) {
    this.#times = times;
    this.#beatMs = Math.min(times.stallMs / BEATS_PER_STALL, times.idleMs);
    this.#beating = setInterval(() => this.#beat(), this.#beatMs).unref();
    this.#worker.on("message", (message: FromThread) => this.#hear(message));
    this.#worker.on("error", (error) => this.end(`its thread failed: ${messageOf(error)}`));
    this.#worker.on("messageerror", (error) => this.end(`its thread failed: ${messageOf(error)}`));
    this.#worker.on("exit", () => this.end("its thread ended"));
    this.#send({ kind: "ping", id: UNASKED });
  }

  get load(): number {
    return this.#asked.size;
  }

  get hasEnded(): boolean {
    return this.#hasEnded;
  }

  prepare(bytes: Uint8Array, isProfiled: boolean): Promise<PrepareAnswer> {
    return this.#ask({ kind: "prepare", id: this.#nextId++, bytes, isProfiled }) as Promise<PrepareAnswer>;
  }

  run(moduleId: number, module: Prepared, terms: RunTerms): Started {
    const [id, prepared] = [this.#nextId++, this.#modules.has(moduleId) ? undefined : module];
    const answer = this.#ask({ kind: "run", id, moduleId, prepared, terms }) as Promise<RunAnswer>;
    this.#modules.add(moduleId);
    return { answer, stop: (ending) => this.#send({ kind: "stop", id, ending }) };
  }

  ping(): Promise<unknown> {
    return this.#ask({ kind: "ping", id: this.#nextId++ });
  }

  forget(moduleId: number): void {
    if (!this.#modules.delete(moduleId)) return;
    if (this.#modules.size === 0 && this.load === 0) this.end("its thread had no more work");
    else this.#send({ kind: "forget", moduleId });
  }

  end(why: string): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    clearInterval(this.#beating);
    for (const { reject } of this.#asked.values()) reject(new Error(why));
    this.#asked.clear();
    void this.#worker.terminate();
  }

  #send(message: ToThread): void {
    this.#worker.postMessage(message);
  }

  #ask(message: ToThread & { id: number }): Promise<unknown> {
    this.#send(message);
    const answer = Promise.withResolvers<unknown>();
    if (this.load === 0) this.#worker.ref();
    this.#asked.set(message.id, answer);
    this.#idleMs = 0;
    return answer.promise;
  }

  #hear({ id, answer }: FromThread): void {
    this.#patienceMs = this.#times.stallMs;
    this.#asked.get(id)?.resolve(answer);
    if (!this.#asked.delete(id)) return;
    if (this.load === 0) this.#worker.unref();
  }

  #beat(): void {
    if (this.load === 0) {
      this.#idleMs += this.#beatMs;
      if (this.#idleMs > this.#times.idleMs) this.end("its thread was idle");
      return;
    }
    this.#patienceMs -= this.#beatMs;
    if (this.#patienceMs < 0) this.end("its thread stopped answering, and was ended");
    else this.#send({ kind: "ping", id: UNASKED });
  }
}

import { setTimeout as sleep } from "node:timers/promises";
import { formatDuration } from "../../../shared/contracts/duration.ts";
import { messageOf } from "../../../shared/contracts/errors.ts";
import type { Outcome, PluginModule, RunRequest, SandboxLimits } from "../contract.ts";
import { Admission, type Ticket } from "./admission.ts";
import { bareOutcome, type Failure } from "./messages.ts";
import { Modules, type Entry } from "./modules.ts";
import { Pool } from "./pool.ts";
import type { Sample, Sampling } from "./sampler.ts";
import type { Started } from "./thread.ts";

export type SandboxOptions = Readonly<{
  /** A thread ends after this long without work. */
  idleMs?: number;
  /** A thread is ended once it has not answered for this long. */
  stallMs?: number;
  /** Makes every run a profiled one, which is several times slower. */
  profile?: Readonly<{ sampling: Sampling; onSamples: (samples: readonly Sample[]) => void }>;
}>;
export type SandboxStats = Readonly<{ threads: number; running: number; waiting: number; modules: number }>;

/** Most runs only wait, and a thread takes tens of MiB. */
const RUNS_BEFORE_ANOTHER_THREAD = 16;
/** A larger module would hold up a thread's runs for more than a few milliseconds, so it gets a thread apart. */
const PREPARE_APART_BYTES = 128 * 1024;
const COMPILER_TIMES = { idleMs: 1000, stallMs: 120_000 };
const CLOSING_MS = 1000;
const CLOSED: Failure = { kind: "stopped", message: "the agent is stopping" };

/** A run on its way through the sandbox. */
type Passage = {
  readonly request: RunRequest;
  readonly deadline: number;
  /** Rejects if the run is stopped before a thread has it. */
  readonly halted: PromiseWithResolvers<never>;
  stage: "waiting" | "loading" | Started;
  failure: Failure | undefined;
};

function stop(passage: Passage, failure: Failure): void {
  passage.failure ??= failure;
  if (typeof passage.stage === "object") passage.stage.stop(passage.failure);
  else passage.halted.reject(new Error(failure.message));
}

function timeOut(passage: Passage): void {
  const timeout = `its timeout of ${formatDuration(passage.request.timeoutMs)}`;
  if (passage.stage === "waiting") {
    stop(passage, { kind: "not_admitted", message: `the agent had no room for it within ${timeout}` });
    return;
  }
  const what = passage.stage === "loading" ? "its module was not ready" : "it did not finish";
  stop(passage, { kind: "timed_out", message: `${what} within ${timeout}` });
}

/** Runs plugins on threads of its own, each run in a fresh instance. */
export class Sandbox {
  readonly #admission: Admission;
  readonly #runners: Pool;
  readonly #compiler = new Pool(1, 1, COMPILER_TIMES);
  readonly #modules: Modules;
  readonly #passages = new Map<Passage, Promise<Outcome>>();
  readonly #profile: SandboxOptions["profile"];
  #isClosed = false;

  constructor(limits: SandboxLimits, { idleMs = 120_000, stallMs = 10_000, profile }: SandboxOptions = {}) {
    this.#admission = new Admission(limits);
    this.#runners = new Pool(limits.threads, RUNS_BEFORE_ANOTHER_THREAD, { idleMs, stallMs });
    this.#profile = profile;
    this.#modules = new Modules({
      prepare: (bytes) => {
        const pool = bytes.length > PREPARE_APART_BYTES ? this.#compiler : this.#runners;
        return pool.pick().prepare(bytes, profile !== undefined);
      },
      onDrop: (id) => this.#runners.forget(id),
    });
  }

  /** Never rejects. */
  async run(request: RunRequest): Promise<Outcome> {
    const { signal, timeoutMs } = request;
    const aborted = (): Failure => ({ kind: "stopped", message: messageOf(signal?.reason) });
    if (this.#isClosed || signal?.aborted) return bareOutcome(this.#isClosed ? CLOSED : aborted());

    const [deadline, halted] = [performance.now() + timeoutMs, Promise.withResolvers<never>()];
    const passage: Passage = { request, deadline, halted, stage: "waiting", failure: undefined };
    const onAbort = (): void => stop(passage, aborted());
    const timer = setTimeout(timeOut, timeoutMs, passage);
    signal?.addEventListener("abort", onAbort);
    const outcome = this.#pass(passage);
    this.#passages.set(passage, outcome);
    try {
      return await outcome;
    } finally {
      this.#passages.delete(passage);
      clearTimeout(timer);
      signal?.removeEventListener("abort", onAbort);
    }
  }

  /** Compiles a module and starts a thread, so that a first run's timeout need not cover that. Never rejects. */
  async warm(module: PluginModule): Promise<void> {
    if (this.#isClosed) return;
    const entry = this.#modules.hold(module.sha256);
    await Promise.allSettled([this.#modules.ready(entry, module), this.#runners.pick().ping()]);
    this.#modules.release(entry);
  }

  /** Drops a module from every cache, once its runs have ended. */
  forget(sha256: string): void {
    this.#modules.forget(sha256);
  }

  stats(): SandboxStats {
    const { running, waiting } = this.#admission;
    return {
      threads: this.#runners.size + this.#compiler.size,
      running,
      waiting,
      modules: this.#modules.size,
    };
  }

  /** Stops every run and thread, within two seconds. */
  async close(): Promise<void> {
    this.#isClosed = true;
    const briefly = (work: readonly Promise<unknown>[]): Promise<unknown> =>
      Promise.race([Promise.all(work), sleep(CLOSING_MS, undefined, { ref: false })]);
    for (const passage of this.#passages.keys()) stop(passage, CLOSED);
    await briefly([...this.#passages.values()]);
    this.#modules.clear();
    await briefly([this.#runners.end(CLOSED.message), this.#compiler.end(CLOSED.message)]);
  }

  async #pass(passage: Passage): Promise<Outcome> {
    const { module, grant } = passage.request;
    const admitted = Promise.withResolvers<undefined>();
    const ticket: Ticket = {
      plugin: module.sha256,
      memoryMb: grant.memory_mb,
      admit: () => admitted.resolve(undefined),
      refuse: (message) => stop(passage, { kind: "not_admitted", message }),
    };
    // Held from now, so that `forget` covers the runs that are still waiting.
    const entry = this.#modules.hold(module.sha256);
    try {
      this.#admission.enter(ticket);
      await Promise.race([passage.halted.promise, admitted.promise]);
      return await this.#execute(passage, entry);
    } catch (error) {
      return bareOutcome(passage.failure ?? { kind: "failed", message: messageOf(error) });
    } finally {
      this.#admission.leave(ticket);
      this.#modules.release(entry);
    }
  }

  async #execute(passage: Passage, entry: Entry): Promise<Outcome> {
    const { module, entrypoint, grant, config, injection } = passage.request;
    passage.stage = "loading";
    const ready = await Promise.race([passage.halted.promise, this.#modules.ready(entry, module)]);
    if (passage.failure) return bareOutcome(passage.failure);
    if ("problem" in ready) return bareOutcome({ kind: "failed", message: ready.problem });

    const timeoutMs = passage.deadline - performance.now();
    const terms = { entrypoint, grant, config, injection, timeoutMs, sampling: this.#profile?.sampling };
    const started = this.#runners.pick().run(entry.id, ready.prepared, terms);
    passage.stage = started;
    const { outcome, samples } = await started.answer;
    if (samples) this.#profile?.onSamples(samples);
    return outcome;
  }
}

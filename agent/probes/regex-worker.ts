import { Worker } from "node:worker_threads";
import { finding, ProbeFailure } from "./finding.ts";
import type { Run } from "./run.ts";

const MAX_MATCH_MS = 250;
const TOO_SLOW = `expect_body_regex did not finish in time (at most ${MAX_MATCH_MS} ms); avoid nested repetition such as (a+)+`;
const OUT_OF_TIME = "the response arrived, but the timeout came before expect_body_regex was matched";

// Text rather than a file, so that it runs alike from source, from a build and under Jest.
const WORKER_SOURCE = `
  const { parentPort } = require("node:worker_threads");
  const { createContext, Script } = require("node:vm");
  const script = new Script("new RegExp(source).test(text)");
  const context = createContext({});
  parentPort.on("message", (task) => {
    try {
      parentPort.postMessage(script.runInContext(Object.assign(context, task), { timeout: ${MAX_MATCH_MS} }));
    } catch {
      parentPort.postMessage(null);
    }
    context.text = "";
  });
`;

type Task = Readonly<{ source: string; text: string; settle: (matched: boolean | null) => void }>;

/** Matches users' regular expressions on another thread, one at a time and each for a bounded time. */
export class RegexWorker {
  /** A task leaves when its run ends, so there are never more than running probes. */
  readonly #queue = new Set<Task>();
  #current: Task | undefined;
  #worker: Worker | undefined;

  async test(run: Run, source: string, text: string): Promise<boolean> {
    // The target has answered in time; only the agent is late.
    run.atDeadline = () => finding("UNKNOWN", OUT_OF_TIME, run.metrics);
    const matched = await new Promise<boolean | null>((settle) => {
      const task = { source, text, settle };
      this.#queue.add(task);
      run.defer(() => this.#queue.delete(task));
      this.#next();
    });
    if (matched === null) throw new ProbeFailure("UNKNOWN", TOO_SLOW);
    return matched;
  }

  async close(): Promise<void> {
    await this.#worker?.terminate();
  }

  #next(): void {
    const [task] = this.#queue;
    if (this.#current || !task) return;
    this.#queue.delete(task);
    (this.#worker ??= this.#start()).postMessage({ source: task.source, text: task.text });
    this.#current = task;
  }

  #finish(matched: boolean | null): void {
    this.#current?.settle(matched);
    this.#current = undefined;
    this.#next();
  }

  #start(): Worker {
    const worker = new Worker(WORKER_SOURCE, { eval: true, execArgv: [] });
    worker.on("message", (matched: boolean | null) => this.#finish(matched));
    worker.on("error", () => {
      this.#worker = undefined;
      this.#finish(null);
    });
    worker.unref();
    return worker;
  }
}

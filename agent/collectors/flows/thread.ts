import { Worker } from "node:worker_threads";
import type { CollectorProblem } from "../../../shared/contracts/collector-problems.ts";
import { entryPoint } from "../../../shared/package-root.ts";
import type { CollectorParts } from "../collector.ts";
import { Problems, type Tally } from "../senders.ts";
import type { SavedExporter } from "./exporter.ts";
import type { Message, Operations, Request } from "./worker.ts";

/** Little outlives a datagram there, so a large young generation would only take memory. */
const LIMITS = { maxYoungGenerationSizeMb: 6 };
const MAX_UNANSWERED = 2000;

/**
 * The agent's end of worker.ts, which starts when it is first asked: it takes 15 MiB, and most agents get no flows.
 * A fault in that thread is one in Rookery, and ends the agent as one here would.
 */
export class FlowThread {
  /** What it starts with. */
  saved: readonly SavedExporter[] = [];
  readonly #parts: CollectorParts;
  readonly #asked = new Map<number, PromiseWithResolvers<unknown>>();
  readonly #drops = new Problems<CollectorProblem>();
  #worker: Worker | undefined;
  #nextId = 0;

  constructor(parts: CollectorParts) {
    this.#parts = parts;
  }

  get isStarted(): boolean {
    return this.#worker !== undefined;
  }

  /** For a datagram that this thread has received. The queue to the other is its receive buffer. */
  pass(input: Parameters<Operations["take"]>[0]): void {
    if (this.#asked.size < MAX_UNANSWERED) void this.ask("take", input);
    else this.#drops.add("kernel_drops", this.#parts.now(), `the last came from ${input.from}`);
  }

  async tally(): Promise<Tally> {
    const { senders, problems } = this.isStarted ? await this.ask("tally") : { senders: [], problems: {} };
    return { senders, problems: this.#drops.plus(problems) };
  }

  ask<Name extends keyof Operations>(
    name: Name,
    ...[input]: Parameters<Operations[Name]>
  ): Promise<Awaited<ReturnType<Operations[Name]>>> {
    const worker = this.#worker ?? this.#start();
    const [id, answer] = [this.#nextId++, Promise.withResolvers<unknown>()];
    this.#asked.set(id, answer);
    worker.postMessage({ id, name, input, coreTime: this.#parts.now() } satisfies Request);
    return answer.promise as Promise<Awaited<ReturnType<Operations[Name]>>>;
  }

  async stop(): Promise<void> {
    await this.#worker?.terminate();
  }

  #start(): Worker {
    this.#worker = new Worker(entryPoint("agent/collectors/flows/worker"), { resourceLimits: LIMITS });
    this.#worker.on("message", (message: Message) => this.#hear(message));
    void this.ask("restore", this.saved);
    this.saved = [];
    return this.#worker;
  }

  #hear(message: Message): void {
    if ("block" in message) {
      this.#parts.shippers.flows.send(message.block, message.flows);
      return;
    }
    const { id, output, error } = message;
    if (error !== undefined) this.#asked.get(id)?.reject(new Error(error));
    else this.#asked.get(id)?.resolve(output);
    this.#asked.delete(id);
  }
}

import { z } from "zod";
import { batchesOf } from "../shared/attachments.ts";
import { MAX_SUMMARY_LENGTH, probe, type Finding } from "../shared/contracts/probes.ts";
import { MAX_FRAME_ITEMS, type Answer, type Assignment } from "../shared/link.ts";
import { VERSION } from "../shared/package-root.ts";
import type { Probes } from "./probes/probes.ts";

/** Between groups the event loop runs, or the first probes' timings would include starting all the others. */
const START_TOGETHER = 64;
/** Answers wait this long for company. */
const GATHER_MS = 20;

const NOT_UNDERSTOOD: Finding = {
  status: "UNKNOWN",
  summary: `this agent (version ${VERSION}) does not understand the check; upgrade it`,
  metrics: {},
};

const errand = z.looseObject({ type: z.literal(["sweep", "api"]) });

export type RunnerParts = Readonly<{ probes: Pick<Probes, "run">; now: () => number }>;

/** Runs jobs, and sends their answers in batches. */
export class Runner {
  readonly #parts: RunnerParts;
  readonly #send: (answers: Answer[]) => void;
  #waiting: Assignment[] = [];
  #answers: Answer[] = [];
  #starting: NodeJS.Immediate | undefined;
  #gathering: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(parts: RunnerParts, send: (answers: Answer[]) => void) {
    this.#parts = parts;
    this.#send = send;
  }

  accept(jobs: readonly Assignment[]): void {
    if (jobs.length === 0) return;
    this.#waiting = this.#waiting.concat(jobs);
    this.#starting ??= setImmediate(() => this.#startSome());
  }

  /** Sends what has finished and drops the rest, which the poller deals again. */
  stop(): void {
    this.#stopped = true;
    clearImmediate(this.#starting);
    this.#flush();
  }

  #startSome(): void {
    for (const job of this.#waiting.splice(0, START_TOGETHER)) this.#start(job);
    this.#starting = this.#waiting.length > 0 ? setImmediate(() => this.#startSome()) : undefined;
  }

  #start({ id, probe: given, timeout_ms, secret, secrets, further_secrets }: Assignment): void {
    const [startedAt, began] = [this.#parts.now(), performance.now()];
    const spec = probe.safeParse(given).data ?? errand.safeParse(given).data;
    const finding = spec
      ? this.#parts.probes.run({
          probe: spec,
          timeoutMs: timeout_ms,
          secret,
          secrets,
          furtherSecrets: further_secrets,
        })
      : Promise.resolve(NOT_UNDERSTOOD);
    void finding.then(({ status, summary, metrics, attachments, report }) => {
      if (this.#stopped) return;
      const duration_ms = Math.round((performance.now() - began) * 1000) / 1000;
      this.#answers.push({
        id,
        status,
        summary: summary.slice(0, MAX_SUMMARY_LENGTH),
        metrics,
        started_at: startedAt,
        duration_ms,
        attachments,
        report,
      });
      this.#gathering ??= setTimeout(() => this.#flush(), GATHER_MS);
    });
  }

  #flush(): void {
    clearTimeout(this.#gathering);
    this.#gathering = undefined;
    for (const answers of batchesOf(this.#answers.splice(0), MAX_FRAME_ITEMS)) this.#send(answers);
  }
}

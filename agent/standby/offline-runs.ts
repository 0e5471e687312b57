import { batchesOf } from "../../shared/attachments.ts";
import type { Answer, Assignment } from "../../shared/link.ts";
import { MAX_RECORD_ITEMS, type OfflineResult } from "../../shared/offline.ts";
import { pack } from "../../shared/packing.ts";
import { Triage, slowShareOf, type Pending } from "../../shared/schedule/triage.ts";
import { Runner, type RunnerParts } from "../runner.ts";
import type { Spool } from "../spool/spool.ts";
import type { DueSlot } from "./offline-slots.ts";

export type OfflineRunsParts = RunnerParts & Readonly<{ spool: Pick<Spool, "append">; capacity: number }>;

type OfflineRun = DueSlot & Pending;

/** Runs slots within the agent's capacity, and spools their results. One that cannot start in time stays missed. */
export class OfflineRuns {
  readonly #parts: OfflineRunsParts;
  readonly #runner: Runner;
  readonly #running = new Map<number, OfflineRun>();
  readonly #slowIds = new Set<number>();
  readonly #triage = new Triage<OfflineRun>({
    timeouts: new Map(),
    start: (run, isSlow) => this.#place(run, isSlow),
    miss: () => undefined,
  });
  readonly #results: OfflineResult[] = [];
  readonly #starting: Assignment[] = [];
  #nextId = 0;

  constructor(parts: OfflineRunsParts) {
    this.#parts = parts;
    this.#runner = new Runner(parts, (answers) => this.#finish(answers));
  }

  add(slots: readonly DueSlot[]): void {
    this.#triage.add(
      slots.map((due) => {
        const { grant, slot, startBy } = due;
        const job = {
          check_id: grant.check_id,
          slot,
          window_ms: startBy - slot,
          timeout_ms: grant.timeout_ms,
        };
        return { ...due, job, isScheduled: true };
      }),
    );
    this.#start();
  }

  async save(): Promise<void> {
    for (const items of batchesOf(this.#results.splice(0), MAX_RECORD_ITEMS)) {
      await this.#parts.spool.append(pack({ kind: "results", items }), items.length);
    }
  }

  async stop(): Promise<void> {
    this.#triage.clear();
    this.#runner.stop();
    await this.save();
  }

  #start(): void {
    const now = this.#parts.now();
    this.#triage.startWaiting(now);
    this.#triage.startSlow(now);
    this.#runner.accept(this.#starting.splice(0));
  }

  #place(run: OfflineRun, isSlow: boolean): boolean {
    const { capacity } = this.#parts;
    if (this.#running.size >= capacity || (isSlow && this.#slowIds.size >= slowShareOf(capacity)))
      return false;
    const { probe, timeout_ms, secret, further_secrets } = run.grant;
    const id = this.#nextId++;
    this.#running.set(id, run);
    if (isSlow) this.#slowIds.add(id);
    this.#starting.push({ id, probe, timeout_ms, secret, further_secrets });
    return true;
  }

  #finish(answers: readonly Answer[]): void {
    for (const { id, ...answer } of answers) {
      const run = this.#running.get(id);
      if (!run) continue;
      this.#running.delete(id);
      this.#slowIds.delete(id);
      this.#triage.ended(run, answer.duration_ms);
      this.#results.push({ ...answer, ticket: run.grant.ticket, slot: run.slot });
    }
    this.#start();
  }
}

import { LRUCache } from "lru-cache";
import type { RunResult } from "../../../shared/bus/results.ts";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { chunks } from "../../../shared/collections.ts";
import { confirmChecks, describeChecks, type CheckFacts } from "../../../shared/contracts/check-facts.ts";
import type { Memory } from "../memory.ts";
import type { Rulebook } from "../rulebook.ts";
import type { Signal } from "../signals.ts";
import { MetricWatch, type Breaches } from "./metric-watch.ts";
import { StatusWatch, type Watch } from "./status-watch.ts";

const PER_CALL = 1000;
const REVIEW_EVERY_MS = 1000;

/** Facts of checks whose metrics are near a rule, by id. Results say when one is out of date. */
const knownFacts = new LRUCache<number, CheckFacts>({ max: 200_000, ttl: 600_000 });

/** One tenant's part of a lane: its two watches, and their dealings with the scheduler. */
export class TenantWatch {
  readonly statuses: StatusWatch;
  readonly metrics: MetricWatch;
  readonly signals: Signal[] = [];
  readonly #tenant: string;
  readonly #rpc: Rpc;
  #toReview: number[] = [];
  #reviewedAt = 0;

  constructor(tenant: string, rpc: Rpc, watches: Memory<Watch>, breaches: Memory<Breaches>) {
    const send = (signal: Signal): number => this.signals.push(signal);
    this.#tenant = tenant;
    this.#rpc = rpc;
    this.statuses = new StatusWatch(watches, send);
    this.metrics = new MetricWatch(breaches, send);
  }

  get isWatching(): boolean {
    return this.statuses.watches.size + this.metrics.breaches.size > 0;
  }

  get hasUnsaved(): boolean {
    return this.signals.length > 0 || this.statuses.watches.hasUnsaved || this.metrics.breaches.hasUnsaved;
  }

  /** Whether a result starts or ends a failure. */
  readonly isNews = ({ check_id, status }: RunResult): boolean =>
    (status === "OK") === (this.statuses.watches.get(check_id) !== undefined);

  /** `all` are real results, in the lane's order. There may be none, as time alone can change things. */
  async take(all: readonly RunResult[], book: Rulebook): Promise<void> {
    const { live: results = [], backfilled = [] } = Object.groupBy(all, (each) =>
      each.backfilled ? "backfilled" : "live",
    );
    await this.#lookAgain(backfilled);
    this.metrics.use(book, Date.now());
    const facts = await this.#factsFor(results);
    const factsOf = ({ check_id }: RunResult): CheckFacts | undefined =>
      facts.size > 0 ? facts.get(check_id) : undefined;
    for (const result of results) this.statuses.see(result, factsOf(result), Date.now());
    this.statuses.expire(Date.now());
    await this.#askQuestions();
    for (const result of results) {
      // A dependent check's failure goes first, as it may explain the metric. The confirming run measures again.
      const ofCheck = factsOf(result);
      if (!ofCheck?.parents.length || !this.statuses.isInDoubt(ofCheck.id)) this.metrics.see(result, ofCheck);
    }
    await this.#reviewSome();
  }

  /** What an agent saw while it was cut off changes no alert. If it would have, a fresh run says how things stand. */
  async #lookAgain(backfilled: readonly RunResult[]): Promise<void> {
    // An agent's spool can arrive before the registry has heard that the agent is back.
    const runs = backfilled.filter(this.isNews).map(({ check_id }) => ({ check_id, waits: true }));
    for (const some of chunks(runs, PER_CALL))
      await this.#rpc(confirmChecks, { tenant: this.#tenant, runs: some });
  }

  async #factsFor(results: readonly RunResult[]): Promise<Map<number, CheckFacts>> {
    const facts = new Map<number, CheckFacts>();
    const missing = new Set<number>();
    for (const result of results) {
      const { check_id, rev = 0, status } = result;
      if (status === "OK" && !this.metrics.needsFacts(result)) continue;
      // A new failure needs today's parents, which can change without an edit of the check itself.
      const known = status === "OK" ? knownFacts.get(check_id) : this.statuses.watches.get(check_id)?.check;
      if (known && known.rev >= rev) facts.set(check_id, known);
      else missing.add(check_id);
    }
    for (const each of await this.#describe([...missing])) facts.set(each.id, each);
    return facts;
  }

  async #describe(ids: readonly number[]): Promise<CheckFacts[]> {
    const described: CheckFacts[] = [];
    for (const some of chunks(ids, PER_CALL)) {
      described.push(...(await this.#rpc(describeChecks, { tenant: this.#tenant, ids: some })));
    }
    for (const id of ids) knownFacts.delete(id);
    for (const each of described) knownFacts.set(each.id, each);
    return described;
  }

  async #askQuestions(): Promise<void> {
    const questions = this.statuses.takeQuestions();
    const unasked = new Set(questions.map(({ check_id }) => check_id));
    for (const runs of chunks(questions, PER_CALL)) {
      const started = await this.#rpc(confirmChecks, { tenant: this.#tenant, runs });
      for (const [index, run] of runs.entries()) if (started[index]) unasked.delete(run.check_id);
    }
    for (const id of unasked) this.statuses.unanswerable(id, Date.now());
  }

  /** A check that was deleted or paused sends no result to say so. */
  async #reviewSome(): Promise<void> {
    if (!this.isWatching || performance.now() < this.#reviewedAt + REVIEW_EVERY_MS) return;
    this.#reviewedAt = performance.now();
    if (this.#toReview.length === 0) {
      const watched = [...this.statuses.watches.values(), ...this.metrics.breaches.values()];
      this.#toReview = [...new Set(watched.map(({ check }) => check.id))];
    }
    const ids = this.#toReview.splice(-PER_CALL);
    // It can wait for a scheduler that is away; recoveries must not wait with it.
    const described = await this.#describe(ids).catch(() => undefined);
    if (!described) return;
    const facts = new Map(described.map((each) => [each.id, each]));
    for (const id of ids) {
      this.statuses.review(id, facts.get(id), Date.now());
      this.metrics.review(id, facts.get(id), Date.now());
    }
  }
}

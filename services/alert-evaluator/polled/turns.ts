import { getOrAdd } from "../../../shared/collections.ts";

const MAX_RUNNING = 2;
/** Of the time that passes, how much the queries of rules may take on a node, and those of one tenant. */
const NODE_SHARE = 0.5;
const TENANT_SHARE = 0.25;
/** What can be saved up while idle, and so be spent without a wait. */
const BURST_MS = 3000;
/** An engine that stalls makes a query look costly, and rules must not stay blind for minutes after that. */
const MAX_DEBT_MS = 3000;

/** Time that may be spent. It grows at `share` of the clock, and a query is paid for once it has run. */
class Allowance {
  readonly #share: number;
  #leftMs = BURST_MS;
  #asOf = performance.now();

  constructor(share: number) {
    this.#share = share;
  }

  get leftMs(): number {
    return Math.min(BURST_MS, this.#leftMs + (performance.now() - this.#asOf) * this.#share);
  }

  get waitMs(): number {
    return Math.max(0, -this.leftMs / this.#share);
  }

  spend(ms: number): void {
    this.#leftMs = Math.max(-MAX_DEBT_MS, this.leftMs - ms);
    this.#asOf = performance.now();
  }
}

type Waiter = () => Promise<void>;
type Line = {
  tenant: string;
  waiting: Set<Waiter>;
  urgent: Set<Waiter>;
  running: boolean;
  allowance: Allowance;
};

export type TurnOptions = Readonly<{ tenant: string; signal: AbortSignal; urgent: boolean }>;

/**
 * Shares out the engines' time among the queries of rules. A tenant runs one at a time, and the tenant that
 * has spent least goes first. A rule waits for one query at most, which bounds the lines.
 */
export class Turns {
  readonly #lines = new Map<string, Line>();
  readonly #allowance = new Allowance(NODE_SHARE);
  #running = 0;
  #timer: NodeJS.Timeout | undefined;

  /** Runs `work` in its turn. It rejects without running if `signal` aborts first. */
  take<T>({ tenant, signal, urgent }: TurnOptions, work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const line = getOrAdd(this.#lines, tenant, () => ({
        tenant,
        waiting: new Set<Waiter>(),
        urgent: new Set<Waiter>(),
        running: false,
        allowance: new Allowance(TENANT_SHARE),
      }));
      const queue = urgent ? line.urgent : line.waiting;
      const leave = (): void => {
        queue.delete(waiter);
        reject(new Error("no longer wanted"));
      };
      const waiter = (): Promise<void> => {
        queue.delete(waiter);
        signal.removeEventListener("abort", leave);
        return Promise.try(work).then(resolve, reject);
      };
      signal.addEventListener("abort", leave, { once: true });
      queue.add(waiter);
      this.#deal();
    });
  }

  #deal(): void {
    clearTimeout(this.#timer);
    while (this.#running < MAX_RUNNING) {
      const line = this.#nextLine();
      const waiter = line?.urgent.values().next().value ?? line?.waiting.values().next().value;
      if (!line || !waiter) return;
      const waitMs = Math.max(line.allowance.waitMs, this.#allowance.waitMs);
      if (waitMs > 0) {
        this.#timer = setTimeout(() => this.#deal(), waitMs).unref();
        return;
      }
      void this.#run(line, waiter);
    }
  }

  #nextLine(): Line | undefined {
    let best: Line | undefined;
    for (const [tenant, line] of this.#lines) {
      if (line.running) continue;
      const { leftMs } = line.allowance;
      if (line.urgent.size + line.waiting.size > 0) {
        if (!best || leftMs > best.allowance.leftMs) best = line;
      } else if (leftMs === BURST_MS) {
        this.#lines.delete(tenant);
      }
    }
    return best;
  }

  async #run(line: Line, waiter: Waiter): Promise<void> {
    const startedAt = performance.now();
    line.running = true;
    this.#running += 1;
    await waiter();
    for (const allowance of [line.allowance, this.#allowance]) allowance.spend(performance.now() - startedAt);
    line.running = false;
    this.#running -= 1;
    // To the back, so that tenants which have spent the same go round.
    this.#lines.delete(line.tenant);
    this.#lines.set(line.tenant, line);
    this.#deal();
  }
}

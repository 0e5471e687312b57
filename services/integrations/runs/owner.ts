import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import { Bell } from "../../../shared/bell.ts";
import type { Lease, LeaseKeeper } from "../../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { chunks } from "../../../shared/collections.ts";
import { listReportIds, MAX_REPORTS, withdrawReports } from "../../../shared/contracts/device-reports.ts";
import { persist, repeat } from "../../../shared/loops.ts";
import { Attempt, ownedRun, type OwnedRun } from "./attempt.ts";
import { queueRun } from "./rows.ts";

/** A power of two. A tenant's runs all have one owner. */
const SHARDS = 2;
/** For each tenant. Further ones are queued. */
const MAX_RUNNING = 4;
const DUE_AT_ONCE = 100;
/** A notice ends the wait sooner. This is the bound for when one is lost. */
const LOOK_EVERY_MS = 10_000;

const removal = ownedRun.omit({ id: true, trigger: true });
type Removal = z.output<typeof removal>;
type Task = Readonly<{ id: string; ending: AbortController; done: Promise<void> }>;

/** Queues a shard's runs when they are due, and works on each that has its turn. */
class Owner {
  readonly bell = new Bell();
  readonly #context: ServiceContext;
  readonly #lease: Lease;
  readonly #isOurs: Sql;
  /** By integration, so that nothing begins until what came before it has stopped. */
  readonly #tasks = new Map<number, Task>();

  constructor(context: ServiceContext, lease: Lease) {
    this.#context = context;
    this.#lease = lease;
    this.#isOurs = sql`hashtext(tenant) & ${SHARDS - 1} = ${lease.shard}`;
  }

  async work(): Promise<void> {
    const [context, lease, { signal }] = [this.#context, this.#lease, this.#lease];
    await repeat({ what: "run integrations", log: context.log, signal, everyMs: 0 }, async () => {
      const { runs, removals, nextDueAt } = await this.#look();
      if (nextDueAt <= Date.now()) return this.#queueDue();
      const wanted = new Set([...runs.map(({ id }) => id), "removal"]);
      for (const { id, ending } of this.#tasks.values()) if (!wanted.has(id)) ending.abort();
      for (const run of runs)
        this.#begin(run.integration_id, run.id, (ended) => new Attempt(context, lease, run, ended).finish());
      for (const each of removals)
        this.#begin(each.integration_id, "removal", (ended) => this.#forget(each, ended));
      await this.bell.wait(Math.min(LOOK_EVERY_MS, nextDueAt - Date.now()), signal);
    });
    await Promise.all([...this.#tasks.values()].map(({ done }) => done));
  }

  #look(): Promise<{ runs: OwnedRun[]; removals: Removal[]; nextDueAt: number }> {
    return this.#context.db.asSystem(async (tx) => {
      const runs = await tx.rows(
        ownedRun,
        sql`
          SELECT * FROM (
            SELECT *, row_number() OVER (PARTITION BY tenant ORDER BY status <> 'running', serial) AS turn FROM (
              SELECT DISTINCT ON (integration_id) * FROM integration_runs
              WHERE finished_at IS NULL AND ${this.#isOurs} ORDER BY integration_id, serial
            ) AS first_of_each
          ) AS under_way WHERE turn <= ${MAX_RUNNING}`,
      );
      const removals = await tx.rows(
        removal,
        sql`SELECT * FROM integration_removals WHERE ${this.#isOurs} ORDER BY integration_id LIMIT ${MAX_RUNNING}`,
      );
      const [next] = await tx.column(
        z.string().nullable(),
        sql`SELECT min(next_run_at) FROM integrations WHERE ${this.#isOurs}`,
      );
      return { runs, removals, nextDueAt: next ? Date.parse(next) : Infinity };
    });
  }

  async #queueDue(): Promise<void> {
    const due = await this.#lease.db.asSystem(async (tx) => {
      const rows = await tx.rows(
        z.object({ id: z.number(), tenant: z.string() }),
        sql`
          SELECT id, tenant FROM integrations WHERE next_run_at <= ${new Date()} AND ${this.#isOurs}
          ORDER BY next_run_at LIMIT ${DUE_AT_ONCE} FOR NO KEY UPDATE`,
      );
      for (const { id } of rows) await queueRun(tx, id, "schedule");
      return rows;
    });
    for (const tenant of new Set(due.map((each) => each.tenant)))
      this.#context.notify(tenant, ["integrations"]);
  }

  #begin(integration: number, id: string, work: (signal: AbortSignal) => Promise<void>): void {
    if (this.#tasks.has(integration)) return;
    const ending = new AbortController();
    const done = work(AbortSignal.any([ending.signal, this.#lease.signal])).finally(() => {
      this.#tasks.delete(integration);
      this.bell.ring();
    });
    this.#tasks.set(integration, { id, ending, done });
  }

  /** The devices of a deleted integration stay, without its source. */
  async #forget({ tenant, integration_id: integration }: Removal, signal: AbortSignal): Promise<void> {
    const { rpc, log } = this.#context;
    await persist({ what: "withdraw what a deleted integration reported", log, signal }, async () => {
      for (const ids of chunks(await rpc(listReportIds, { tenant, integration }), MAX_REPORTS)) {
        signal.throwIfAborted();
        await rpc(withdrawReports, { tenant, integration, ids, delete: false });
      }
      await this.#lease.db.inTenant(tenant, (tx) =>
        tx.run(sql`DELETE FROM integration_removals WHERE integration_id = ${integration}`),
      );
    });
  }
}

export function keepRuns(context: ServiceContext): LeaseKeeper {
  const owners = new Set<Owner>();
  // Only what a caller wrote is audited. A run's own notices of progress need wake nobody.
  context.onNotice((_, topics) => {
    if (topics.includes("integrations") && topics.includes("audit"))
      for (const { bell } of owners) bell.ring();
  });
  return context.keepLeases({
    name: "integrations",
    shards: SHARDS,
    async work(lease) {
      const owner = new Owner(context, lease);
      owners.add(owner);
      await owner.work().finally(() => owners.delete(owner));
    },
  });
}

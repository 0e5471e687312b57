import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import { Bell } from "../../../shared/bell.ts";
import type { Lease, LeaseKeeper } from "../../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { reports } from "../../../shared/contracts/reports.ts";
import { persist, repeat } from "../../../shared/loops.ts";
import { isClosed } from "../period.ts";
import { nextRunOf, periodsDue } from "../schedule.ts";
import { attemptRun } from "./attempt.ts";
import { expireRuns, queueRun } from "./rows.ts";

/** A power of two. A tenant's runs all have one owner, which makes one of them at a time. */
const SHARDS = 2;
const MAX_RUNNING = 2;
const DUE_AT_ONCE = 20;
/** A notice ends the wait sooner. This is the bound for when one is lost. */
const LOOK_EVERY_MS = 30_000;
const EXPIRE_EVERY_MS = 600_000;
/** The last results of a period are on their way when it ends. */
const SETTLE_MS = 60_000;

const waitingRun = z.object({ id: z.string(), tenant: z.string(), due_at: z.string() });
const dueReport = z.object({
  tenant: z.string(),
  spec: reports.spec.required({ cron: true }),
  next_run_at: z.string(),
});

type Task = Readonly<{ id: string; ending: AbortController; done: Promise<unknown> }>;

/** Queues a shard's runs when they are due, and makes each that has its turn. */
class Owner {
  readonly bell = new Bell();
  readonly #context: ServiceContext;
  readonly #lease: Lease;
  readonly #isOurs: Sql;
  /** By tenant. */
  readonly #running = new Map<string, Task>();

  constructor(context: ServiceContext, lease: Lease) {
    this.#context = context;
    this.#lease = lease;
    this.#isOurs = sql`hashtext(tenant) & ${SHARDS - 1} = ${lease.shard}`;
  }

  async work(): Promise<void> {
    const [{ log, db }, { signal, shard }] = [this.#context, this.#lease];
    await Promise.all([
      repeat({ what: "make reports", log, signal, everyMs: 0 }, () => this.#pass()),
      shard === 0 &&
        repeat({ what: "expire reports", log, signal, everyMs: EXPIRE_EVERY_MS }, () =>
          db.asSystem(expireRuns),
        ),
    ]);
    await Promise.all([...this.#running.values()].map(({ done }) => done));
  }

  /** A report whose last time is still being made waits, so that a slow one piles up nothing. */
  get #schedulable(): Sql {
    return sql`
      FROM reports WHERE next_run_at IS NOT NULL AND ${this.#isOurs} AND NOT EXISTS (
        SELECT FROM report_runs AS runs
        WHERE (runs.tenant, report) = (reports.tenant, name) AND trigger = 'schedule' AND finished_at IS NULL
      )`;
  }

  async #pass(): Promise<void> {
    const { waiting, nextRunAt } = await this.#context.db.asSystem(async (tx) => ({
      // Also those that an earlier owner left running. Someone is waiting for one that was asked for.
      waiting: await tx.rows(
        waitingRun,
        sql`
          SELECT id, tenant, due_at FROM report_runs WHERE finished_at IS NULL AND ${this.#isOurs}
          ORDER BY trigger <> 'manual', serial`,
      ),
      nextRunAt: (
        await tx.column(z.string().nullable(), sql`SELECT min(next_run_at) ${this.#schedulable}`)
      )[0],
    }));
    for (const { id, ending } of this.#running.values())
      if (!waiting.some((run) => run.id === id)) ending.abort();
    const now = Date.now();
    let wakeAt = nextRunAt ? Date.parse(nextRunAt) : Infinity;
    for (const { id, tenant, due_at } of waiting) {
      const dueAt = Date.parse(due_at);
      if (dueAt > now) wakeAt = Math.min(wakeAt, dueAt);
      else if (!this.#running.has(tenant) && this.#running.size < MAX_RUNNING) this.#begin(tenant, id);
    }
    if (wakeAt <= now) await this.#queueDue(now);
    else await this.bell.wait(Math.min(LOOK_EVERY_MS, wakeAt - now), this.#lease.signal);
  }

  /** The runs and the report's next time commit together, so no time is run twice or lost. */
  async #queueDue(now: number): Promise<void> {
    const due = await this.#lease.db.asSystem(async (tx) => {
      const rows = await tx.rows(
        dueReport,
        sql`
          SELECT tenant, spec, next_run_at ${this.#schedulable} AND next_run_at <= ${new Date(now)}
          ORDER BY next_run_at LIMIT ${DUE_AT_ONCE} FOR NO KEY UPDATE`,
      );
      for (const { tenant, spec, next_run_at } of rows) {
        const { name, channels } = spec;
        const order = {
          tenant,
          report: name,
          trigger: "schedule",
          content: spec,
          channels,
          createdBy: null,
        } as const;
        for (const period of periodsDue(spec, Date.parse(next_run_at), now))
          await queueRun(tx, { ...order, period, dueAt: isClosed(spec) ? period.to + SETTLE_MS : now });
        await tx.run(
          sql`UPDATE reports SET next_run_at = ${nextRunOf(spec, now)} WHERE (tenant, name) = (${tenant}, ${name})`,
        );
      }
      return rows;
    });
    for (const tenant of new Set(due.map((each) => each.tenant))) this.#context.notify(tenant, ["reports"]);
  }

  #begin(tenant: string, id: string): void {
    const [context, ending] = [this.#context, new AbortController()];
    // A run that is deleted ends as it does when the lease is lost.
    const lease = { ...this.#lease, signal: AbortSignal.any([this.#lease.signal, ending.signal]) };
    const options = { what: "record a report", log: context.log, signal: lease.signal };
    const done = persist(options, () => attemptRun(context, lease, tenant, id)).finally(() => {
      this.#running.delete(tenant);
      this.bell.ring();
    });
    this.#running.set(tenant, { id, ending, done });
  }
}

export function keepRuns(context: ServiceContext): LeaseKeeper {
  const owners = new Set<Owner>();
  context.onNotice((_, topics) => {
    if (topics.includes("reports")) for (const owner of owners) owner.bell.ring();
  });
  return context.keepLeases({
    name: "reports",
    shards: SHARDS,
    work: (lease) => {
      const owner = new Owner(context, lease);
      owners.add(owner);
      return owner.work().finally(() => owners.delete(owner));
    },
  });
}

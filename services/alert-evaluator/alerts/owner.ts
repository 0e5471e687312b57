import type { Counter } from "prom-client";
import { Bell } from "../../../shared/bell.ts";
import type { Lease, LeaseKeeper } from "../../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { chunks, getOrAdd } from "../../../shared/collections.ts";
import { confirmChecks } from "../../../shared/contracts/check-facts.ts";
import { Background, aborted, persist } from "../../../shared/loops.ts";
import type { Instance } from "../instances.ts";
import { once } from "../memory.ts";
import { PolledRules } from "../polled/polled-rules.ts";
import type { Rulebook } from "../rulebook.ts";
import type { Rulebooks } from "../rulebooks.ts";
import { TENANT_SHARDS, deleteSignals, readSignals, shardOf, type SignalRow } from "../signals.ts";
import { hasUnsaved, loadTenant, saveTenant, tenantsWithAlerts } from "./store.ts";
import type { TenantAlerts } from "./tenant-alerts.ts";

/** Notices and timers make it sooner. */
const LOOK_EVERY_MS = 1000;
const ALERTS_PER_SAVE = 1000;
const TENANTS_AT_ONCE = 8;
const TO_OUTBOX = { kind: "publish", peer: "service:notifier", operation: "outbox" } as const;

type Owned = {
  /** Undefined until it is loaded, and after a failure, when memory may be ahead of what is saved. */
  alerts: TenantAlerts | undefined;
  book: Rulebook | undefined;
  /** The newest findings of each polled rule that are not saved yet. */
  readonly findings: Map<string, readonly Instance[]>;
};

/** Runs the alerts of the tenants in this node's shards. */
export class AlertOwner {
  readonly #context: ServiceContext;
  readonly #rulebooks: Rulebooks;
  readonly #keeper: LeaseKeeper;
  readonly #polled: PolledRules;
  readonly #background: Background;
  readonly #transitions: Counter<"status">;
  readonly #bell = new Bell();
  readonly #leases = new Map<number, Lease>();
  readonly #tenants = new Map<string, Owned>();

  constructor(context: ServiceContext, rulebooks: Rulebooks) {
    this.#context = context;
    this.#rulebooks = rulebooks;
    this.#background = new Background(context.log);
    this.#keeper = context.keepLeases({
      name: "alerts",
      shards: TENANT_SHARDS,
      work: (lease) => this.#own(lease),
    });
    this.#polled = new PolledRules(context, (tenant, rule, instances) => {
      this.#tenants.get(tenant)?.findings.set(rule.name, instances);
      this.wake();
    });
    this.#transitions = context.meter.counter({
      name: "rookery_alert_transitions_total",
      help: "Alerts that entered a status",
      labelNames: ["status"],
    });
  }

  async start(): Promise<void> {
    this.#context.onNotice((tenant, topics) => {
      if (topics.includes("alert_signals") && this.#leases.has(shardOf(tenant))) this.wake();
    });
    await this.#keeper.start();
    this.#background.repeat("evaluate alerts", 0, async () => {
      const nextAt = await this.#pass();
      await this.#bell.wait(Math.min(nextAt - Date.now(), LOOK_EVERY_MS), this.#background.signal);
    });
  }

  async stop(): Promise<void> {
    await this.#background.stop();
    await this.#keeper.stop();
    await this.#polled.stop();
  }

  wake(): void {
    this.#bell.ring();
  }

  async #own(lease: Lease): Promise<void> {
    const { db, log } = this.#context;
    const isOurs = (tenant: string): boolean => shardOf(tenant) === lease.shard;
    const tenants = await persist({ what: "find open alerts", log, signal: lease.signal }, () =>
      db.asSystem(tenantsWithAlerts),
    );
    if (!tenants) return;

    this.#leases.set(lease.shard, lease);
    for (const tenant of tenants.filter(isOurs)) this.#adopt(tenant);
    this.wake();
    await aborted(lease.signal);
    this.#leases.delete(lease.shard);
    for (const tenant of this.#tenants.keys().filter(isOurs)) this.#release(tenant);
  }

  #adopt(tenant: string): void {
    if (!this.#leases.has(shardOf(tenant))) return;
    getOrAdd(this.#tenants, tenant, () => ({ alerts: undefined, book: undefined, findings: new Map() }));
  }

  #release(tenant: string): void {
    this.#tenants.delete(tenant);
    this.#polled.set(tenant, []);
  }

  /** Returns when the next pass is needed. One tenant's failure does not keep the others from theirs. */
  async #pass(): Promise<number> {
    const leases = new Map(this.#leases);
    if (leases.size === 0) return Infinity;
    const rows = Map.groupBy(
      await this.#context.db.asSystem((tx) => readSignals(tx, [...leases.keys()])),
      ({ tenant }) => tenant,
    );
    for (const tenant of [...this.#rulebooks.tenants, ...rows.keys()]) this.#adopt(tenant);

    const outcomes: PromiseSettledResult<number>[] = [];
    for (const some of chunks([...this.#tenants], TENANTS_AT_ONCE)) {
      const served = some.map(async ([tenant, owned]) => {
        const lease = leases.get(shardOf(tenant));
        if (!lease || lease.signal.aborted) return 0;
        return this.#serve(tenant, owned, lease, rows.get(tenant) ?? []).catch((error: unknown) => {
          owned.alerts = undefined;
          throw error;
        });
      });
      outcomes.push(...(await Promise.allSettled(served)));
    }
    return outcomes.reduce((soonest, outcome) => {
      if (outcome.status === "rejected") throw outcome.reason;
      return Math.min(soonest, outcome.value);
    }, Infinity);
  }

  async #serve(tenant: string, owned: Owned, lease: Lease, rows: readonly SignalRow[]): Promise<number> {
    const { db, meter, notify } = this.#context;
    // A lane may know of a new rule before this node does, and its signal would be for no rule.
    const isAhead = rows.some(({ signals }) =>
      signals.some((each) => each.kind === "metric" && !this.#rulebooks.of(tenant).rule(each.rule)),
    );
    if (isAhead) await this.#rulebooks.refresh();

    const book = this.#rulebooks.of(tenant);
    if (book !== owned.book) this.#polled.set(tenant, book.content.rules);
    owned.book = book;
    const alerts = (owned.alerts ??= await db.asSystem((tx) => loadTenant(tx, tenant, book)));

    const now = Date.now();
    const findings = [...owned.findings];
    alerts.use(book, now);
    for (const { signals } of rows) for (const signal of signals) alerts.hear(signal, now);
    for (const [rule, instances] of findings) alerts.see(rule, instances, now);
    alerts.settle(now, ALERTS_PER_SAVE);
    await this.#runWanted(tenant, alerts);

    const effects = alerts.ledger.takeEffects();
    if (rows.length > 0 || hasUnsaved(alerts)) {
      const startedAt = performance.now();
      await this.#keeper.save(
        [{ lease, position: null }],
        once(async (tx) => {
          await saveTenant(tx, tenant, alerts, effects);
          await deleteSignals(tx, rows);
        }),
      );
      effects.outgoing.forEach(() => meter.observe(TO_OUTBOX, performance.now() - startedAt, false));
    }
    for (const [rule, instances] of findings)
      if (owned.findings.get(rule) === instances) owned.findings.delete(rule);
    for (const { alert } of effects.transitions) this.#transitions.inc({ status: alert.status });
    if (effects.alerts.size > 0)
      notify(tenant, effects.outgoing.length > 0 ? ["alerts", "notifications"] : ["alerts"]);
    return rows.length > 0 || alerts.hasWork ? 0 : alerts.ledger.nextDue;
  }

  /** While no scheduler answers, the runs stay wanted, and the failures that wait for them go on waiting. */
  async #runWanted(tenant: string, { failures }: TenantAlerts): Promise<void> {
    const runs = [...failures.wanted.values().take(ALERTS_PER_SAVE)].map((check_id) => ({ check_id }));
    if (runs.length === 0) return;
    const askedAt = Date.now();
    const started = await this.#context.rpc(confirmChecks, { tenant, runs }).catch(() => undefined);
    if (!started) return;
    for (const [index, { check_id }] of runs.entries())
      failures.started(check_id, started[index] ?? null, askedAt);
  }
}

import { Failures } from "../../services/alert-evaluator/alerts/failures.ts";
import { Ledger } from "../../services/alert-evaluator/alerts/ledger.ts";
import { TenantAlerts } from "../../services/alert-evaluator/alerts/tenant-alerts.ts";
import { Memory } from "../../services/alert-evaluator/memory.ts";
import { Rulebook } from "../../services/alert-evaluator/rulebook.ts";
import { ruleSpec } from "../../shared/contracts/alert-rules.ts";
import { durationMs } from "../../shared/contracts/duration.ts";

type Config = { rules?: object[]; windows?: any[]; silences?: any[]; defaultChannels?: string[] };

export const START = Date.UTC(2026, 5, 1);

/**
 * One tenant's alerts on a clock of the test's own. With `restarts` it is rebuilt from what it has saved after
 * every step, so that each scenario also shows that a restart repeats and loses nothing.
 */
export class Simulation {
  now = START;
  readonly alerts = new Map<string, any>();
  readonly #restarts: boolean;
  readonly #saved = [0, 1, 2, 3].map(() => new Map<string, string>());
  readonly #checks = new Map<string, any>();
  #book!: Rulebook;
  #tenant!: TenantAlerts;
  #sent: string[] = [];

  constructor(config: Config, restarts: boolean) {
    this.#restarts = restarts;
    this.configure(config);
  }

  configure({ rules = [{}], windows = [], silences = [], defaultChannels = [] }: Config): string[] {
    const specs = rules.map((rule) =>
      ruleSpec.parse({ name: "down", type: "check_status", channels: ["ops"], ...rule }),
    );
    this.#book = new Rulebook({ rules: specs, windows, silences, defaultChannels });
    if (!this.#tenant) this.#load();
    this.#tenant.use(this.#book, this.now);
    return this.#settle();
  }

  check(name: string, parents: string[] = [], more: object = {}): any {
    const facts = {
      rev: 1,
      type: "tcp",
      partition: "default",
      target: name,
      device_uid: null,
      tags: {},
      interval_ms: 30_000,
      timeout_ms: 1000,
    };
    if (!this.#checks.has(name)) {
      const ids = parents.map((parent) => this.check(parent).id);
      this.#checks.set(name, { ...facts, id: this.#checks.size + 1, name, parents: ids, ...more });
    }
    return this.#checks.get(name);
  }

  failing(name: string, more: object = {}): any {
    const seen = { status: "CRITICAL", summary: "refused", failing_from: ["a"], passing_from: [] };
    return { kind: "failing", check: this.check(name), since: this.now, slot: this.now, ...seen, ...more };
  }

  ok(name: string, more: object = {}): any {
    return { kind: "ok", check_id: this.check(name).id, slot: this.now, ...more };
  }

  /** Each of these returns the notifications that it led to, as `CHANNEL REASON SUBJECTS`. */
  hear(...signals: any[]): string[] {
    for (const signal of signals) this.#tenant.hear(signal, this.now);
    const sent = this.#settle();
    this.now += 1;
    return sent;
  }

  see(rule: string, instances: any[]): string[] {
    this.#tenant.see(
      rule,
      instances.map((each) => ({ title: each.key, description: "", labels: {}, ...each })),
      this.now,
    );
    return this.#settle();
  }

  wait(duration: string): string[] {
    const end = this.now + durationMs(duration);
    const sent = [];
    while (this.now < end) {
      this.now = Math.min(end, Math.max(this.#tenant.ledger.nextDue, this.now + 1));
      sent.push(...this.#settle());
    }
    return sent;
  }

  /** Starts the runs that are wanted, and names them. */
  startRuns(): string[] {
    const { failures } = this.#tenant;
    const ids = [...failures.wanted];
    for (const id of ids) failures.started(id, { slot: this.now, timeout_ms: 1000 }, this.now);
    return [...this.#checks.values()].filter(({ id }) => ids.includes(id)).map(({ name }) => name);
  }

  /** The newest alert of a check. */
  alertOf(check: string): any {
    return [...this.alerts.values()].findLast(({ labels }) => labels.check === check);
  }

  #settle(): string[] {
    this.#run();
    if (this.#restarts) {
      this.#load();
      this.#run();
    }
    return this.#sent.splice(0);
  }

  #run(): void {
    const { failures, ledger } = this.#tenant;
    do this.#tenant.settle(this.now, 100);
    while (this.#tenant.hasWork);

    const { alerts, outgoing } = ledger.takeEffects();
    for (const [id, alert] of alerts) this.alerts.set(id, structuredClone(alert));
    for (const { channel, message } of outgoing) {
      this.#sent.push(
        `${channel} ${message.reason} ${message.alerts.map(({ labels, title }) => labels.check ?? title)}`,
      );
    }
    for (const [index, memory] of [
      failures.failures,
      failures.recoveries,
      ledger.tracked,
      ledger.firings,
    ].entries()) {
      for (const { key, value } of memory.takeUnsaved()) {
        if (value === undefined) this.#saved[index]!.delete(key);
        else this.#saved[index]!.set(key, JSON.stringify(value));
      }
    }
  }

  #load(): void {
    const [failures, recoveries, tracked, firings] = this.#saved.map(
      (saved) => new Memory<any>([...saved].map(([key, json]) => [key, JSON.parse(json)])),
    );
    const known = new Failures(failures!, recoveries!);
    this.#tenant = new TenantAlerts(known, new Ledger(tracked!, firings!, known), this.#book, this.now);
  }
}

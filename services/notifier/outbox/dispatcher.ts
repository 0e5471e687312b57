import type { Counter } from "prom-client";
import { Bell } from "../../../shared/bell.ts";
import type { Lease, ShardGroup } from "../../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { Background, aborted } from "../../../shared/loops.ts";
import type { Courier } from "../courier.ts";
import { Journal } from "./journal.ts";
import { busyChannels, type BusyChannel } from "./reads.ts";
import { SenderLoop, type SenderParts } from "./sender-loop.ts";
import { dueResends, queueResend } from "./standing.ts";
import { giveUpStale, trimLog } from "./upkeep.ts";

/** As in the `shard` column of `channels`. */
const SHARDS = 8;
/** Notices start the work; this is for when one is lost. */
const SWEEP_EVERY_MS = 2000;
const GIVE_UP_EVERY_MS = 60_000;
const TRIM_EVERY_MS = 600_000;

/** Keeps a sender running for each channel of this node's shards that has something in the outbox. */
export class Dispatcher {
  readonly #context: ServiceContext;
  readonly #parts: SenderParts;
  readonly #background: Background;
  readonly #givenUp: Counter;
  readonly #bell = new Bell();
  readonly #leases = new Map<number, Lease>();
  readonly #senders = new Map<number, { loop: SenderLoop; running: Promise<void> }>();
  readonly #resending = new Set<number>();
  readonly #noticed = new Set<string>();
  #sweepAt = 0;

  constructor(context: ServiceContext, courier: Courier) {
    this.#context = context;
    this.#background = new Background(context.log);
    this.#parts = { context, courier, journal: new Journal(context, this.#background.signal) };
    this.#givenUp = context.meter.counter({
      name: "rookery_notifications_given_up_total",
      help: "Notifications that waited for a day, or were pushed out of a full backlog",
    });
  }

  get group(): ShardGroup {
    return { name: "notifications", shards: SHARDS, work: (lease) => this.#own(lease) };
  }

  get #shards(): number[] {
    return [...this.#leases.keys()];
  }

  start(): void {
    const { db } = this.#context;
    this.#background.repeat("look at the outbox", 0, () => this.#look());
    this.#background.repeat("limit the outbox", GIVE_UP_EVERY_MS, () => this.#giveUp());
    this.#background.repeat("trim the delivery log", TRIM_EVERY_MS, () =>
      db.asSystem((tx) => trimLog(tx, this.#shards)),
    );
  }

  notice(tenant: string): void {
    this.#noticed.add(tenant);
    this.#bell.ring();
  }

  stop(): Promise<void> {
    return this.#background.stop();
  }

  async #own(lease: Lease): Promise<void> {
    this.#leases.set(lease.shard, lease);
    this.#sweepAt = 0;
    this.#bell.ring();
    await aborted(lease.signal);

    this.#leases.delete(lease.shard);
    const senders = [...this.#senders.values()].filter(({ loop }) => loop.channel.shard === lease.shard);
    for (const { loop } of senders) loop.close();
    await Promise.all(senders.map(({ running }) => running));
  }

  async #look(): Promise<void> {
    await this.#bell.wait(this.#sweepAt - performance.now(), this.#background.signal);
    const sweeps = this.#noticed.size === 0 || performance.now() >= this.#sweepAt;
    if (sweeps) this.#sweepAt = performance.now() + SWEEP_EVERY_MS;
    const tenants = sweeps ? undefined : [...this.#noticed];
    this.#noticed.clear();
    const leases = new Map(this.#leases);
    if (leases.size === 0 || this.#background.signal.aborted) return;

    const { busy, resends } = await this.#context.db.asSystem(async (tx) => ({
      busy: await busyChannels(tx, [...leases.keys()], tenants),
      resends: sweeps ? await dueResends(tx, [...leases.keys()]) : [],
    }));
    const found = new Map(busy.map((channel) => [channel.id, channel]));
    for (const [id, { loop }] of this.#senders) {
      if (tenants?.includes(loop.channel.tenant) ?? true) loop.update(found.get(id));
    }
    for (const channel of busy) {
      const lease = leases.get(channel.shard);
      if (lease && !lease.signal.aborted && !this.#senders.has(channel.id)) this.#begin(channel, lease);
    }
    for (const channel of resends.filter(({ id }) => !this.#resending.has(id))) {
      this.#resending.add(channel.id);
      this.#background.run(
        queueResend(this.#context, channel).finally(() => this.#resending.delete(channel.id)),
      );
    }
  }

  #begin(channel: BusyChannel, lease: Lease): void {
    const loop = new SenderLoop(channel, lease, this.#parts);
    const running = loop.run().finally(() => {
      this.#senders.delete(channel.id);
      // More may have come while it was closing.
      this.notice(channel.tenant);
    });
    this.#senders.set(channel.id, { loop, running });
    this.#background.run(running);
  }

  async #giveUp(): Promise<void> {
    const { db, log, notify } = this.#context;
    for (const { tenant, count } of await db.asSystem((tx) => giveUpStale(tx, this.#shards))) {
      this.#givenUp.inc(count);
      log.warn({ tenant, count }, "gave up notifications that could not be delivered");
      notify(tenant, ["notifications"]);
    }
  }
}

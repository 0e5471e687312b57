import { Bell } from "../../../shared/bell.ts";
import type { Lease } from "../../../shared/cluster/leases.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import type { ChannelType } from "../../../shared/contracts/channels.ts";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { atMost, persist } from "../../../shared/loops.ts";
import type { Message } from "../../../shared/notifications.ts";
import type { Courier } from "../courier.ts";
import type { Outcome, SentAlert } from "../senders/sender.ts";
import { oneLine } from "../senders/wording.ts";
import type { Journal } from "./journal.ts";
import { Queue } from "./queue.ts";
import { pendingAfter, pendingMessage, type BusyChannel, type Pending } from "./reads.ts";
import { againstStanding } from "./standing.ts";

const CONCURRENCY: Readonly<Record<ChannelType, number>> = {
  webhook: 32,
  smtp: 4,
  slack: 1,
  pagerduty: 4,
  alertmanager: 4,
};
/** The oldest notifications of a channel that are held in memory. */
const WINDOW = 1000;
/** How long attempts may go on once the loop has been closed. */
const GRACE_MS = 2000;
const LEASE_RECHECK_MS = 250;
const LONGEST_WAIT_MS = 60_000;

export type SenderParts = Readonly<{ context: ServiceContext; courier: Courier; journal: Journal }>;
type Attempted = Readonly<{ outcome: Outcome; told: readonly SentAlert[] }>;

/** Sends the outbox of one channel, as it is at one revision, until that is empty. Channels share no queue. */
export class SenderLoop {
  readonly channel: BusyChannel;
  readonly #lease: Lease;
  readonly #parts: SenderParts;
  readonly #queue: Queue<Pending>;
  readonly #bell = new Bell();
  readonly #closing = new AbortController();
  readonly #givingUp = new AbortController();
  readonly #attempts = new Set<Promise<void>>();
  #readUpTo = 0;
  #lastSerial: number;

  constructor(channel: BusyChannel, lease: Lease, parts: SenderParts) {
    this.channel = channel;
    this.#lease = lease;
    this.#parts = parts;
    this.#lastSerial = channel.last_serial;
    this.#queue = new Queue(CONCURRENCY[channel.type]);
    this.#queue.pauseUntil(performance.now() + channel.pause_ms);
  }

  /** What a newer look at the outbox found of its channel. */
  update(found: BusyChannel | undefined): void {
    if (found?.revision !== this.channel.revision) {
      this.close();
    } else if (found.last_serial > this.#lastSerial) {
      this.#lastSerial = found.last_serial;
      this.#bell.ring();
    }
  }

  close(): void {
    this.#closing.abort();
  }

  async run(): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      if (this.#readUpTo < this.#lastSerial && this.#queue.size < WINDOW) await this.#read();
      if (this.#queue.size === 0 && this.#readUpTo >= this.#lastSerial) break;
      await this.#bell.wait(this.#startDue(), signal);
    }
    if (this.#attempts.size === 0) return;
    await atMost(GRACE_MS, Promise.all(this.#attempts));
    this.#givingUp.abort(new Error("the attempt was broken off, and will be made again"));
    await Promise.all(this.#attempts);
  }

  async #read(): Promise<void> {
    const { db, log } = this.#parts.context;
    const [lastSerial, limit] = [this.#lastSerial, WINDOW - this.#queue.size];
    const rows = await persist({ what: "read the outbox", log, signal: this.#closing.signal }, () =>
      db.asSystem((tx) => pendingAfter(tx, this.channel.id, this.#readUpTo, limit)),
    );
    if (!rows) return;
    for (const row of rows) this.#queue.add(row);
    this.#readUpTo = Math.max(rows.at(-1)?.serial ?? 0, rows.length < limit ? lastSerial : 0);
  }

  /** Returns how long there is nothing more to start. */
  #startDue(): number {
    if (this.#closing.signal.aborted) return 0;
    if (!this.#lease.isCurrent()) return LEASE_RECHECK_MS;
    const now = performance.now();
    const { items, nextAt } = this.#queue.take(now);
    for (const pending of items) {
      const attempt = this.#deliver(pending).finally(() => {
        this.#attempts.delete(attempt);
        this.#bell.ring();
      });
      this.#attempts.add(attempt);
    }
    return Math.min(Math.ceil(nextAt - now), LONGEST_WAIT_MS);
  }

  async #deliver(pending: Pending): Promise<void> {
    const { outcome, told } = await this.#attempt(pending).catch((error: unknown): Attempted => ({
      outcome: { kind: "retry", answer: oneLine(messageOf(error), 500) },
      told: [],
    }));
    const verdict = this.#queue.answered(pending, outcome, performance.now());
    this.#bell.ring();
    // Only once it is on record may the next about the same alert go, or a crash could repeat this after that.
    await this.#parts.journal.record({ channel: this.channel, pending, outcome, told, ...verdict });
    this.#queue.release(pending, outcome);
  }

  async #attempt(pending: Pending): Promise<Attempted> {
    const { channel } = this;
    const { context, courier } = this.#parts;
    const text = pending.message ?? (await context.db.asSystem((tx) => pendingMessage(tx, pending.serial)));
    pending.message = null;
    if (text === undefined) {
      this.close();
      throw new Error("it is no longer in the outbox");
    }

    const given = JSON.parse(text) as Message;
    const stands = channel.type === "alertmanager" && !given.report;
    const { message, replaced } = stands
      ? await context.db.asSystem((tx) => againstStanding(tx, channel, given))
      : { message: given, replaced: [] };
    if ((message.alerts.length === 0 && !given.report) || (given.reason === "resend" && !stands)) {
      return { outcome: { kind: "delivered", answer: "nothing was left to send" }, told: [] };
    }
    const outcome = await courier.attempt(channel, {
      id: pending.id,
      message,
      replaced,
      partsDone: pending.parts_done,
      signal: this.#givingUp.signal,
      isOwner: this.#lease.isCurrent,
    });
    return { outcome, told: stands && outcome.kind === "delivered" ? message.alerts : [] };
  }
}

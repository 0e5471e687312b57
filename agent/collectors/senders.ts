import {
  MAX_SENDERS,
  type CollectorName,
  type CollectorProblem,
  type SenderProblem,
} from "../../shared/contracts/collector-problems.ts";
import type { CollectorReport, SenderReport } from "../../shared/contracts/collectors.ts";
import { formatDuration } from "../../shared/contracts/duration.ts";
import { plainAddress } from "../../shared/plain-address.ts";

const IDLE_MS = 3_600_000;
const MAX_SKEW_MS = 300_000;
const MAX_PROTOCOLS = 16;
const MAX_DETAIL_LENGTH = 300;
/** Exporters send in bursts, so a rate is the mean over about this long. */
const RATE_SPAN_MS = 20_000;

/** Counts each kind of problem, and keeps the last one's time and detail. */
export class Problems<Code extends string> {
  readonly all: Partial<Record<Code, { count: number; at: number; detail: string }>> = {};

  add(code: Code, at: number, detail: string, count = 1): void {
    const shown = detail.slice(0, MAX_DETAIL_LENGTH).toWellFormed().replaceAll("\0", " ");
    this.all[code] = { count: (this.all[code]?.count ?? 0) + count, at, detail: shown };
  }

  /** These and `others`, with the counts of both and the later detail. */
  plus(others: Problems<Code>["all"]): Problems<Code>["all"] {
    const both = { ...others };
    for (const code of Object.keys(this.all) as Code[]) {
      const [own, other] = [this.all[code], others[code]];
      both[code] =
        own && other ? { ...(own.at > other.at ? own : other), count: own.count + other.count } : own;
    }
    return both;
  }
}

/** What one address has sent to one collector. */
export class Sender {
  readonly address: string;
  readonly problems = new Problems<SenderProblem>();
  readonly protocols = new Set<string>();
  messages = 0;
  items = 0;
  seenAt = 0;
  /** Whether a report has something new to say. */
  isChanged = true;
  /** The count of items at recent reports, oldest first. */
  readonly #earlier: (readonly [at: number, items: number])[];

  constructor(address: string, now: number) {
    this.address = address;
    this.#earlier = [[now - 1000, 0]];
  }

  /** For each message that was understood. */
  took(protocol: string, items: number): void {
    if (this.protocols.size < MAX_PROTOCOLS) this.protocols.add(protocol);
    this.items += items;
    this.isChanged = true;
  }

  note(problem: SenderProblem, detail: string, count = 1): void {
    this.problems.add(problem, this.seenAt, detail, count);
    this.isChanged = true;
  }

  /** With the time that the last message has. */
  checkClock(time: number): void {
    const skewMs = time - this.seenAt;
    if (Math.abs(skewMs) > MAX_SKEW_MS)
      this.note(
        "wrong_clock",
        `${formatDuration(1000 * Math.round(Math.abs(skewMs) / 1000))} ${skewMs > 0 ? "ahead" : "behind"}`,
      );
  }

  report(collector: CollectorName, now: number): SenderReport {
    const earlier = this.#earlier;
    while ((earlier[1]?.[0] ?? now) <= now - RATE_SPAN_MS) earlier.shift();
    const [since, before] = earlier[0] ?? [now, 0];
    earlier.push([now, this.items]);
    // It is reported until its rate has come down to nothing.
    this.isChanged = this.items > before;
    const spanMs = Math.min(Math.max(now - since, 1000), 2 * RATE_SPAN_MS);
    return {
      collector,
      address: this.address,
      protocols: [...this.protocols],
      messages: this.messages,
      items: this.items,
      items_per_second: Math.round(((this.items - before) * 1e5) / spanMs) / 100,
      seen_at: this.seenAt,
      problems: { ...this.problems.all },
    };
  }
}

/** What a collector has to report. `senders` has only those of which something is new. */
export type Tally = Pick<CollectorReport, "problems"> & Readonly<{ senders: SenderReport[] }>;

/** The senders of one collector, up to a limit. A collector can keep more of each in a class of its own. */
export class Senders<Each extends Sender = Sender> {
  readonly problems = new Problems<CollectorProblem>();
  readonly #collector: CollectorName;
  readonly #create: (address: string, now: number) => Each;
  readonly #known = new Map<string, Each>();

  constructor(collector: CollectorName, create: (address: string, now: number) => Each) {
    this.#collector = collector;
    this.#create = create;
  }

  values(): MapIterator<Each> {
    return this.#known.values();
  }

  /** The sender at an address as a socket gives it. Undefined if there is no room for another. */
  at(given: string, now: number): Each | undefined {
    const address = given.includes(":") ? plainAddress(given.replace(/%.*/, "")) : given;
    const known = this.#known.get(address);
    if (known || this.#known.size >= MAX_SENDERS) return known;
    const added = this.#create(address, now);
    this.#known.set(address, added);
    return added;
  }

  /** Counts a message. Without a sender, it is to be dropped. */
  hear(address: string, now: number): Each | undefined {
    const sender = this.at(address, now);
    if (sender) [sender.messages, sender.seenAt, sender.isChanged] = [sender.messages + 1, now, true];
    else this.problems.add("too_many_senders", now, `the last came from ${address}`);
    return sender;
  }

  refuseConnection(address: string, now: number): void {
    this.problems.add("too_many_connections", now, `the last came from ${address}`);
  }

  tally(now: number): Tally {
    const senders = this.values()
      .filter(({ isChanged, messages }) => isChanged && messages > 0)
      .map((sender) => sender.report(this.#collector, now))
      .toArray();
    if (this.#known.size >= MAX_SENDERS) {
      // Noise that was never understood must not keep an exporter out.
      for (const { address, seenAt, protocols } of this.values())
        if (seenAt < now - IDLE_MS || protocols.size === 0) this.#known.delete(address);
    }
    return { senders, problems: { ...this.problems.all } };
  }
}

export function plainSenders(collector: CollectorName): Senders {
  return new Senders(collector, (address, now) => new Sender(address, now));
}

import { ROOT_CONTEXT, SpanKind, trace } from "@opentelemetry/api";
import { AckPolicy, DeliverPolicy, nanos, type Consumer, type JsMsg } from "nats";
import { z } from "zod";
import type { Lease, LeaseKeeper } from "../cluster/leases.ts";
import type { ServiceContext } from "../cluster/service.ts";
import { sum } from "../collections.ts";
import { pause, repeat } from "../loops.ts";
import type { Transaction } from "../postgres/database.ts";
import { inSpan } from "../tracing.ts";
import { traceOf } from "./bus.ts";
import { isLeaderless } from "./connection.ts";
import type { StreamGroup } from "./streams.ts";

/** Consecutive messages of a lane, and the means to save the place after them. */
export type LaneBlock = Readonly<{
  /** Empty when nothing came for a while. */
  messages: readonly JsMsg[];
  /** Names the block for good, once it is pinned. */
  id: string;
  /** Saves its range, so that after a crash the next owner gets the very same block. */
  pin: () => Promise<void>;
  /** Saves the place, together with whatever `also` writes. Without it, the next owner reads the block again. */
  commit: (also?: (tx: Transaction) => Promise<void>) => Promise<void>;
}>;

export type LaneWork = Readonly<{
  /** Reading goes on from the last commit: at first, and after any failure. */
  rewound?: () => Promise<void>;
  take: (block: LaneBlock) => Promise<void>;
  /** How long to wait for a message before `take` gets an empty block. 0, or a second at least. */
  idleMs?: () => number;
  /** In place of the usual, after the block that it has just taken. */
  spacingMs?: () => number | undefined;
}>;

export type LaneReaderOptions = Readonly<{
  /** The reading service, which names the leases and consumers. */
  service: string;
  stream: StreamGroup;
  /** A lane that keeps up takes a block at most this often. */
  spacingMs: number;
  /** For large messages: about how much a block holds. */
  maxBlockBytes?: number;
  /** Fewer than the usual 200. */
  maxBlockMessages?: number;
  /** A reader that has never run passes over what the stream already holds. */
  startsAtEnd?: boolean;
  /** For a stream that carries spans: one for storing them would be exported, and have to be stored, for ever. */
  isUntraced?: boolean;
  /** Called each time a node takes a lane. */
  open: (lane: number) => LaneWork;
}>;

const position = z.object({
  /** When the stream was created. A new stream counts from 1 again. */
  created: z.string(),
  /** The last sequence number that is dealt with. */
  done: z.number(),
  /** The end of a block that may or may not be. */
  pinned: z.number().optional(),
});
type Position = z.output<typeof position>;

type Reading = { lease: Lease; stream: string; consumer: Consumer; position: Position; work: LaneWork };

const MAX_BLOCK_MESSAGES = 200;
const LARGEST_MESSAGE_BYTES = 1024 * 1024;
const IDLE_WAIT_MS = 10_000;
const FETCH_WAIT_MS = 2000;

/** Reads a stream's lanes in order, each on the one node that holds its lease, from a place kept in PostgreSQL. */
export class LaneReader {
  readonly #options: LaneReaderOptions;
  readonly #context: ServiceContext;
  readonly #keeper: LeaseKeeper;

  constructor(options: LaneReaderOptions, context: ServiceContext) {
    this.#options = options;
    this.#context = context;
    this.#keeper = context.keepLeases({
      name: `${options.service} ${options.stream.name}`,
      shards: options.stream.lanes.length,
      work: (lease) => this.#work(lease),
    });
  }

  async start(): Promise<void> {
    await this.#context.bus.ensure(this.#options.stream);
    await this.#keeper.start();
  }

  stop(): Promise<void> {
    return this.#keeper.stop();
  }

  get #maxMessages(): number {
    return this.#options.maxBlockMessages ?? MAX_BLOCK_MESSAGES;
  }

  #work(lease: Lease): Promise<void> {
    const stream = this.#options.stream.lanes[lease.shard] ?? "";
    const work = this.#options.open(lease.shard);
    const loop = { what: `read ${stream}`, log: this.#context.log, signal: lease.signal, everyMs: 0 };
    let reading: Reading | undefined;
    return repeat(loop, async () => {
      try {
        reading ??= await this.#rewind(lease, stream, work);
        await this.#readNext(reading);
      } catch (error) {
        reading = undefined;
        throw error;
      }
    });
  }

  /** A new consumer at the saved position. Its name carries the fence, so an old owner cannot pull from it. */
  async #rewind(lease: Lease, stream: string, work: LaneWork): Promise<Reading> {
    const { bus } = this.#context;
    const { service, startsAtEnd } = this.#options;
    const { created, state } = await bus.manager.streams.info(stream).catch(async (error: unknown) => {
      if (!isLeaderless(error)) await bus.mend(this.#options.stream);
      throw error;
    });
    // Read again: a save whose answer was lost may still have happened.
    const saved = position.nullable().parse(await this.#keeper.positionOf(lease));
    const start =
      saved?.created === created ? saved : { created, done: startsAtEnd && !saved ? state.last_seq : 0 };
    if (start !== saved) await this.#keeper.save([{ lease, position: start }]);
    await work.rewound?.();

    for (const name of await bus.consumerNames(stream)) {
      const [reader, fence] = name.split("~");
      if (reader === service && Number(fence) <= lease.fence)
        await bus.manager.consumers.delete(stream, name);
    }
    const consumer = await bus.consumer(stream, service, {
      durable_name: `${service}~${lease.fence}`,
      deliver_policy: DeliverPolicy.StartSequence,
      opt_start_seq: start.done + 1,
      ack_policy: AckPolicy.All,
      // Recovery is by rewinding, never by redelivery.
      ack_wait: nanos(86_400_000),
      max_ack_pending: MAX_BLOCK_MESSAGES,
    });
    return { lease, stream, consumer, position: start, work };
  }

  async #readNext(reading: Reading): Promise<void> {
    const { lease, work } = reading;
    const messages = await this.#nextMessages(reading);
    if (lease.signal.aborted) return;
    const block = this.#blockOf(reading, messages);
    const last = messages.at(-1);
    if (!last) return work.take(block);

    const { name } = this.#options.stream;
    const startedAt = performance.now();
    const parents = messages.map(traceOf);
    const links = parents.slice(1).flatMap((parent) => {
      const context = trace.getSpanContext(parent);
      return context ? [{ context }] : [];
    });
    const operation = { kind: "consume", peer: `stream:${name}`, operation: name } as const;
    const take = (): Promise<void> =>
      this.#context.meter.measure(operation, () => work.take(block), messages.length);
    if (this.#options.isUntraced) await take();
    else
      await inSpan(`process ${name}`, { kind: SpanKind.CONSUMER, links }, parents[0] ?? ROOT_CONTEXT, take);
    reading.position = { created: reading.position.created, done: last.seq };
    last.ack();
    const spacingMs = work.spacingMs?.() ?? this.#options.spacingMs;
    if (last.info.pending < messages.length && messages.length < this.#maxMessages && spacingMs > 0) {
      await pause(startedAt + spacingMs - performance.now(), lease.signal);
    }
  }

  #blockOf({ lease, stream, position: before }: Reading, messages: readonly JsMsg[]): LaneBlock {
    const { created, done } = before;
    const end = messages.at(-1)?.seq;
    return {
      messages,
      // Pinned blocks never overlap, so the end of its range names one, even if the stream has dropped its start.
      id: `${stream}/${created}/${end ?? done}`,
      pin: () => this.#keeper.save([{ lease, position: { created, done, pinned: end } }]),
      commit: (also) =>
        this.#keeper.save([{ lease, position: end === undefined ? before : { created, done: end } }], also),
    };
  }

  async #nextMessages(reading: Reading): Promise<JsMsg[]> {
    const { bus } = this.#context;
    const { consumer, lease, work } = reading;
    const idleMs = work.idleMs?.() ?? IDLE_WAIT_MS;
    if (idleMs === 0 && (await consumer.info()).num_pending === 0) return [];
    const [first] = await bus.pull(consumer, 1, idleMs || FETCH_WAIT_MS, lease.signal);
    if (lease.signal.aborted) return [];
    if (!first) {
      // A message that was lost on its way here is not sent again until the consumer is rewound.
      if ((await consumer.info()).num_ack_pending > 0) throw new Error("a message was lost in transit");
      return [];
    }

    await this.#passDropped(reading, first.seq);
    const { pinned } = reading.position;
    const wanted =
      1 + (pinned === undefined ? Math.min(first.info.pending, this.#maxMessages - 1) : pinned - first.seq);
    const maxBytes = pinned === undefined ? this.#options.maxBlockBytes : undefined;
    const messages = [first];
    for (let bytes = first.data.length; messages.length < wanted && bytes < (maxBytes ?? Infinity);) {
      const fitting = Math.ceil(((maxBytes ?? Infinity) - bytes) / LARGEST_MESSAGE_BYTES);
      const count = Math.min(wanted - messages.length, fitting);
      const more = await bus.pull(consumer, count, FETCH_WAIT_MS, lease.signal);
      if (more.length < count || more.some(({ seq }, index) => seq !== first.seq + messages.length + index))
        throw new Error("a block arrived incomplete");
      messages.push(...more);
      bytes += sum(more.map(({ data }) => data.length));
    }
    return messages;
  }

  /** Counts the messages before `next` that a full stream no longer has. */
  async #passDropped(reading: Reading, next: number): Promise<void> {
    const { done, pinned = 0 } = reading.position;
    if (next === done + 1) return;
    const { state, created } = await this.#context.bus.manager.streams.info(reading.stream);
    if (created !== reading.position.created || next < done + 1 || state.first_seq < next) {
      throw new Error("a message arrived out of order");
    }
    const dropped = next - done - 1;
    this.#context.bus.countLost(this.#options.stream, "stream_full", dropped);
    this.#context.log.warn(
      `${reading.stream} dropped ${dropped} messages unread; raise ROOKERY_STREAM_LIMIT_MB`,
    );
    reading.position = { created, done: next - 1, ...(pinned >= next && { pinned }) };
    await this.#keeper.save([{ lease: reading.lease, position: reading.position }]);
  }
}

import { ROOT_CONTEXT, SpanKind, trace } from "@opentelemetry/api";
import { AckPolicy, DeliverPolicy, nanos, type Consumer, type JsMsg } from "nats";
import { z } from "zod";
import { traceOf } from "../bus/bus.ts";
import type { StreamGroup } from "../bus/streams.ts";
import type { Lease, LeaseKeeper } from "../cluster/leases.ts";
import type { ServiceContext } from "../cluster/service.ts";
import { pause, repeat } from "../loops.ts";
import type { Transaction } from "../postgres/database.ts";
import { inSpan } from "../tracing.ts";

/** The rows that some consecutive messages turn into. The same messages must always give the same rows. */
export type Block = Readonly<{
  rows: Buffer;
  /** Messages that could not be read. */
  unreadable: number;
  /** Runs once the rows are stored. After a crash it may run again. */
  afterInsert?: () => Promise<void>;
  /** Writes that commit together with the lane's position. */
  withPosition?: (tx: Transaction) => Promise<void>;
  afterCommit?: () => void;
}>;

export type SinkOptions = Readonly<{
  /** The reading service, which names the leases and consumers. */
  service: string;
  stream: StreamGroup;
  /** The table, with its columns in the order of the rows. */
  into: string;
  /** A lane that keeps up inserts at most this often: ClickHouse pays by the insert, not by the row. */
  spacingMs: number;
  /** Called each time a node takes a lane, so that what it remembers of the lane starts empty. */
  openLane: () => (messages: readonly JsMsg[]) => Block;
}>;

const position = z.object({
  /** When the stream was created. A new stream counts from 1 again. */
  created: z.string(),
  /** The last sequence number that is stored. */
  done: z.number(),
  /** The end of a block that may or may not be stored. */
  inserting: z.number().optional(),
});
type Position = z.output<typeof position>;

type Lane = {
  lease: Lease;
  stream: string;
  position: Position | undefined;
  build: ReturnType<SinkOptions["openLane"]>;
};

const MAX_BLOCK_MESSAGES = 200;
const IDLE_WAIT_MS = 10_000;
const FETCH_WAIT_MS = 2000;

/**
 * Moves a stream into a table exactly once. A block's range of sequence numbers is saved before its insert and
 * is the insert's deduplication token, so after a crash the next owner repeats the very same insert.
 */
export class Sink {
  readonly #options: SinkOptions;
  readonly #context: ServiceContext;
  readonly #keeper: LeaseKeeper;

  constructor(options: SinkOptions, context: ServiceContext) {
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

  #work(lease: Lease): Promise<void> {
    const lane: Lane = {
      lease,
      stream: this.#options.stream.lanes[lease.shard] ?? "",
      position: position.nullable().parse(lease.position) ?? undefined,
      build: this.#options.openLane(),
    };
    const loop = { what: `store ${lane.stream}`, log: this.#context.log, signal: lease.signal, everyMs: 0 };
    let consumer: Consumer | undefined;
    return repeat(loop, async () => {
      try {
        consumer ??= await this.#rewind(lane);
        await this.#storeNext(lane, consumer);
      } catch (error) {
        consumer = undefined;
        throw error;
      }
    });
  }

  /** A new consumer at the saved position. Its name carries the fence, so an old owner cannot pull from it. */
  async #rewind(lane: Lane): Promise<Consumer> {
    const { bus } = this.#context;
    const { service, stream } = this.#options;
    await bus.ensure(stream);
    const { created } = await bus.manager.streams.info(lane.stream);
    await this.#save(lane, lane.position?.created === created ? lane.position : { created, done: 0 });

    for await (const { name, config } of bus.manager.consumers.list(lane.stream)) {
      const fence = Number(name.split("~")[1]);
      if (config.description === service && fence <= lane.lease.fence)
        await bus.manager.consumers.delete(lane.stream, name);
    }
    return bus.consumer(lane.stream, service, {
      durable_name: `${service}~${lane.lease.fence}`,
      deliver_policy: DeliverPolicy.StartSequence,
      opt_start_seq: (lane.position?.done ?? 0) + 1,
      ack_policy: AckPolicy.All,
      // Recovery is by rewinding, never by redelivery.
      ack_wait: nanos(86_400_000),
      max_ack_pending: MAX_BLOCK_MESSAGES,
    });
  }

  async #storeNext(lane: Lane, consumer: Consumer): Promise<void> {
    const messages = await this.#nextBlock(lane, consumer);
    const [first, last] = [messages[0], messages.at(-1)];
    if (!first || !last) return;

    const { name } = this.#options.stream;
    const startedAt = performance.now();
    const parents = messages.map(traceOf);
    const links = parents.slice(1).flatMap((parent) => {
      const context = trace.getSpanContext(parent);
      return context ? [{ context }] : [];
    });
    await inSpan(`process ${name}`, { kind: SpanKind.CONSUMER, links }, parents[0] ?? ROOT_CONTEXT, () =>
      this.#context.meter.measure(
        { kind: "consume", peer: `stream:${name}`, operation: name },
        () => this.#store(lane, messages, last.seq),
        messages.length,
      ),
    );
    last.ack();
    if (messages.length < MAX_BLOCK_MESSAGES) {
      await pause(startedAt + this.#options.spacingMs - performance.now(), lane.lease.signal);
    }
  }

  async #nextBlock(lane: Lane, consumer: Consumer): Promise<JsMsg[]> {
    const { bus } = this.#context;
    const { signal } = lane.lease;
    const [first] = await bus.pull(consumer, 1, IDLE_WAIT_MS, signal);
    if (signal.aborted) return [];
    if (!first) {
      // A message that was lost on its way here is not sent again until the consumer is rewound.
      if ((await consumer.info()).num_ack_pending > 0) throw new Error("a message was lost in transit");
      return [];
    }

    await this.#passDropped(lane, first.seq);
    const inserting = lane.position?.inserting;
    const more =
      inserting === undefined ? Math.min(first.info.pending, MAX_BLOCK_MESSAGES - 1) : inserting - first.seq;
    const messages = [first, ...(more > 0 ? await bus.pull(consumer, more, FETCH_WAIT_MS, signal) : [])];
    if (messages.length <= more || messages.some(({ seq }, index) => seq !== first.seq + index)) {
      throw new Error("a block arrived incomplete");
    }
    return messages;
  }

  /** Counts the messages before `next` that a full stream no longer has. */
  async #passDropped(lane: Lane, next: number): Promise<void> {
    if (!lane.position || next === lane.position.done + 1) return;
    const { state, created } = await this.#context.bus.manager.streams.info(lane.stream);
    if (created !== lane.position.created || next < lane.position.done + 1 || state.first_seq < next) {
      throw new Error("a message arrived out of order");
    }
    const dropped = next - lane.position.done - 1;
    this.#context.bus.countLost(this.#options.stream, "stream_full", dropped);
    this.#context.log.warn(
      `${lane.stream} dropped ${dropped} messages unread; raise ROOKERY_STREAM_LIMIT_MB`,
    );
    const { inserting = 0 } = lane.position;
    await this.#save(lane, { created, done: next - 1, ...(inserting >= next && { inserting }) });
  }

  async #store(lane: Lane, messages: readonly JsMsg[], last: number): Promise<void> {
    const { created, done } = position.parse(lane.position);
    await this.#save(lane, { created, done, inserting: last });

    const block = lane.build(messages);
    // Blocks never overlap, so the end of its range names one, even if the stream has dropped its start.
    const token = `${lane.stream}/${created}/${last}`;
    if (block.rows.length > 0)
      await this.#context.clickhouse.insertRowBinary(this.#options.into, block.rows, token);
    await block.afterInsert?.();

    await this.#keeper.save([{ lease: lane.lease, position: { created, done: last } }], block.withPosition);
    lane.position = { created, done: last };
    block.afterCommit?.();
    this.#context.bus.countLost(this.#options.stream, "unreadable", block.unreadable);
  }

  async #save(lane: Lane, next: Position): Promise<void> {
    // Remembered first: if the answer is lost, the save may still have happened.
    lane.position = next;
    await this.#keeper.save([{ lease: lane.lease, position: next }]);
  }
}

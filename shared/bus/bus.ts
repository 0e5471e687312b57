import { isDeepStrictEqual } from "node:util";
import type { Context } from "@opentelemetry/api";
import {
  NatsError,
  headers,
  type Consumer,
  type ConsumerConfig,
  type JetStreamClient,
  type JetStreamManager,
  type JsMsg,
  type ObjectStore,
} from "nats";
import { z } from "zod";
import type { Meter } from "../cluster/meter.ts";
import { RookeryError, codeOf, messageOf } from "../contracts/errors.ts";
import { contextFrom, currentCarrier } from "../tracing.ts";
import { API_TIMEOUT_MS, type NatsLink } from "./connection.ts";
import { jetStreamCodeOf, setUpStreams, type StreamOptions } from "./stream-setup.ts";
import type { StreamGroup } from "./streams.ts";

const MAX_MESSAGE_ITEMS = 500;
/** In UTF-16 units, each at most three bytes: safely under NATS's default limit of 1 MiB. */
const MAX_MESSAGE_LENGTH = 300_000;
const PUBLISH_TIMEOUT_MS = 3000;
const CONSUMER_NOT_FOUND = 10_014;

const consumerNames = z.object({ consumers: z.array(z.string()) });

function* pack(items: readonly string[]): Generator<string[]> {
  let message: string[] = [];
  let length = 0;
  for (const item of items) {
    if (
      message.length === MAX_MESSAGE_ITEMS ||
      (message.length > 0 && length + item.length > MAX_MESSAGE_LENGTH)
    ) {
      yield message;
      message = [];
      length = 0;
    }
    message.push(item);
    length += item.length;
  }
  if (message.length > 0) yield message;
}

/** Undefined for a message that this version cannot read, which the caller counts and passes over. */
export function decode<S extends z.ZodType>(schema: S, message: JsMsg): z.output<S> | undefined {
  try {
    return schema.parse(message.json());
  } catch {
    return undefined;
  }
}

export function traceOf(message: JsMsg): Context {
  const found = message.headers;
  return contextFrom(found ? Object.fromEntries(found.keys().map((key) => [key, found.get(key)])) : {});
}

/** Of an error that `publish` threw. */
export function isStreamFull(error: unknown): boolean {
  return error instanceof RookeryError && hasNoRoom(error.cause);
}

function hasNoRoom(error: unknown): boolean {
  return error instanceof NatsError && /maximum bytes/.test(error.api_error?.description ?? "");
}

type BusOptions = StreamOptions & Readonly<{ meter: Meter }>;

/** JetStream, for facts that must survive. */
export class Bus {
  readonly manager: JetStreamManager;
  readonly #nats: NatsLink;
  readonly #client: JetStreamClient;
  readonly #options: BusOptions;
  readonly #mending = new Set<StreamGroup>();

  constructor(nats: NatsLink, options: BusOptions) {
    this.#nats = nats;
    this.#options = options;
    this.#client = nats.connection.jetstream({ timeout: API_TIMEOUT_MS });
    this.manager = nats.manager;
  }

  /** Creates a group's streams, or brings them up to date. At a start it waits for a cluster that is forming. */
  ensure(group: StreamGroup): Promise<void> {
    return setUpStreams(this.#nats, group, this.#options);
  }

  /** One try of `ensure`, for a NATS that may have lost its disk. */
  mend(group: StreamGroup): Promise<void> {
    return setUpStreams(this.#nats, group, { ...this.#options, setUpWaitMs: 0 });
  }

  /**
   * Publishes `{...envelope, items}` in as few messages as fit, and gives their number once the stream has all.
   * The items are JSON already, which lets a hot path serialise what does not change only once.
   */
  async publish(
    group: StreamGroup,
    subject: string,
    envelope: object,
    items: readonly string[],
  ): Promise<number> {
    const opening = `${JSON.stringify(envelope).slice(0, -1)},"items":[`;
    const send = (message: string[]): Promise<void> =>
      this.publishBytes(group, subject, Buffer.from(`${opening}${message.join(",")}]}`));
    return (await Promise.all([...pack(items)].map(send))).length;
  }

  /** Resolves once the stream has it. */
  async publishBytes(group: StreamGroup, subject: string, data: Buffer): Promise<void> {
    const operation = { kind: "publish", peer: `stream:${group.name}`, operation: group.name } as const;
    try {
      await this.#options.meter.measure(operation, () => {
        const trace = headers();
        for (const [key, value] of Object.entries(currentCarrier())) trace.set(key, value);
        return this.#client.publish(subject, data, { headers: trace, timeout: PUBLISH_TIMEOUT_MS });
      });
    } catch (cause) {
      if (hasNoRoom(cause))
        throw new RookeryError("unavailable", `the stream ${group.name} is full`, { cause });
      const isUnheard = codeOf(cause) === "503";
      if (isUnheard) this.#mendAside(group);
      const reason = isUnheard ? "the stream has no leader, or is gone" : messageOf(cause);
      const message = `NATS did not take a message for ${group.name}: ${reason}`;
      throw new RookeryError("unavailable", message, { cause });
    }
  }

  /** As a rule the stream is only electing a leader, and the publisher's next try must not wait behind this. */
  #mendAside(group: StreamGroup): void {
    if (this.#mending.has(group)) return;
    this.#mending.add(group);
    const done = (): boolean => this.#mending.delete(group);
    this.mend(group).then(done, done);
  }

  /** Over core NATS, for what must not be stored. It arrives at most once. */
  tell(subject: string, data: Uint8Array): void {
    const { connection } = this.#nats;
    if (!connection.isClosed()) connection.publish(subject, data);
  }

  /** `ready` resolves once the server knows of the subscription. */
  hear(
    subject: string,
    listener: (data: Uint8Array) => void,
  ): Readonly<{ ready: Promise<void>; stop: () => void }> {
    const { connection } = this.#nats;
    const subscription = connection.subscribe(subject, {
      callback: (error, message) => {
        if (!error) listener(message.data);
      },
    });
    return { ready: connection.flush(), stop: () => subscription.unsubscribe() };
  }

  /** `group` is the stream under it, which is made if NATS has none. */
  async objectStore(bucket: string, group: StreamGroup): Promise<ObjectStore> {
    await this.mend(group);
    return this.#client.views.os(bucket);
  }

  countLost(group: StreamGroup, reason: "stream_full" | "unreadable", messages: number): void {
    const lost = this.#options.meter.counter({
      name: "rookery_stream_messages_lost_total",
      help: "Messages that were never used: dropped by a full stream, or unreadable",
      labelNames: ["stream", "reason"],
    });
    lost.inc({ stream: group.name, reason }, messages);
  }

  /** Creates a durable consumer, or finds it. `service` is the one whose lag it counts as. */
  async consumer(stream: string, service: string, given: Partial<ConsumerConfig>): Promise<Consumer> {
    const config = { ...given, description: service };
    const find = (): Promise<Consumer> => this.#client.consumers.get(stream, given.durable_name ?? "");
    // Finding needs only the consumer's own leader, while creating needs the cluster's, and is a write to its log.
    const found = await find().catch((error: unknown) => {
      if (jetStreamCodeOf(error) !== CONSUMER_NOT_FOUND) throw error;
    });
    const current = (await found?.info(true))?.config;
    if (found && isDeepStrictEqual({ ...current, ...config }, current)) return found;
    await this.manager.consumers.add(stream, config);
    return find();
  }

  /** The client's own list asks each consumer, and so waits for those without a leader and then omits them. */
  async consumerNames(stream: string): Promise<string[]> {
    const subject = `$JS.API.CONSUMER.NAMES.${stream}`;
    const answer = await this.#nats.connection.request(subject, "", { timeout: API_TIMEOUT_MS });
    const names = consumerNames.safeParse(answer.json());
    if (names.success) return names.data.consumers;
    throw new RookeryError("unavailable", `NATS did not name the consumers of ${stream}`);
  }

  /** Waits for `count` messages, and returns fewer when `waitMs` ends, `signal` aborts or NATS loses the pull. */
  async pull(consumer: Consumer, count: number, waitMs: number, signal: AbortSignal): Promise<JsMsg[]> {
    const { stream_name, name } = await consumer.info(true);
    const incoming = await consumer.fetch({ max_messages: count, expires: waitMs });
    const stop = (): void => incoming.stop();
    const stopListening = this.#nats.onPullsLost(stream_name, name, stop);
    signal.addEventListener("abort", stop);
    if (signal.aborted) stop();

    try {
      return await Array.fromAsync(incoming);
    } finally {
      signal.removeEventListener("abort", stop);
      stopListening();
    }
  }
}

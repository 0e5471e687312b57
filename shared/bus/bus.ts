import type { Context } from "@opentelemetry/api";
import {
  NatsError,
  headers,
  type Consumer,
  type ConsumerConfig,
  type JetStreamClient,
  type JetStreamManager,
  type JsMsg,
} from "nats";
import type { z } from "zod";
import type { Meter } from "../cluster/meter.ts";
import { RookeryError, codeOf, messageOf } from "../contracts/errors.ts";
import { contextFrom, currentCarrier } from "../tracing.ts";
import type { NatsLink } from "./connection.ts";
import type { StreamGroup } from "./streams.ts";

const MAX_MESSAGE_ITEMS = 500;
/** In UTF-16 units, each at most three bytes: safely under NATS's default limit of 1 MiB. */
const MAX_MESSAGE_LENGTH = 300_000;
const PUBLISH_TIMEOUT_MS = 3000;
const STREAM_NOT_FOUND = 10_059;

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

type BusOptions = Readonly<{ meter: Meter; streamLimitBytes: number }>;

/** JetStream, for facts that must survive. */
export class Bus {
  readonly manager: JetStreamManager;
  readonly #nats: NatsLink;
  readonly #client: JetStreamClient;
  readonly #options: BusOptions;

  constructor(nats: NatsLink, options: BusOptions) {
    this.#nats = nats;
    this.#options = options;
    this.#client = nats.connection.jetstream();
    this.manager = nats.manager;
  }

  /** Creates a group's streams, or brings their limit up to date. Also mends a NATS that lost its disk. */
  async ensure(group: StreamGroup): Promise<void> {
    const max_bytes = Math.floor(this.#options.streamLimitBytes / group.lanes.length);
    const { streams } = this.manager;
    for (const [lane, name] of group.lanes.entries()) {
      try {
        const existing = await streams.info(name).catch((error: unknown) => {
          if (error instanceof NatsError && error.api_error?.err_code === STREAM_NOT_FOUND) return undefined;
          throw error;
        });
        if (!existing) await streams.add({ ...group.config(lane), name, max_bytes });
        else if (existing.config.max_bytes !== max_bytes) await streams.update(name, { max_bytes });
      } catch (cause) {
        const hint = /storage/.test(messageOf(cause))
          ? "; free some disk or lower ROOKERY_STREAM_LIMIT_MB"
          : "";
        throw new RookeryError(
          "unavailable",
          `cannot set up the stream ${name}: ${messageOf(cause)}${hint}`,
          { cause },
        );
      }
    }
  }

  /**
   * Publishes `{...envelope, items}` in as few messages as fit, and resolves when the stream has them all.
   * The items are JSON already, which lets a hot path serialise what does not change only once.
   */
  async publish(
    group: StreamGroup,
    subject: string,
    envelope: object,
    items: readonly string[],
  ): Promise<void> {
    const opening = `${JSON.stringify(envelope).slice(0, -1)},"items":[`;
    const operation = { kind: "publish", peer: `stream:${group.name}`, operation: group.name } as const;
    const send = (message: string[]): Promise<unknown> =>
      this.#options.meter.measure(operation, () => {
        const trace = headers();
        for (const [key, value] of Object.entries(currentCarrier())) trace.set(key, value);
        const data = Buffer.from(`${opening}${message.join(",")}]}`);
        return this.#client.publish(subject, data, { headers: trace, timeout: PUBLISH_TIMEOUT_MS });
      });

    try {
      await Promise.all([...pack(items)].map(send));
    } catch (cause) {
      if (codeOf(cause) === "503") await this.ensure(group);
      throw new RookeryError(
        "unavailable",
        `NATS did not take a message for ${group.name}: ${messageOf(cause)}`,
        {
          cause,
        },
      );
    }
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
  async consumer(stream: string, service: string, config: Partial<ConsumerConfig>): Promise<Consumer> {
    const info = await this.manager.consumers.add(stream, { ...config, description: service });
    return this.#client.consumers.get(stream, info.name);
  }

  /** Waits for `count` messages, and returns fewer when `waitMs` ends, `signal` aborts or NATS reconnects. */
  async pull(consumer: Consumer, count: number, waitMs: number, signal: AbortSignal): Promise<JsMsg[]> {
    const signals = [signal, this.#nats.untilReconnect()];
    const incoming = await consumer.fetch({ max_messages: count, expires: waitMs });
    const stop = (): void => incoming.stop();
    for (const each of signals) each.addEventListener("abort", stop);
    if (signals.some((each) => each.aborted)) stop();

    try {
      return await Array.fromAsync(incoming);
    } finally {
      for (const each of signals) each.removeEventListener("abort", stop);
    }
  }
}

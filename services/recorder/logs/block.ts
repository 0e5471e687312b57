import { setImmediate } from "node:timers/promises";
import sql from "sql-template-tag";
import { z } from "zod";
import type { AddressBook } from "../../../shared/address-books.ts";
import type { Arrival } from "../../../shared/bus/shipment-sink.ts";
import { RowBinaryWriter } from "../../../shared/clickhouse/row-binary.ts";
import type { Insert } from "../../../shared/clickhouse/sink.ts";
import { getOrAdd } from "../../../shared/collections.ts";
import type { Topic } from "../../../shared/contracts/live.ts";
import { readFrame } from "../../../shared/link.ts";
import { sequenceAfter } from "../../../shared/logs/places.ts";
import { RECORDS, payload, type RecordKind, type Records } from "../../../shared/logs/records.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { originOf, type Origin } from "./origins.ts";
import { Promotion } from "./promotion.ts";
import { TABLES, writeRow } from "./rows.ts";
import { callsForPoll, type Device } from "./trap-polls.ts";

const KINDS = Object.keys(RECORDS) as RecordKind[];
const TOPICS: Readonly<Record<RecordKind, Topic>> = {
  logs: "logs",
  routes: "logs",
  spans: "traces",
  samples: "results",
};
/** Counted in payloads, as rows can differ when a block is repeated, and the inserts must not. */
const PAYLOAD_BYTES_OF_INSERT = 16 * 1024 * 1024;

/** The rows of some arrivals of one lane, and what follows from them. */
export class LogBlock {
  readonly stored: Record<RecordKind, number> = { logs: 0, spans: 0, samples: 0, routes: 0 };
  readonly topics = new Map<string, Set<Topic>>();
  readonly toPoll = new Map<string, Device>();
  /** Payloads and records. */
  unreadable = 0;

  readonly #lane: number;
  readonly #sequences: Map<string, number>;
  readonly #promotion: Promotion;
  readonly #writers = new Map<string, Readonly<{ into: string; rows: RowBinaryWriter }>>();
  #payloadBytes = 0;

  private constructor(lane: number, sequences: Map<string, number>, promotion: Promotion) {
    this.#lane = lane;
    this.#sequences = sequences;
    this.#promotion = promotion;
  }

  static async begin(tx: Transaction, lane: number, tenants: readonly string[]): Promise<LogBlock> {
    const progress = await tx.rows(
      z.object({ tenant: z.string(), sequence: z.number() }),
      sql`SELECT tenant, sequence FROM log_progress WHERE lane = ${lane} AND tenant = ANY(${tenants})`,
    );
    const sequences = new Map(progress.map(({ tenant, sequence }) => [tenant, sequence]));
    return new LogBlock(lane, sequences, await Promotion.begin(tx, lane, tenants));
  }

  get inserts(): Insert[] {
    return [...this.#writers.values()].map(({ into, rows }) => ({ into, rows: rows.bytes }));
  }

  async add(arrival: Arrival, book: AddressBook): Promise<void> {
    const bytes = (await arrival.unpack()) ?? Buffer.alloc(0);
    const lists = readFrame(payload, bytes);
    this.#payloadBytes += bytes.length;
    if (!lists) this.unreadable += 1;
    for (const kind of KINDS) {
      for (const [index, item] of lists?.[kind].entries() ?? []) {
        this.#addRecord(kind, item, arrival, book);
        // In `up` this process also schedules checks.
        if (index % 256 === 255) await setImmediate();
      }
    }
  }

  async save(tx: Transaction): Promise<void> {
    const [tenants, sequences] = [[...this.#sequences.keys()], [...this.#sequences.values()]];
    await tx.run(sql`
      INSERT INTO log_progress (tenant, lane, sequence)
      SELECT slug, ${this.#lane}, sequence FROM unnest(${tenants}::text[], ${sequences}::bigint[]) AS given (slug, sequence)
      JOIN tenants USING (slug)
      ON CONFLICT (tenant, lane) DO UPDATE SET sequence = excluded.sequence`);
    await this.#promotion.save(tx);
  }

  #addRecord(kind: RecordKind, item: unknown, arrival: Arrival, book: AddressBook): void {
    const { tenant, storedAt } = arrival;
    const { data: record } = RECORDS[kind].safeParse(item);
    if (!record) {
      this.unreadable += 1;
      return;
    }
    const sequence = sequenceAfter(this.#sequences.get(tenant) ?? 0, storedAt);
    const origin = originOf(arrival, { lane: this.#lane, sequence }, book, record);
    const key = `${kind} ${Math.floor(this.#payloadBytes / PAYLOAD_BYTES_OF_INSERT)}`;
    const { rows } = getOrAdd(this.#writers, key, () => ({
      into: TABLES[kind].into,
      rows: new RowBinaryWriter(),
    }));
    writeRow(rows, kind, record, origin);
    this.#sequences.set(tenant, sequence);
    this.stored[kind] += 1;
    getOrAdd(this.topics, tenant, () => new Set<Topic>()).add(TOPICS[kind]);
    if ("source" in record) this.#follow(record, origin);
  }

  #follow(log: Records["logs"], origin: Origin): void {
    const { tenant, device: uid } = origin;
    this.#promotion.consider({ log, origin });
    if (uid !== "" && callsForPoll(log, Date.now())) this.toPoll.set(`${tenant}/${uid}`, { tenant, uid });
  }
}

import type { JsMsg } from "nats";
import sql from "sql-template-tag";
import { z } from "zod";
import { Sink, type Block } from "../clickhouse/sink.ts";
import type { ServiceContext } from "../cluster/service.ts";
import { noteGarbage } from "../garbage.ts";
import type { Transaction } from "../postgres/database.ts";
import { MAX_PAYLOAD_BYTES, readShipment, splitShipments, type Cargo } from "../shipments.ts";
import { Unpacker } from "../zstd.ts";
import { CARGO_STREAMS } from "./streams.ts";

/** One shipment, whose payload is as untrusted as its agent. */
export type Arrival = Readonly<{
  tenant: string;
  partition: string;
  agent: string;
  /** When the stream took it. The same each time that it is read, unlike the time now. */
  storedAt: number;
  /** How many flows or records its agent says that it holds. */
  items: number;
  /** One at a time, so that each can be dropped before the next. Undefined if it is damaged. */
  unpack: () => Promise<Buffer | undefined>;
}>;

export type ShipmentSinkOptions = Readonly<{
  service: string;
  cargo: Cargo;
  spacingMs: number;
  /** About how much a block holds before it is unpacked. */
  maxBlockBytes: number;
  /** Each can unpack to MAX_PAYLOAD_BYTES. */
  maxBlockMessages?: number;
  isUntraced?: boolean;
  /** The same arrivals must always give the same number of rows, in the same partitions. */
  openLane: (lane: number) => (arrivals: readonly Arrival[]) => Promise<Block>;
}>;

/** An agent's spool can hold shipments of its earlier runs. */
const RUNS_KEPT = 16;

const markRow = z.object({
  tenant: z.string(),
  agent: z.string(),
  runs: z.array(z.tuple([z.string(), z.number()])),
});

function senderOf({ subject }: JsMsg): Pick<Arrival, "tenant" | "partition" | "agent"> {
  const [, , tenant = "", partition = "", agent = ""] = subject.split(".");
  return { tenant, partition, agent };
}

async function unpacked(unpacker: Unpacker, compressed: Buffer): Promise<Buffer | undefined> {
  const payload = await unpacker.unpack(compressed, MAX_PAYLOAD_BYTES);
  noteGarbage(2 * (payload?.length ?? MAX_PAYLOAD_BYTES));
  return payload;
}

/** The last stored sequence number of each recent run, by `TENANT.AGENT`. */
class Marks {
  readonly #runs = new Map<string, Map<string, number>>();

  async load(tx: Transaction, cargo: Cargo, messages: readonly JsMsg[]): Promise<void> {
    const senders = messages.map(senderOf);
    const rows = await tx.rows(
      markRow,
      sql`
        SELECT * FROM shipment_marks WHERE cargo = ${cargo} AND (tenant, agent) IN (
          SELECT * FROM unnest(${senders.map(({ tenant }) => tenant)}::text[], ${senders.map(({ agent }) => agent)}::text[]))`,
    );
    for (const { tenant, agent, runs } of rows) this.#runs.set(`${tenant}.${agent}`, new Map(runs));
  }

  /** False if it has been stored before. */
  advance({ tenant, agent }: Pick<Arrival, "tenant" | "agent">, run: string, sequence: number): boolean {
    const key = `${tenant}.${agent}`;
    const runs = this.#runs.get(key) ?? new Map<string, number>();
    if (sequence <= (runs.get(run) ?? 0)) return false;
    runs.delete(run);
    this.#runs.set(key, runs.set(run, sequence));
    return true;
  }

  async save(tx: Transaction, cargo: Cargo): Promise<void> {
    const rows = [...this.#runs].map(([key, runs]) => {
      const [tenant, agent] = key.split(".");
      return { tenant, agent, runs: [...runs].slice(-RUNS_KEPT) };
    });
    await tx.run(sql`
      INSERT INTO shipment_marks (cargo, tenant, agent, runs)
      SELECT ${cargo}, given.* FROM jsonb_to_recordset(${JSON.stringify(rows)}) AS given (tenant text, agent text, runs jsonb)
      JOIN tenants ON slug = tenant
      ON CONFLICT (tenant, agent, cargo) DO UPDATE SET runs = excluded.runs`);
  }
}

/**
 * Moves agents' shipments into tables exactly once. An agent sends one again when it missed the answer, however much
 * later. So how far each agent has come commits with the lane's position, and anything up to there is passed over.
 */
export function createShipmentSink(options: ShipmentSinkOptions, context: ServiceContext): Sink {
  const { cargo, openLane, ...reader } = options;
  const open = (lane: number): ((messages: readonly JsMsg[]) => Promise<Block>) => {
    const [build, unpacker] = [openLane(lane), new Unpacker()];
    return async (messages) => {
      const marks = new Marks();
      await context.db.asSystem((tx) => marks.load(tx, cargo, messages));
      const arrivals: Arrival[] = [];
      let unreadable = 0;
      for (const message of messages) {
        const { buffer, byteOffset, byteLength } = message.data;
        const [shipment] = splitShipments(Buffer.from(buffer, byteOffset, byteLength)) ?? [];
        const [label, sender] = [shipment && readShipment(shipment), senderOf(message)];
        if (label && !marks.advance(sender, label.run, label.sequence)) continue;
        const storedAt = Math.floor(message.info.timestampNanos / 1e6);
        if (label)
          arrivals.push({
            ...sender,
            storedAt,
            items: label.items,
            unpack: () => unpacked(unpacker, label.compressed),
          });
        else unreadable += 1;
      }
      const block = await build(arrivals);
      return {
        ...block,
        unreadable: unreadable + block.unreadable,
        async withPosition(tx) {
          await marks.save(tx, cargo);
          await block.withPosition?.(tx);
        },
      };
    };
  };
  return new Sink({ ...reader, stream: CARGO_STREAMS[cargo], openLane: open }, context);
}

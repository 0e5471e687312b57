import type { JsMsg } from "nats";
import { LaneReader, type LaneWork } from "../bus/lane-reader.ts";
import type { StreamGroup } from "../bus/streams.ts";
import type { ServiceContext } from "../cluster/service.ts";
import type { Transaction } from "../postgres/database.ts";

export type Insert = Readonly<{
  /** The table, with its columns in the order of the rows. */
  into: string;
  rows: Buffer | readonly Buffer[];
  /** RowBinary unless set. */
  format?: "Native";
}>;

/** The rows that some consecutive messages turn into. The same messages must always give the same rows. */
export type Block = Readonly<{
  inserts: readonly Insert[];
  /** Messages that could not be read. */
  unreadable: number;
  /** Runs once the rows are stored. After a crash it may run again. */
  afterInsert?: () => Promise<void>;
  /** Writes that commit together with the lane's position. */
  withPosition?: (tx: Transaction) => Promise<void>;
  afterCommit?: () => void;
  /** In place of the usual wait for the next block. */
  spacingMs?: number | undefined;
}>;

export type SinkOptions = Readonly<{
  /** The reading service, which names the leases and consumers. */
  service: string;
  stream: StreamGroup;
  /** A lane that keeps up inserts at most this often: ClickHouse pays by the insert, not by the row. */
  spacingMs: number;
  /** Called each time a node takes a lane, so that what it remembers of the lane starts empty. */
  openLane: (lane: number) => (messages: readonly JsMsg[]) => Block | Promise<Block>;
  /** And again after each failure, for a lane whose memory would be ahead of the block that it then repeats. */
  reopens?: boolean;
  maxBlockBytes?: number;
  maxBlockMessages?: number;
  isUntraced?: boolean;
}>;

/**
 * Moves a stream into tables exactly once. A block's range of sequence numbers is saved before its insert and
 * is the insert's deduplication token, so after a crash the next owner repeats the very same insert.
 */
export class Sink extends LaneReader {
  constructor({ openLane, reopens, ...reader }: SinkOptions, context: ServiceContext) {
    const open = (lane: number): LaneWork => {
      let build = openLane(lane);
      let spacingMs: number | undefined;
      return {
        spacingMs: () => spacingMs,
        rewound() {
          if (reopens) build = openLane(lane);
          return Promise.resolve();
        },
        async take({ messages, id, pin, commit }) {
          if (messages.length === 0) return;
          await pin();
          const block = await build(messages);
          for (const [index, { into, rows, format = "RowBinary" }] of block.inserts.entries())
            if (rows.length > 0) await context.clickhouse.insert(into, format, rows, `${id}/${index}`);
          await block.afterInsert?.();
          await commit(block.withPosition);
          block.afterCommit?.();
          spacingMs = block.spacingMs;
          context.bus.countLost(reader.stream, "unreadable", block.unreadable);
        },
      };
    };
    super({ ...reader, open }, context);
  }
}

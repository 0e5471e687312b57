import sql from "sql-template-tag";
import { z } from "zod";
import { createShipmentSink, type Arrival } from "../../shared/bus/shipment-sink.ts";
import { nativeBlock, type Columns } from "../../shared/clickhouse/native.ts";
import type { Block, Insert, Sink } from "../../shared/clickhouse/sink.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { sum } from "../../shared/collections.ts";
import { MAX_BLOCK_ROWS } from "../../shared/flows/block.ts";
import { blockAfter } from "../../shared/flows/progress.ts";
import { ROLLUPS } from "../../shared/flows/rollups.ts";
import { Arenas, type Arena } from "./arena.ts";
import { FlowBatch } from "./batch.ts";
import { enrich } from "./enrich.ts";
import type { PlaceFiles } from "./enrichment/place-files.ts";
import { SurroundingsReader } from "./enrichment/surroundings.ts";
import { readBlock } from "./read-block.ts";
import { rollUp } from "./rollups.ts";

/** Well under the size at which ClickHouse would split an insert, at a place that a repeat might not share. */
const MAX_INSERT_ROWS = 800_000;
/** The flows go first: a restore relies on no rollup being ahead of them. */
const TABLES = ["flows", ...ROLLUPS.map(({ table }) => table)];

/** The arrivals of each insert, by partition. Only their labels decide, so a repeat comes out the same. */
function plan(arrivals: readonly Arrival[]): Arrival[][][] {
  let rows = 0;
  const inserts = Map.groupBy(arrivals, ({ items }) => Math.floor((rows += items) / MAX_INSERT_ROWS));
  return [...inserts.values()].map((some) => [
    ...Map.groupBy(some, ({ tenant, partition }) => `${tenant}/${partition}`).values(),
  ]);
}

/** With the number of arrivals that could be read. */
async function join(arrivals: readonly Arrival[], arena: Arena): Promise<[FlowBatch, number]> {
  const batch = new FlowBatch(sum(arrivals.map(({ items }) => items)), arena);
  let read = 0;
  for (const { agent, storedAt, items, unpack } of arrivals) {
    const payload = await unpack();
    const block = payload && readBlock(payload);
    if (block?.rows !== items) continue;
    batch.append(block, agent, storedAt);
    read += 1;
  }
  return [batch, read];
}

/** Enriches the flows that agents ship, and stores them with their rollups. */
export function createFlowSink(context: ServiceContext, placeFiles: PlaceFiles): Sink {
  const { db, meter, notify } = context;
  const surroundings = new SurroundingsReader(context);
  const stored = meter.counter({ name: "rookery_flows_stored_total", help: "Flows written to ClickHouse" });
  const arenas = new Arenas();

  async function build(lane: number, arrivals: readonly Arrival[]): Promise<Block> {
    const tenants = [...new Set(arrivals.map(({ tenant }) => tenant))];
    const [last = null] = await db.asSystem((tx) =>
      tx.column(
        z.number().nullable(),
        sql`SELECT max(block) FROM flow_progress WHERE lane = ${lane} AND tenant = ANY(${tenants})`,
      ),
    );
    const [block, databases] = [blockAfter(lane, last), await placeFiles.current()];
    const arena = arenas.borrow();
    let [rows, unreadable] = [0, arrivals.length];

    async function tablesOf(ofPartition: readonly Arrival[]): Promise<Map<string, Columns>> {
      const [batch, read] = await join(ofPartition, arena);
      if (read === 0) return new Map();
      const { tenant = "", partition = "" } = ofPartition[0] ?? {};
      const around = await surroundings.read(
        tenant,
        partition,
        batch.sources.map(({ origin }) => origin),
      );
      const columns = await enrich(batch, { ...around, tenant, partition, databases, block, firstRow: rows });
      rows += batch.rows;
      unreadable -= read;
      const flows = { rows: batch.rows, columns };
      return (await rollUp(flows, arena)).set("flows", flows);
    }

    const inserts: Insert[] = [];
    for (const partitions of plan(arrivals.filter(({ items }) => items <= MAX_BLOCK_ROWS))) {
      const made: Map<string, Columns>[] = [];
      for (const ofPartition of partitions) made.push(await tablesOf(ofPartition));
      for (const into of TABLES) {
        const blocks = made.flatMap((tables) => tables.get(into) ?? []);
        inserts.push({ into, format: "Native", rows: blocks.flatMap(nativeBlock) });
      }
    }
    return {
      inserts,
      unreadable,
      async withPosition(tx) {
        await tx.run(sql`
          INSERT INTO flow_progress (tenant, lane, block) SELECT slug, ${lane}, ${block} FROM tenants WHERE slug = ANY(${tenants})
          ON CONFLICT (tenant, lane) DO UPDATE SET block = excluded.block`);
      },
      afterCommit() {
        arenas.giveBack(arena);
        stored.inc(rows);
        for (const tenant of tenants) notify(tenant, ["flows"]);
      },
    };
  }

  return createShipmentSink(
    {
      service: "flow-consumer",
      cargo: "flows",
      spacingMs: 2000,
      maxBlockBytes: 16 * 1024 * 1024,
      openLane: (lane) => (arrivals) => build(lane, arrivals),
    },
    context,
  );
}

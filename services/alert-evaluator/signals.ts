import { crc32 } from "node:zlib";
import sql from "sql-template-tag";
import { z } from "zod";
import { chunks } from "../../shared/collections.ts";
import { checkFacts } from "../../shared/contracts/check-facts.ts";
import { status } from "../../shared/contracts/probes.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { problem } from "./problems.ts";

// Results are judged in their lanes, and a tenant's alerts on one node. Only these changes pass between them.

export const failingSignal = z.object({
  kind: z.literal("failing"),
  check: checkFacts,
  status,
  summary: z.string(),
  /** The slots of the first and of the newest result that had this status. */
  since: z.number(),
  slot: z.number(),
  failing_from: z.array(z.string()),
  passing_from: z.array(z.string()),
  /** Of a plugin that names them. Each has an alert of its own. */
  problems: z.array(problem).optional(),
});
export type FailingSignal = z.output<typeof failingSignal>;

/** `holding` is between a threshold and its clear level. */
export const zone = z.enum(["breach", "holding", "clear"]);
export type Zone = z.output<typeof zone>;

const signal = z.discriminatedUnion("kind", [
  failingSignal,
  /** It has recovered, or was asked and is well. */
  z.object({ kind: z.literal("ok"), check_id: z.number(), slot: z.number() }),
  /** It was deleted or paused. */
  z.object({ kind: z.literal("gone"), check_id: z.number(), slot: z.number() }),
  z.object({
    kind: z.literal("metric"),
    rule: z.string(),
    check: checkFacts,
    zone,
    value: z.number(),
    slot: z.number(),
    note: z.string().optional(),
  }),
  z.object({
    kind: z.literal("acknowledged"),
    alert_id: z.string(),
    by: z.string(),
    note: z.string(),
    at: z.number(),
  }),
]);
export type Signal = z.output<typeof signal>;

export const TENANT_SHARDS = 8;
const SIGNALS_PER_ROW = 250;
/** So that one tenant's backlog holds up no other, and no transaction outlasts a lease. */
const ROWS_PER_TENANT = 8;

export function shardOf(tenant: string): number {
  return crc32(tenant) % TENANT_SHARDS;
}

export async function sendSignals(
  tx: Transaction,
  tenant: string,
  signals: readonly Signal[],
): Promise<void> {
  for (const some of chunks(signals, SIGNALS_PER_ROW)) {
    await tx.run(sql`
      INSERT INTO alert_signals (tenant, shard, signals)
      SELECT slug, ${shardOf(tenant)}, ${JSON.stringify(some)} FROM tenants WHERE slug = ${tenant}`);
  }
}

const signalRow = z.object({ id: z.number(), tenant: z.string(), signals: z.array(signal) });
export type SignalRow = z.output<typeof signalRow>;

export function readSignals(tx: Transaction, shards: readonly number[]): Promise<SignalRow[]> {
  return tx.rows(
    signalRow,
    sql`
      SELECT id, tenant, signals FROM (
        SELECT *, row_number() OVER (PARTITION BY tenant ORDER BY id) AS place FROM alert_signals WHERE shard = ANY(${shards})
      ) AS waiting
      WHERE place <= ${ROWS_PER_TENANT} ORDER BY id`,
  );
}

export async function deleteSignals(tx: Transaction, rows: readonly SignalRow[]): Promise<void> {
  if (rows.length > 0)
    await tx.run(sql`DELETE FROM alert_signals WHERE id = ANY(${rows.map(({ id }) => id)})`);
}

import type { RunResult } from "../../shared/bus/results.ts";
import type { RowBinaryWriter } from "../../shared/clickhouse/row-binary.ts";

export const RESULTS_TABLE = `results (
  tenant, check_name, slot, trigger, partition, type, status, summary, missed, agent, started_at, duration_ms,
  device_uid, backfilled, report, metrics, rank)`;

const RANK = { real: 2 ** 52, missed: 2 ** 51 };

export type Arrival = Readonly<{ tenant: string; partition: string; receivedAt: number }>;

export function writeResult(
  row: RowBinaryWriter,
  { tenant, partition, receivedAt }: Arrival,
  result: RunResult,
): void {
  row.string(tenant);
  row.string(result.check);
  row.uint64(result.slot);
  row.string(result.trigger);
  row.string(partition);
  row.string(result.type);
  row.string(result.status);
  row.string(result.summary);
  row.string(result.missed ?? "");
  row.string(result.agent ?? "");
  row.uint64(result.started_at ?? 0);
  row.float64(result.duration_ms ?? 0);
  row.string(result.device_uid ?? "");
  row.varint(result.backfilled ? 1 : 0);
  row.string(result.report ?? "");

  const metrics = Object.entries(result.metrics ?? {});
  row.varint(metrics.length);
  for (const [name, value] of metrics) {
    row.string(name);
    row.float64(value);
  }
  // The highest rank of a slot is kept: a real result before a missed one, and then the earliest.
  row.uint64((result.missed ? RANK.missed : RANK.real) - receivedAt);
}

import { z } from "zod";
import type { ClickHouse } from "../../shared/clickhouse/client.ts";
import type { SlotCounts } from "../../shared/contracts/results.ts";
import { MEASURES_OF_RESULTS, METRICS_OF_RESULTS, hourOf } from "./rollups.ts";
import { toTime, type Span } from "./spans.ts";

export type SeriesQuery = Readonly<{
  tenant: string;
  span: Span;
  /** One check, with its metrics. Otherwise all are counted together, which rollups cannot do by partition. */
  name?: string;
  partition?: string | undefined;
  /** Hours that are read from the results although the span is hourly. */
  pending: readonly number[];
}>;

type Statistics = { min: number; avg: number; max: number };
export type Point = SlotCounts & { time: string; metrics: Record<string, Statistics> };

export const countsRow = z.object({
  ok: z.number(),
  warning: z.number(),
  critical: z.number(),
  unknown: z.number(),
  missed_slots: z.number(),
});

// ClickHouse writes a sum that overflowed as null.
const byMetric = z.record(z.string(), z.number().nullable()).default({});
const row = countsRow.extend({
  step: z.number(),
  metric_min: byMetric,
  metric_max: byMetric,
  metric_sum: byMetric,
  metric_count: byMetric,
});

function toPoint(span: Span, found: z.output<typeof row>): Point {
  const { step, missed_slots, metric_min, metric_max, metric_sum, metric_count, ...counts } = found;
  const metrics = Object.entries(metric_count).map(([name, count]): [string, Statistics] => [
    name,
    { min: metric_min[name] ?? 0, avg: (metric_sum[name] ?? 0) / (count ?? 1), max: metric_max[name] ?? 0 },
  ]);
  return {
    time: toTime(span.from + step * span.stepMs),
    ...counts,
    missed: missed_slots,
    metrics: Object.fromEntries(metrics),
  };
}

function fromResults({ name, partition, span }: SeriesQuery): string {
  return `
    SELECT intDiv(toUnixTimestamp64Milli(slot) - {from:Int64}, {step:Int64}) AS step, ${MEASURES_OF_RESULTS}
      ${name === undefined ? "" : `, ${METRICS_OF_RESULTS}`}
    FROM results FINAL
    WHERE tenant = {tenant:String} AND trigger = 'schedule'
      AND slot BETWEEN fromUnixTimestamp64Milli({resultsFrom:Int64}) AND fromUnixTimestamp64Milli({to:Int64})
      ${name === undefined ? "" : "AND check_name = {name:String}"}
      ${partition === undefined ? "" : "AND partition = {partition:String}"}
      ${span.hourly ? "AND has({pending:Array(UInt32)}, intDiv(toUnixTimestamp(slot), 3600))" : ""}
    GROUP BY step`;
}

const FROM_HOURS = `
  SELECT intDiv(toInt64(hour) * 1000 - {from:Int64}, {step:Int64}) AS step,
    ok, warning, critical, unknown, missed_slots, metric_min, metric_max, metric_sum, metric_count
  FROM result_hours FINAL
  WHERE tenant = {tenant:String} AND check_name = {name:String} AND hour >= toDateTime(intDiv({from:Int64}, 1000))
    AND NOT has({pending:Array(UInt32)}, intDiv(toUnixTimestamp(hour), 3600))`;

const MERGED = `
  sum(ok) AS ok, sum(warning) AS warning, sum(critical) AS critical, sum(unknown) AS unknown,
  sum(missed_slots) AS missed_slots, minMap(metric_min) AS metric_min, maxMap(metric_max) AS metric_max,
  sumMap(metric_sum) AS metric_sum, sumMap(metric_count) AS metric_count`;

/** Scheduled slots by step. Steps without a slot are left out. */
export async function querySeries(clickhouse: ClickHouse, query: SeriesQuery): Promise<Point[]> {
  const { tenant, span, name = "", partition = "" } = query;
  const pending = query.pending.filter((hour) => hour >= hourOf(span.from));
  const source = span.hourly
    ? `SELECT step, ${MERGED} FROM (${fromResults(query)} UNION ALL ${FROM_HOURS}) GROUP BY step`
    : fromResults(query);
  const rows = await clickhouse.rows(row, `${source} ORDER BY step`, {
    tenant,
    name,
    partition,
    pending,
    from: span.from,
    to: span.to,
    step: span.stepMs,
    resultsFrom: span.hourly ? Math.min(span.to, ...pending.map((hour) => hour * 3_600_000)) : span.from,
  });
  return rows.map((found) => toPoint(span, found));
}

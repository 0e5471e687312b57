import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import { rawHours, type Batch, type Stored } from "./batches.ts";
import { HOUR_MS, during, floorTo, inHours, type Gathering } from "./gathering.ts";

const row = z.object({
  /** Empty in the row of a step. */
  name: z.string(),
  /** 0 in the row of a check. */
  step: z.number(),
  ok_slots: z.number(),
  warning_slots: z.number(),
  critical_slots: z.number(),
  unknown_slots: z.number(),
  maintenance_slots: z.number(),
  /** Hours that had to be taken or left whole. */
  rounded_hours: z.number(),
});
export type Counted = z.output<typeof row>;

/**
 * Tells for each row when its check's maintenance last began or ended. The cohorts' timelines are laid end to end,
 * so that one binary search serves them all. A start is odd and an end is even.
 */
function lastEdge({ span, cohorts }: Batch): (timeMs: Sql) => Sql {
  const origin = span.from - HOUR_MS;
  const length = span.to + 2 * HOUR_MS - origin;
  const edges = cohorts.flatMap(({ stretches }, place) => [
    2 * place * length,
    ...stretches.flatMap(({ from, to }) => {
      const offset = place * length - origin;
      return [2 * (offset + from) + 1, 2 * (offset + to)];
    }),
  ]);
  return (timeMs) => sql`toInt64(roundDown(2 * (cohort * ${length} + ${timeMs} - ${origin}) + 1, ${edges}))`;
}

/** The scheduled slots of a batch by status, for each check and for each step of the chart. */
export function countSlots(gathering: Gathering, batch: Batch, stored: Stored): Promise<Counted[]> {
  const { span, cohorts } = batch;
  const names = cohorts.flatMap((cohort) => cohort.names);
  const places = cohorts.flatMap((cohort, place) => cohort.names.map(() => place));
  const cohort = cohorts.length === 1 ? sql`0` : sql`transform(check_name, ${names}, ${places}, 0.)`;
  const ofChecks = sql`tenant = ${gathering.request.tenant} AND check_name IN ${names}`;
  const edgeAt = lastEdge(batch);
  const raw = rawHours(
    span,
    cohorts.flatMap(({ stretches }) => stretches.flatMap(({ from, to }) => [from, to])),
    stored,
  );

  // An hour that is left to its rollup belongs to the period that it starts in, and to any window that touches it.
  const fromHours = sql`
    WITH ${cohort} AS cohort, toInt64(toUnixTimestamp(hour)) * 1000 AS start,
      ${edgeAt(sql`start`)} AS first_edge, ${edgeAt(sql`start + ${HOUR_MS - 1}`)} AS last_edge,
      toUInt64(start >= ${span.from}) AS counts
    SELECT check_name AS name, ${gathering.stepOf(sql`hour`)} AS step,
      ok * counts AS n_ok, warning * counts AS n_warning, critical * counts AS n_critical, unknown * counts AS n_unknown,
      first_edge % 2 = 1 OR first_edge != last_edge AS excused,
      first_edge != last_edge OR start < ${span.from} OR start + ${HOUR_MS} > ${span.to} AS rounded
    FROM result_hours FINAL
    WHERE ${ofChecks} AND ${during(sql`hour`, { ...span, from: floorTo(HOUR_MS, span.from) })}
      AND NOT ${inHours(sql`hour`, raw)}`;
  const fromResults = sql`
    WITH ${cohort} AS cohort
    SELECT check_name, ${gathering.stepOf(sql`slot`)},
      toUInt64(status = 'OK'), toUInt64(status = 'WARNING'), toUInt64(status = 'CRITICAL'), toUInt64(status = 'UNKNOWN'),
      ${edgeAt(sql`toUnixTimestamp64Milli(slot)`)} % 2 = 1, 0
    FROM results FINAL
    WHERE ${ofChecks} AND trigger = 'schedule' AND ${during(sql`slot`, span)} AND ${inHours(sql`slot`, raw)}`;

  return gathering.rows(
    "clickhouse",
    row,
    sql`
      SELECT name, step, sumIf(n_ok, NOT excused) AS ok_slots, sumIf(n_warning, NOT excused) AS warning_slots,
        sumIf(n_critical, NOT excused) AS critical_slots, sumIf(n_unknown, NOT excused) AS unknown_slots,
        sumIf(n_ok + n_warning + n_critical + n_unknown, excused) AS maintenance_slots, countIf(rounded) AS rounded_hours
      FROM (${raw.length > 0 ? sql`${fromHours} UNION ALL ${fromResults}` : fromHours})
      GROUP BY GROUPING SETS ((name), (step))`,
  );
}

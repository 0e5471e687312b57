import sql from "sql-template-tag";
import { z } from "zod";
import type { Facts } from "../../../shared/contracts/report-facts.ts";
import { allOf, equals } from "../../../shared/postgres/paging.ts";
import { tableOf, type Gathering } from "./gathering.ts";
import { checksOf, devicesOf } from "./selection.ts";

const MAX_ROWS = 50_000;

const maybeText = z.string().nullable();
const figures = z.object({
  alerts: z.number(),
  critical: z.number(),
  open_at_end: z.number(),
  median_seconds_to_acknowledge: z.number().nullable(),
  median_seconds_to_resolve: z.number().nullable(),
});
const alert = z.object({
  title: z.string(),
  severity: z.string(),
  rule: z.string(),
  check: maybeText,
  partition: maybeText,
  fired_at: z.string(),
  acknowledged_at: maybeText,
  resolved_at: maybeText,
  open_seconds: z.number(),
});
const ofRule = z.object({ rule: z.string(), alerts: z.number(), open_seconds: z.number() });

/** The alerts that had fired and were open at any time of the period. What happened to them later is left out. */
export async function gatherAlerts(gathering: Gathering): Promise<Facts> {
  const { request } = gathering;
  const [from, to] = [new Date(request.from), new Date(request.to)];
  const conditions = allOf([
    sql`tenant = ${request.tenant} AND triggered_at < ${to} AND fired_at < ${to}`,
    sql`resolved_at IS NULL OR resolved_at >= ${from}`,
    equals("labels ->> 'partition'", request.partition),
    request.devices === undefined
      ? undefined
      : sql`labels ->> 'device_uid' IN (SELECT uid ${devicesOf(request)})`,
    request.checks === undefined ? undefined : sql`labels ->> 'check' IN (SELECT name ${checksOf(request)})`,
  ]);
  const source = sql`FROM (
    SELECT serial, title, severity, rule, labels ->> 'check' AS "check",
      labels ->> 'partition' AS partition, fired_at,
      CASE WHEN acknowledged_at < ${to} THEN acknowledged_at END AS acknowledged_at,
      CASE WHEN resolved_at < ${to} THEN resolved_at END AS resolved_at,
      extract(epoch FROM least(resolved_at, ${to}) - greatest(fired_at, ${from}))::float8 AS open_seconds
    FROM alerts ${conditions}
  ) AS reported`;

  const [totals = {}] = await gathering.rows(
    "postgres",
    figures,
    sql`
      SELECT count(*) AS alerts, count(*) FILTER (WHERE severity IN ('critical', 'emergency')) AS critical,
        count(*) FILTER (WHERE resolved_at IS NULL) AS open_at_end,
        percentile_cont(0.5) WITHIN GROUP (ORDER BY extract(epoch FROM acknowledged_at - fired_at)::float8)
          AS median_seconds_to_acknowledge,
        percentile_cont(0.5) WITHIN GROUP (ORDER BY extract(epoch FROM resolved_at - fired_at)::float8)
          AS median_seconds_to_resolve
      ${source}`,
  );
  const steps = await gathering.rows(
    "postgres",
    z.object({ step: z.number(), fired: z.number() }),
    sql`
      SELECT width_bucket(fired_at, ${request.steps.map((start) => new Date(start))}::timestamptz[]) AS step,
        count(*) AS fired
      ${source} GROUP BY 1`,
  );
  const rules = await gathering.rows(
    "postgres",
    ofRule,
    sql`
      SELECT rule, count(*) AS alerts, sum(open_seconds) AS open_seconds ${source}
      GROUP BY rule ORDER BY alerts DESC, rule LIMIT ${MAX_ROWS}`,
  );
  const longest = await gathering.rows(
    "postgres",
    alert,
    sql`SELECT * ${source} ORDER BY open_seconds DESC, serial LIMIT ${MAX_ROWS + 1}`,
  );

  return {
    figures: totals,
    series: request.steps.map((_, index) => steps.find(({ step }) => step === index + 1)?.fired ?? 0),
    tables: [
      tableOf("alerts", alert.keyof().options, longest.slice(0, MAX_ROWS)),
      tableOf("alerts_by_rule", ofRule.keyof().options, rules),
    ],
    notes: [
      ...gathering.pastRetention("eventRetention", "resolved alerts"),
      ...(longest.length > MAX_ROWS
        ? [`The list holds the longest ${MAX_ROWS.toLocaleString("en")}; the totals are of all.`]
        : []),
    ],
  };
}

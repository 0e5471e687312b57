import sql, { join, raw, type Sql } from "sql-template-tag";
import { z } from "zod";
import { rawHours, type Stored } from "./batches.ts";
import { HOUR_MS, during, inHours, type Gathering } from "./gathering.ts";

const WAYS = ["in", "out"] as const;
/** What carriers bill by. */
const MEAN_MS = 300_000;

const port = z.object({ device_uid: z.string(), interface_uid: z.string() });
export type Port = z.output<typeof port>;

// ClickHouse writes NaN as null.
const bps = z.number().nullable();
const roughRow = port.extend({ bps });
const ratesRow = port.extend({
  in_mean_bps: bps,
  out_mean_bps: bps,
  in_p95_bps: bps,
  out_p95_bps: bps,
  in_peak_bps: bps,
  out_peak_bps: bps,
  hourly_means: z.number(),
});
export type Rates = z.output<typeof ratesRow>;

function bothWays(expression: (way: string) => string): Sql {
  return join(WAYS.map((way) => raw(expression(way))));
}

/** The mean of each interface's busier direction, to the hour. It only chooses those to look at closely. */
export function roughMeans(
  gathering: Gathering,
  deviceUids: readonly string[],
  stored: Stored,
): Promise<z.output<typeof roughRow>[]> {
  const { request } = gathering;
  const ofDevices = sql`tenant = ${request.tenant} AND device_uid IN ${deviceUids}`;
  const hours = rawHours(request, [], stored);
  return gathering.rows(
    "clickhouse",
    roughRow,
    sql`
      SELECT device_uid, interface_uid,
        greatest(${bothWays((way) => `ifNotFinite(sumIf(${way}_bps * weight, isFinite(${way}_bps)) / sumIf(weight, isFinite(${way}_bps)), -1)`)}) AS bps
      FROM (
        SELECT device_uid, interface_uid, in_bps, out_bps, samples AS weight FROM interface_hours FINAL
        WHERE ${ofDevices} AND ${during(sql`hour`, request)} AND NOT ${inHours(sql`hour`, hours)}
        UNION ALL
        SELECT device_uid, interface_uid, in_bps, out_bps, toUInt64(1) FROM interface_samples FINAL
        WHERE ${ofDevices} AND ${during(sql`slot`, request)} AND ${inHours(sql`slot`, hours)}
      ) GROUP BY device_uid, interface_uid HAVING bps >= 0`,
  );
}

/** From five-minute means where single polls are kept. Before that, an hour's mean stands for each of its twelve. */
export function ratesOf(
  gathering: Gathering,
  ports: readonly Port[],
  { rawSince }: Stored,
): Promise<Rates[]> {
  const { tenant, from, to } = gathering.request;
  const [uids, names] = [ports.map((each) => each.device_uid), ports.map((each) => each.interface_uid)];
  const ofPorts = sql`tenant = ${tenant}
    AND (device_uid, interface_uid) IN (SELECT pair.1, pair.2 FROM (SELECT arrayJoin(arrayZip(${uids}, ${names})) AS pair))`;
  const known = (way: string): string => `isFinite(${way}_mean)`;
  return gathering.rows(
    "clickhouse",
    ratesRow,
    sql`
      SELECT device_uid, interface_uid, countIf(weight > 1) AS hourly_means,
        ${bothWays((way) => `sumIf(${way}_mean * weight, ${known(way)}) / sumIf(weight, ${known(way)}) AS ${way}_mean_bps`)},
        ${bothWays((way) => `quantileExactWeightedIf(0.95)(${way}_mean, weight, ${known(way)}) AS ${way}_p95_bps`)},
        ${bothWays((way) => `if(countIf(${known(way)}) > 0, maxIf(${way}_peak, ${known(way)}), nan) AS ${way}_peak_bps`)}
      FROM (
        SELECT device_uid, interface_uid, toUInt8(1) AS weight,
          ${bothWays((way) => `avgIf(${way}_bps, isFinite(${way}_bps)) AS ${way}_mean`)},
          ${bothWays((way) => `maxIf(${way}_bps, isFinite(${way}_bps)) AS ${way}_peak`)}
        FROM interface_samples FINAL WHERE ${ofPorts} AND ${during(sql`slot`, { from: Math.max(from, rawSince), to })}
        GROUP BY device_uid, interface_uid, toStartOfFiveMinutes(slot)
        UNION ALL
        SELECT device_uid, interface_uid, toUInt8(${HOUR_MS / MEAN_MS}), in_bps, out_bps, in_peak_bps, out_peak_bps
        FROM interface_hours FINAL
        WHERE ${ofPorts} AND ${during(sql`hour`, { from, to: Math.min(to, rawSince) })}
      ) GROUP BY device_uid, interface_uid`,
  );
}

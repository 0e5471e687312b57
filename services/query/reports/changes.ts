import sql, { empty } from "sql-template-tag";
import { z } from "zod";
import { chunks, sum } from "../../../shared/collections.ts";
import type { Facts } from "../../../shared/contracts/report-facts.ts";
import { during, tableOf, type Gathering } from "./gathering.ts";
import { deviceUids } from "./selection.ts";

const MAX_ROWS = 50_000;
const DEVICES_AT_ONCE = 2000;

/** The states of events that change what there is, and not just whether it is up. */
const CHANGES = sql`(
  log_name = 'device' AND state IN ('created', 'updated', 'deleted', 'moved', 'replaced', 'retired', 'merged', 'unmerged')
  OR log_name = 'virtualization' AND state IN ('created', 'deleted', 'migrated'))`;

const tally = z.object({ step: z.number(), state: z.string(), changes: z.number() });
const change = z.object({
  at: z.number(),
  kind: z.string(),
  name: z.string(),
  change: z.string(),
  partition: z.string(),
  message: z.string(),
  fields: z.string(),
});

export async function gatherChanges(gathering: Gathering): Promise<Facts> {
  const { request } = gathering;
  const selections =
    request.devices === undefined ? [undefined] : chunks(await deviceUids(gathering), DEVICES_AT_ONCE);

  let tallies: z.output<typeof tally>[] = [];
  let newest: z.output<typeof change>[] = [];
  for (const uids of selections) {
    const source = sql`
      FROM events FINAL WHERE tenant = ${request.tenant} AND ${during(sql`time`, request)} AND ${CHANGES}
        ${request.partition === undefined ? empty : sql`AND partition = ${request.partition}`}
        ${uids ? sql`AND device_uid IN ${uids}` : empty}`;
    const counting = sql`SELECT ${gathering.stepOf(sql`time`)} AS step, state, count() AS changes ${source} GROUP BY step, state`;
    tallies = tallies.concat(await gathering.rows("clickhouse", tally, counting));
    const found = await gathering.rows(
      "clickhouse",
      change,
      sql`
        SELECT toUnixTimestamp64Milli(time) AS at, name, state AS change, partition, message,
          if(log_name = 'device', 'device', JSONExtractString(unmapped, 'kind')) AS kind,
          arrayStringConcat(JSONExtract(unmapped, 'fields', 'Array(String)'), ', ') AS fields
        ${source} ORDER BY time DESC, id DESC LIMIT toUInt32(${MAX_ROWS})`,
    );
    newest = [...newest, ...found].sort((a, b) => b.at - a.at).slice(0, MAX_ROWS);
  }

  const count = (wanted: (each: z.output<typeof tally>) => boolean): number =>
    sum(tallies.filter(wanted).map(({ changes }) => changes));
  const added = count(({ state }) => state === "created");
  const removed = count(({ state }) => state === "deleted");
  const total = count(() => true);
  return {
    figures: { added, removed, changed: total - added - removed },
    series: request.steps.map((_, index) => count(({ step }) => step === index + 1)),
    tables: [
      tableOf(
        "inventory_changes",
        ["time", "kind", "name", "change", "partition", "message", "fields"],
        newest.map(({ at, ...rest }) => ({ ...rest, time: new Date(at).toISOString() })),
      ),
    ],
    notes: [
      ...gathering.pastRetention("eventRetention", "events"),
      ...(total > MAX_ROWS
        ? [`The list holds the newest ${MAX_ROWS.toLocaleString("en")}; the totals are of all.`]
        : []),
    ],
  };
}

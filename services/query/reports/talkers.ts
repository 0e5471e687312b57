import { z } from "zod";
import { sum } from "../../../shared/collections.ts";
import { systemPrincipal } from "../../../shared/contracts/access.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import type { FactTable, Facts } from "../../../shared/contracts/report-facts.ts";
import { MAX_LIST_ITEMS } from "../../../shared/srql/filters.ts";
import { quoteList } from "../../../shared/srql/quote.ts";
import { run } from "../run.ts";
import { floorTo, tableOf, type Gathering, type Span } from "./gathering.ts";
import { deviceUids } from "./selection.ts";

const MAX_ROWS = 1000;
/** The step of the rollups of addresses. */
const STEP_MS = 300_000;
const SUMS = "sum(bytes_total) as bytes, sum(packets_total) as packets";

const amount = z
  .number()
  .nullable()
  .transform((value) => value ?? 0);
const sums = z.object({ bytes: amount, packets: amount });
const name = z.string().nullable();
const talker = sums.extend({
  partition: z.string(),
  hostname: name,
  src_endpoint_ip: name.optional(),
  dst_endpoint_ip: name.optional(),
});
const hourly = z.object({ timestamp: z.string(), value: amount });

type Ask = <S extends z.ZodType>(row: S, clauses: string, limit: number) => Promise<z.output<S>[]>;

/** In SRQL, so that the figures are those of the console's flows and come from the same rollups. */
function asking(gathering: Gathering, { from, to }: Span, filters: string): Ask {
  const time = [from, Math.max(from, to - 1)].map((ms) => new Date(ms).toISOString()).join();
  return async (row, clauses, limit) => {
    await gathering.breathe();
    const { results } = await run(gathering.engines, {
      query: `in:flows time:[${time}] ${filters} ${clauses}`,
      principal: systemPrincipal(gathering.request.tenant),
      lane: "reports",
      limit,
    });
    return results.map((each) => row.parse(each));
  };
}

async function filtersOf(gathering: Gathering, span: Span): Promise<string> {
  const { partition, devices } = gathering.request;
  const ofPartition = partition === undefined ? "" : `partition:${partition}`;
  if (devices === undefined) return ofPartition;
  const selected = new Set(await deviceUids(gathering));
  const exporters = await asking(gathering, span, ofPartition)(
    z.object({ exporter_id: name }),
    'stats:"count() as flows by exporter_id"',
    MAX_PAGE_SIZE,
  );
  const uids = exporters.flatMap(({ exporter_id: uid }) => (uid !== null && selected.has(uid) ? uid : []));
  if (uids.length > MAX_LIST_ITEMS) {
    throw new RookeryError(
      "too_large",
      `more than ${MAX_LIST_ITEMS} of the selected devices export flows; select fewer, or use a partition alone`,
    );
  }
  // An empty list matches nothing in a sum.
  return `${ofPartition} exporter_id:${quoteList(uids)}`;
}

export async function gatherTalkers(gathering: Gathering): Promise<Facts> {
  const { request } = gathering;
  const rawSince = await gathering.keptSince("flows", "flowRetention");
  const rounded = (time: number): number => (time < rawSince ? floorTo(STEP_MS, time) : time);
  const span = { from: rounded(request.from), to: rounded(request.to) };
  const ask = asking(gathering, span, await filtersOf(gathering, span));

  const [total = { bytes: 0, packets: 0 }] = await ask(sums, `stats:"${SUMS}"`, 1);
  const withShare = <Row extends z.output<typeof sums>>(
    row: Row,
  ): Row & { share_percent: number | null } => ({
    ...row,
    share_percent: total.bytes > 0 ? (100 * row.bytes) / total.bytes : null,
  });
  const talkers = async (table: "sources" | "destinations", side: "src" | "dst"): Promise<FactTable> => {
    const stats = `stats:"${SUMS}, max(${side}_hostname) as hostname by ${side}_ip, partition"`;
    const rows = (await ask(talker, stats, MAX_ROWS)).map((row) => ({
      ...withShare(sums.parse(row)),
      address: row[`${side}_endpoint_ip`] ?? null,
      hostname: row.hostname,
      partition: row.partition,
    }));
    return tableOf(table, ["address", "hostname", "partition", "bytes", "packets", "share_percent"], rows);
  };
  const applications = await ask(sums.extend({ app: name }), `stats:"${SUMS} by app"`, MAX_ROWS);
  const tables = [
    await talkers("sources", "src"),
    await talkers("destinations", "dst"),
    tableOf(
      "applications",
      ["application", "bytes", "packets", "share_percent"],
      applications.map(({ app, ...rest }) => ({ application: app, ...withShare(rest) })),
    ),
  ];

  const hours = await ask(hourly, "bucket:1h agg:sum value_field:bytes_total", MAX_PAGE_SIZE);
  const bySteps = Map.groupBy(hours, ({ timestamp }) =>
    request.steps.findLastIndex((start) => start <= Math.max(Date.parse(timestamp), request.from)),
  );
  const hasOlder = hours.some(({ timestamp }) => Date.parse(timestamp) < rawSince);
  const isRounded = hasOlder && (span.from !== request.from || span.to !== request.to);
  return {
    figures: {
      ...total,
      mean_bps: span.to > span.from ? (total.bytes * 8000) / (span.to - span.from) : null,
    },
    series: request.steps.map((_, index) => sum(bySteps.get(index)?.map(({ value }) => value) ?? [])),
    tables,
    notes: [
      ...gathering.pastRetention("rollupRetention", "sums of flows"),
      ...(isRounded
        ? ["The period is rounded down to five minutes where single flows are no longer kept."]
        : []),
      ...(tables.some(({ rows }) => rows.length === MAX_ROWS)
        ? [`Each table holds the largest ${MAX_ROWS.toLocaleString("en")}; the totals are of all.`]
        : []),
    ],
  };
}

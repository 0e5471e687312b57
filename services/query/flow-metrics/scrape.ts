import sql, { raw } from "sql-template-tag";
import { z } from "zod";
import type { Principal } from "../../../shared/contracts/access.ts";
import { flowMetrics, type FlowMetricSpec } from "../../../shared/contracts/flow-metrics.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import { LANE_MODULUS } from "../../../shared/flows/progress.ts";
import type { Database, Transaction } from "../../../shared/postgres/database.ts";
import { anyOf } from "../compiler/dialect.ts";
import type { Engines } from "../engines.ts";
import { label } from "../exposition.ts";
import { run } from "../run.ts";
import { NOTHING, NO_COUNTERS, advance, counters, render, type Amounts, type Interval } from "./counters.ts";

/** After a longer pause, counting goes on from the present. Catching up would be slow, and would read as a spike. */
const LONGEST_PAUSE_MS = 15 * 60_000;
const MEASURES = "sum(bytes_total) as b, sum(packets_total) as p, count() as f";

/** The last stored block of each lane. */
const blocks = z.record(z.string(), z.number());
type Blocks = z.output<typeof blocks>;

const state = z.object({ counters, blocks, at: z.number() });
type State = z.output<typeof state>;
const stored = z.object({ spec: flowMetrics.spec, state: state.nullable(), updated_at: z.string() });

const measured = z
  .object({ b: z.number().nullable(), p: z.number().nullable(), f: z.number() })
  .transform(({ b, p, f }): Amounts => [b ?? 0, p ?? 0, f]);

export function queryOf({ match = "", labels }: Pick<FlowMetricSpec, "match" | "labels">): string {
  return `${match} in:flows stats:"${MEASURES}${labels.length > 0 ? ` by ${labels.join()}` : ""}"`;
}

export function labelNameOf(field: string): string {
  return field.split(":")[0]?.toLowerCase() ?? "";
}

async function storedBlocks(tx: Transaction): Promise<Blocks> {
  const [found = {}] = await tx.column(
    blocks,
    sql`SELECT coalesce(jsonb_object_agg(lane, block), '{}') FROM flow_progress`,
  );
  return found;
}

/** Counting starts when a label set is saved. */
export async function freshState(tx: Transaction): Promise<State> {
  return { counters: NO_COUNTERS, blocks: await storedBlocks(tx), at: Date.now() };
}

export type Scraper = Readonly<{ db: Database; engines: Engines; principal: Principal }>;

async function readInterval(
  { engines, principal }: Scraper,
  spec: FlowMetricSpec,
  from: State,
  to: State,
): Promise<Interval> {
  const seconds = (to.at - from.at) / 1000;
  const lanes = Object.entries(to.blocks).filter(([lane, last]) => last !== from.blocks[lane]);
  if (lanes.length === 0 || to.at - from.at > LONGEST_PAUSE_MS) return { seconds, all: NOTHING, groups: [] };
  const only = anyOf(
    lanes.map(([lane, last]) =>
      raw(
        `block % ${LANE_MODULUS} = ${Number(lane)} AND block > ${from.blocks[lane] ?? 0} AND block <= ${last}`,
      ),
    ),
  );
  const read = (labels: readonly string[]): ReturnType<typeof run> =>
    run(engines, {
      query: queryOf({ ...spec, labels: [...labels] }),
      principal,
      lane: "system",
      limit: MAX_PAGE_SIZE,
      only,
    });
  const [whole, { results, columns }] = [await read([]), await read(spec.labels)];
  const labelsOf = (row: Record<string, unknown>): string =>
    spec.labels
      .map((field, index) =>
        label(labelNameOf(field), String((row[columns[index]?.name ?? ""] as string | number | null) ?? "")),
      )
      .join();
  return {
    seconds,
    all: measured.parse(whole.results[0]),
    groups: results.map((row) => [labelsOf(row), measured.parse(row)]),
  };
}

/**
 * Adds what was stored since the last scrape. The counters are in PostgreSQL, so they are the same on every node and
 * for every Prometheus. Of two scrapes at once, the one that saves second shows the other's. Empty for no such set.
 */
export async function scrape(scraper: Scraper, name: string): Promise<string> {
  const { db, principal } = scraper;
  const load = (tx: Transaction): Promise<z.output<typeof stored> | undefined> =>
    tx.first(stored, sql`SELECT * FROM flow_metrics WHERE name = ${name}`);
  const [found, present] = await db.inTenant(
    principal.tenant,
    async (tx) => [await load(tx), await freshState(tx)] as const,
  );
  if (!found) return "";
  const before = found.state ?? present;
  const interval = await readInterval(scraper, found.spec, before, present);
  const next = { ...present, counters: advance(before.counters, interval, found.spec, present.at) };

  const saved = await db.inTenant(principal.tenant, async (tx) => {
    const isSaved = await tx.run(sql`
      UPDATE flow_metrics SET state = ${JSON.stringify(next)}, scraped_at = now()
      WHERE name = ${name} AND coalesce((state -> 'at')::bigint = ${before.at}, true)`);
    return isSaved > 0 ? next : (await load(tx))?.state;
  });
  return saved ? render(name, saved.counters) : "";
}

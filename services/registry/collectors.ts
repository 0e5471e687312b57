import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { sum } from "../../shared/collections.ts";
import {
  COLLECTORS,
  COLLECTOR_PROBLEMS,
  MAX_SENDERS,
  SENDER_PROBLEMS,
} from "../../shared/contracts/collector-problems.ts";
import {
  collector,
  listCollectors,
  listSenders,
  reportCollection,
  sender,
  type CollectionProblem,
  type CollectorReport,
} from "../../shared/contracts/collectors.ts";
import { recordEvents } from "../../shared/events/outbox.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { contains, equals, queryPage } from "../../shared/postgres/paging.ts";
import { SENDER_RATE } from "../../shared/postgres/sender-sql.ts";

type Report = z.output<typeof reportCollection.input>;

const ADVICE = { ...SENDER_PROBLEMS, ...COLLECTOR_PROBLEMS };
const FORGET_AFTER_DAYS = 7;

const problems = z
  .record(z.string(), z.object({ count: z.number(), at: z.number(), detail: z.string() }))
  .transform((stored) =>
    Object.entries(stored)
      .sort(([, one], [, other]) => other.at - one.at)
      .map(([name, { count, at, detail }]): CollectionProblem => {
        const code = name as CollectionProblem["code"];
        return { code, count, last_at: new Date(at).toISOString(), detail, advice: ADVICE[code] };
      }),
  );

const senderRow = z
  .looseObject({ facts: z.looseObject({ problems }) })
  .transform(({ facts, ...columns }) => sender.parse({ ...facts, ...columns }));

function droppedBy({ problems: all }: CollectorReport): number {
  return sum(Object.values(all).map(({ count }) => count));
}

/** A collector that goes on dropping is told of once a minute. */
async function tellDrops(
  tx: Transaction,
  { tenant, agent, report }: Report,
  partition: string,
): Promise<void> {
  for (const each of report.collectors.filter((one) => droppedBy(one) > 0)) {
    const [told] = await tx.column(
      z.number(),
      sql`
        UPDATE collectors SET told_dropped = ${droppedBy(each)}, told_at = now()
        FROM (SELECT told_dropped AS earlier FROM collectors WHERE agent = ${agent} AND collector = ${each.collector}) AS stored
        WHERE agent = ${agent} AND collector = ${each.collector} AND told_dropped < ${droppedBy(each)}
          AND coalesce(told_at < now() - interval '1 minute', true)
        RETURNING earlier`,
    );
    const [latest] = problems.parse(each.problems);
    if (told === undefined || !latest) continue;
    const dropped = droppedBy(each) - told;
    const message = `the ${each.collector} collector of ${agent} dropped ${dropped}. ${latest.advice}`;
    const details = { dropped, reason: latest.code };
    const what = { subject: "collector", name: each.collector, state: "dropping", severity: "High" } as const;
    await recordEvents(tx, [{ ...what, tenant, partition, agent, message, details }]);
  }
}

async function store(tx: Transaction, input: Report): Promise<void> {
  const { tenant, agent, report } = input;
  const [partition] = await tx.column(
    z.string(),
    sql`SELECT partition FROM agents WHERE name = ${agent} FOR KEY SHARE`,
  );
  if (partition === undefined) return;

  const names = report.collectors.map((each) => each.collector);
  await tx.run(sql`
    DELETE FROM collectors WHERE agent = ${agent} AND (run <> ${report.run} OR collector <> ALL(${names}))`);
  await tx.run(sql`
    INSERT INTO collectors (tenant, agent, partition, run, collector, listeners, problems)
    SELECT DISTINCT ON (collector) ${tenant}, ${agent}, ${partition}, ${report.run}, *
    FROM jsonb_to_recordset(${JSON.stringify(report.collectors)}) AS given (collector text, listeners jsonb, problems jsonb)
    ON CONFLICT (tenant, agent, collector) DO UPDATE
    SET listeners = excluded.listeners, problems = excluded.problems, reported_at = now()`);
  await tellDrops(tx, input, partition);
  if (report.senders.length === 0) return;

  const rows = report.senders.map(({ collector: name, address, seen_at, ...facts }) => ({
    collector: name,
    address,
    last_seen: new Date(seen_at),
    facts,
  }));
  const added = await tx.column(
    z.boolean(),
    sql`
      INSERT INTO senders (tenant, agent, partition, collector, address, last_seen, facts)
      SELECT DISTINCT ON (collector, address) ${tenant}, ${agent}, ${partition}, *
      FROM jsonb_to_recordset(${JSON.stringify(rows)}) AS given (collector text, address inet, last_seen timestamptz, facts jsonb)
      ON CONFLICT (tenant, agent, collector, address) DO UPDATE SET last_seen = excluded.last_seen, facts = excluded.facts
      RETURNING first_seen = now()`,
  );
  if (!added.includes(true)) return;
  await tx.run(sql`
    DELETE FROM senders WHERE agent = ${agent} AND (collector, address) IN (
      SELECT collector, address FROM senders WHERE agent = ${agent}
      ORDER BY last_seen DESC OFFSET ${MAX_SENDERS * COLLECTORS.length})`);
}

export async function forgetSilentSenders(tx: Transaction): Promise<void> {
  await tx.run(sql`DELETE FROM senders WHERE last_seen < now() - ${FORGET_AFTER_DAYS} * interval '1 day'`);
}

function chosenBy(input: z.output<typeof listCollectors.input>): (Sql | undefined)[] {
  return (["collector", "agent", "partition"] as const).map((column) => equals(column, input[column]));
}

export function collectorHandlers({ db, notify }: ServiceContext): Handler[] {
  return [
    handle(reportCollection, async (input) => {
      await db.inTenant(input.tenant, (tx) => store(tx, input));
      notify(input.tenant, ["collectors"]);
      return {};
    }),
    handle(listCollectors, (input, call) =>
      call.read((tx) =>
        queryPage(tx, input, {
          row: collector.extend({ problems }),
          select: sql`*`,
          from: sql`collectors`,
          where: chosenBy(input),
          order: [
            ["agent", "text"],
            ["collector", "text"],
          ],
        }),
      ),
    ),
    handle(listSenders, (input, call) =>
      call.read((tx) =>
        queryPage(tx, input, {
          row: senderRow,
          select: sql`agent, partition, collector, host(address) AS address, last_seen, facts, ${SENDER_RATE} AS items_per_second`,
          from: sql`senders`,
          where: [...chosenBy(input), contains(["host(address)"], input.search)],
          order: [
            ["host(address)", "text"],
            ["agent", "text"],
            ["collector", "text"],
          ],
        }),
      ),
    ),
  ];
}

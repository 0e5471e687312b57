import sql from "sql-template-tag";
import { z } from "zod";
import type { ClickHouse, Parameters } from "../../shared/clickhouse/client.ts";
import { LANE_MODULUS } from "../../shared/flows/progress.ts";
import { ROLLUPS } from "../../shared/flows/rollups.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { quoted } from "./clickhouse-tables.ts";

const mark = z.object({ tenant: z.string(), lane: z.number(), last: z.number() });
type Mark = z.output<typeof mark>;

/** A table whose rows are numbered within each tenant and lane, as SQL. */
type Numbered = Readonly<{ table: string; lane: string; number: string }>;

const FLOWS: Numbered = { table: "flows", lane: `block % ${LANE_MODULUS}`, number: "block" };
const LOG_TABLES = ["logs", "spans", "bmp_events"].map((table): Numbered => ({
  table,
  lane: "lane",
  number: "sequence",
}));
const WAITING = "SETTINGS mutations_sync = 2";
const HOUR = "toUnixTimestamp(toStartOfHour(time))";

/** How far PostgreSQL knows each tenant's lanes to be stored. */
export type Progress = Readonly<{ tenants: ReadonlySet<string>; flows: Mark[]; logs: Mark[] }>;

export async function readProgress(tx: Transaction): Promise<Progress> {
  await tx.run("SET LOCAL ROLE rookery_system");
  const progress = {
    tenants: new Set(await tx.column(z.string(), sql`SELECT slug FROM tenants`)),
    flows: await tx.rows(mark, sql`SELECT tenant, lane, block AS last FROM flow_progress`),
    logs: await tx.rows(mark, sql`SELECT tenant, lane, sequence AS last FROM log_progress`),
  };
  await tx.run("RESET ROLE");
  return progress;
}

/** A condition for the rows past their lane's mark, with its parameters. Undefined if there are none. */
async function findYounger(
  clickhouse: ClickHouse,
  { table, lane, number }: Numbered,
  tenants: ReadonlySet<string>,
  marks: readonly Mark[],
): Promise<Readonly<{ where: string; parameters: Parameters }> | undefined> {
  const keyOf = (each: Mark): string => `${each.tenant}/${each.lane}`;
  const known = new Map(marks.map((each) => [keyOf(each), each.last]));
  const stored = await clickhouse.rows(
    mark,
    `SELECT tenant, ${lane} AS lane, max(${number}) AS last FROM ${table} GROUP BY tenant, lane SETTINGS max_execution_time = 280`,
  );
  const keys = stored
    .filter((each) => tenants.has(each.tenant) && each.last > (known.get(keyOf(each)) ?? 0))
    .map(keyOf);
  if (keys.length === 0) return undefined;
  const place = `indexOf({keys:Array(String)}, concat(tenant, '/', toString(${lane})))`;
  return {
    where: `${place} > 0 AND ${number} > arrayElement({marks:Array(UInt64)}, ${place})`,
    parameters: { keys, marks: keys.map((key) => known.get(key) ?? 0) },
  };
}

/** Works these hours of each rollup out again, from the flows. */
async function sumAgain(clickhouse: ClickHouse, hours: readonly number[]): Promise<void> {
  const where = `WHERE has({hours:Array(UInt32)}, ${HOUR})`;
  const all = await clickhouse.rows(
    z.object({ name: z.string() }),
    "SELECT name FROM system.tables WHERE database = currentDatabase() AND startsWith(name, 'flow_')",
  );
  for (const { name } of all)
    await clickhouse.run(`ALTER TABLE ${quoted(name)} DELETE ${where} ${WAITING}`, { hours });
  // The coarser ones follow from these through their views.
  for (const { table } of ROLLUPS) {
    const sums = `SELECT * FROM as_${table} ${where}`;
    await clickhouse.run(`INSERT INTO ${table} ${sums} SETTINGS insert_deduplicate = 0`, { hours });
  }
}

/**
 * A backup reads ClickHouse after PostgreSQL, table by table. This takes out the flows and logs that were stored in
 * between: their readers will store them again, and the rollups hold only some of them.
 */
export async function rewindCollected(
  clickhouse: ClickHouse,
  { tenants, flows, logs }: Progress,
): Promise<void> {
  for (const numbered of LOG_TABLES) {
    const younger = await findYounger(clickhouse, numbered, tenants, logs);
    if (younger)
      await clickhouse.run(
        `ALTER TABLE ${numbered.table} DELETE WHERE ${younger.where} ${WAITING}`,
        younger.parameters,
      );
  }

  const younger = await findYounger(clickhouse, FLOWS, tenants, flows);
  if (!younger) return;
  const hours = await clickhouse.rows(
    z.object({ hour: z.number() }).transform(({ hour }) => hour),
    // Before the oldest flow that stays, retention may have left nothing of an hour but its sums.
    `SELECT ${HOUR} AS hour FROM flows GROUP BY hour
     HAVING countIf(${younger.where}) > 0 AND hour >= (SELECT min(${HOUR}) FROM flows WHERE NOT (${younger.where}))
     SETTINGS max_execution_time = 280`,
    younger.parameters,
  );
  await clickhouse.run(`ALTER TABLE flows DELETE WHERE ${younger.where} ${WAITING}`, younger.parameters);
  if (hours.length > 0) await sumAgain(clickhouse, hours);
}

import sql, { raw } from "sql-template-tag";
import { z } from "zod";
import { sum } from "../../shared/collections.ts";
import type { OutputOf } from "../../shared/contracts/action.ts";
import {
  CHECK_STATES,
  checkReadFields,
  checkSpec,
  checkState,
  type Check,
  type CheckState,
  type checks,
  type summarizeChecks,
} from "../../shared/contracts/checks.ts";
import type { Page } from "../../shared/contracts/paging.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { allOf, contains, equals, oneOf, queryPage } from "../../shared/postgres/paging.ts";
import { nextSlot, scheduleOf } from "./schedule.ts";

const WITH_STATES = sql`checks LEFT JOIN check_states ON check_id = id`;
const STATE = "CASE WHEN paused THEN 'PAUSED' ELSE coalesce(status, 'PENDING') END";
const SEVERITY = `array_position('{CRITICAL,WARNING,UNKNOWN,PENDING,OK,PAUSED}'::text[], ${STATE})`;
const PROBLEMS = ["WARNING", "CRITICAL", "UNKNOWN"];

const COLUMNS = sql`
  id, spec, target, device_uid, generated_by, NULL AS generated, ${raw(STATE)} AS status, summary, created_at, updated_at,
  CASE WHEN paused THEN active_since ELSE since END AS status_since`;

const view = z
  .object({ id: z.number(), spec: checkSpec, ...checkReadFields })
  .omit({ next_run_at: true })
  .transform(({ id, spec, ...read }): Check => {
    const next_run_at = spec.paused
      ? null
      : new Date(nextSlot(scheduleOf(id, spec), Date.now())).toISOString();
    return { ...spec, ...read, next_run_at };
  });

export function getCheck(tx: Transaction, name: string): Promise<Check | undefined> {
  return tx.first(view, sql`SELECT ${COLUMNS} FROM ${WITH_STATES} WHERE name = ${name}`);
}

export function listChecks(
  tx: Transaction,
  input: z.output<typeof checks.actions.list.input>,
): Promise<Page<Check>> {
  const byName = ["name", "text"] as const;
  return queryPage(tx, input, {
    row: view,
    select: COLUMNS,
    from: WITH_STATES,
    where: [
      contains(["name", "target"], input.search),
      equals("partition", input.partition),
      equals("type", input.type),
      input.status === "PROBLEM" ? oneOf(STATE, PROBLEMS) : equals(STATE, input.status),
    ],
    order: input.sort === "severity" ? [[SEVERITY, "bigint"], byName] : [byName],
  });
}

const countRow = z.object({ partition: z.string(), state: checkState, count: z.number() });
type Tally = Readonly<{ total: number; counts: Record<CheckState, number> }>;

function tally(rows: readonly z.output<typeof countRow>[]): Tally {
  const counts = Object.fromEntries(CHECK_STATES.map((state) => [state, 0])) as Tally["counts"];
  for (const { state, count } of rows) counts[state] += count;
  return { total: sum(Object.values(counts)), counts };
}

export async function countChecks(
  tx: Transaction,
  partition: string | undefined,
): Promise<OutputOf<typeof summarizeChecks>> {
  const rows = await tx.rows(
    countRow,
    sql`
      SELECT partition, ${raw(STATE)} AS state, count(*) FROM ${WITH_STATES}
      ${allOf([equals("partition", partition)])} GROUP BY 1, 2 ORDER BY 1`,
  );
  const partitions = [...Map.groupBy(rows, (row) => row.partition)];
  return {
    ...tally(rows),
    partitions: partitions.map(([name, ofPartition]) => ({ name, ...tally(ofPartition) })),
  };
}

import sql from "sql-template-tag";
import { z } from "zod";
import { sum } from "../../shared/collections.ts";
import type { OutputOf } from "../../shared/contracts/action.ts";
import {
  CHECK_STATES,
  checkReadFields,
  storedCheck,
  checkState,
  type Check,
  type CheckState,
  type checks,
  type summarizeChecks,
} from "../../shared/contracts/checks.ts";
import type { Page } from "../../shared/contracts/paging.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { allOf, contains, equals, oneOf, queryPage } from "../../shared/postgres/paging.ts";
import { nextSlot, scheduleOf } from "../../shared/schedule/schedule.ts";

/** Every state has its check. It is an outer join so that PostgreSQL can drop it where nothing reads it. */
export const WITH_STATES = sql`
  check_states LEFT JOIN (
    SELECT id, spec, selection, plugin, device_uid, generated_by, active_since, created_at, updated_at FROM checks
  ) AS checks ON id = check_id`;
const PROBLEMS = ["WARNING", "CRITICAL", "UNKNOWN"];

const COLUMNS = sql`
  id, spec, target, device_uid, generated_by, state AS status, summary, created_at, updated_at,
  CASE WHEN paused THEN active_since ELSE since END AS status_since,
  CASE WHEN selection IS NOT NULL THEN (SELECT to_jsonb(followed) FROM check_selections AS followed WHERE check_id = id) END AS followed`;

const followedRow = z.object({
  counts: z.partialRecord(checkState, z.number()),
  problem: z.string().nullable(),
});

function generatedOf(followed: z.output<typeof followedRow> | null): Check["generated"] {
  const counts = CHECK_STATES.map((state) => ({ state, count: followed?.counts[state] ?? 0 }));
  return { ...tally(counts), problem: followed?.problem ?? null };
}

const view = z
  .object({ id: z.number(), spec: storedCheck, followed: followedRow.nullable(), ...checkReadFields })
  .omit({ next_run_at: true, generated: true })
  .transform(({ id, spec, followed, ...read }): Check => {
    if (spec.devices !== undefined)
      return { ...spec, ...read, next_run_at: null, generated: generatedOf(followed) };
    const next_run_at = spec.paused
      ? null
      : new Date(nextSlot(scheduleOf(id, spec), Date.now())).toISOString();
    return { ...spec, ...read, next_run_at, generated: null };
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
    rowId: "check_id",
    where: [
      contains(["name", "target"], input.search),
      equals("partition", input.partition),
      equals("type", input.type),
      equals("plugin", input.plugin),
      equals("device_uid", input.device_uid),
      equals("generated_by", input.generated_by),
      input.status === "PROBLEM" ? oneOf("state", PROBLEMS) : equals("state", input.status),
    ],
    order: input.sort === "severity" ? [["severity", "bigint", "descending"], byName] : [byName],
  });
}

const countRow = z.object({ partition: z.string(), state: checkState, count: z.number() });
type Tally = Readonly<{ total: number; counts: Record<CheckState, number> }>;

function tally(rows: readonly Readonly<{ state: CheckState; count: number }>[]): Tally {
  const counts = Object.fromEntries(CHECK_STATES.map((state) => [state, 0])) as Tally["counts"];
  for (const { state, count } of rows) counts[state] += count;
  return { total: sum(Object.values(counts)), counts };
}

/** A check with a selection is left out, or each failure among its devices would count twice. */
export async function countChecks(
  tx: Transaction,
  partition: string | undefined,
): Promise<OutputOf<typeof summarizeChecks>> {
  const rows = await tx.rows(
    countRow,
    sql`
      SELECT partition, state, count(*) FROM check_states
      ${allOf([equals("tenant", tx.tenant), sql`NOT is_selection`, equals("partition", partition)])} GROUP BY 1, 2 ORDER BY 1`,
  );
  const partitions = [...Map.groupBy(rows, (row) => row.partition)];
  return {
    ...tally(rows),
    partitions: partitions.map(([name, ofPartition]) => ({ name, ...tally(ofPartition) })),
  };
}

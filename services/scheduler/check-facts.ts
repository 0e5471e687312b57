import sql from "sql-template-tag";
import { z } from "zod";
import type { CheckFacts } from "../../shared/contracts/check-facts.ts";
import { timeoutMsOf } from "../../shared/contracts/checks.ts";
import { durationMs } from "../../shared/contracts/duration.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { RUNS } from "./entry.ts";

const tags = z.record(z.string(), z.string());

const checkRow = z.object({
  id: z.number(),
  rev: z.number(),
  target: z.string(),
  device_uid: z.string().nullable(),
  device_tags: tags.nullable(),
  spec: z.object({
    name: z.string(),
    type: z.string(),
    partition: z.string(),
    interval: z.string().optional(),
    timeout: z.string().optional(),
    tags: tags.optional(),
    depends_on: z.array(z.string()).default([]),
  }),
});
type CheckRow = z.output<typeof checkRow>;

const parentRow = z.object({ id: z.number(), reference: z.string() });

/** By name; a check that a selection generated is found as `SELECTION/DEVICE`. No name holds a slash. */
async function parentIds(tx: Transaction, rows: readonly CheckRow[]): Promise<Map<string, number>> {
  const dependents = rows.filter(({ spec }) => spec.depends_on.length > 0);
  if (dependents.length === 0) return new Map();
  const names = [...new Set(dependents.flatMap(({ spec }) => spec.depends_on))];
  const uids = dependents.flatMap(({ device_uid }) => device_uid ?? []);
  const parents = await tx.rows(
    parentRow,
    sql`
      SELECT id, name AS reference FROM checks WHERE name = ANY(${names}) AND ${RUNS}
      UNION ALL
      SELECT id, generated_by || '/' || device_uid FROM checks
      WHERE device_uid = ANY(${uids}) AND coalesce(generated_by, '') = ANY(${names}) AND ${RUNS}`,
  );
  return new Map(parents.map(({ id, reference }) => [reference, id]));
}

export async function factsOf(tx: Transaction, ids: readonly number[]): Promise<CheckFacts[]> {
  const rows = await tx.rows(
    checkRow,
    sql`
      SELECT id, rev, target, device_uid, spec, (SELECT tags FROM check_devices WHERE uid = device_uid) AS device_tags
      FROM checks WHERE id = ANY(${ids}) AND ${RUNS}`,
  );
  const parents = await parentIds(tx, rows);
  return rows.map(({ spec, device_tags, ...row }) => ({
    ...row,
    name: spec.name,
    type: spec.type,
    partition: spec.partition,
    tags: { ...device_tags, ...spec.tags },
    interval_ms: spec.interval === undefined ? null : durationMs(spec.interval),
    timeout_ms: timeoutMsOf(spec),
    parents: [...new Set(spec.depends_on)].flatMap(
      (name) => parents.get(name) ?? parents.get(`${name}/${row.device_uid}`) ?? [],
    ),
  }));
}

import sql, { raw } from "sql-template-tag";
import { z } from "zod";
import { checkState, type CheckSpec, type StoredCheck } from "../../shared/contracts/checks.ts";
import { targetOf } from "../../shared/contracts/probes.ts";
import { recordEvents } from "../../shared/events/outbox.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { statusEvent } from "./check-states.ts";
import { useOf } from "./check-use.ts";
import { saveDependencies, reviseDependents } from "./dependencies.ts";
import { deviceKeyOf, devicesAt } from "./device-links.ts";
import { saveFurtherCredentials } from "./plugin-checks.ts";

export type CheckRow = Readonly<{
  spec: StoredCheck;
  device_key: string | undefined;
  device_uid: string | undefined;
}>;

const storedRow = z.object({
  id: z.number(),
  name: z.string(),
  paused: z.boolean(),
  selection: z.string().nullable(),
  generated_by: z.string().nullable(),
  runs_per_second: z.number(),
  status: checkState,
});
export type StoredRow = z.output<typeof storedRow>;

const LAST_STATUS = "coalesce((SELECT status FROM check_states WHERE check_id = id), 'PENDING')";

export async function storedRows(tx: Transaction, names: readonly string[]): Promise<Map<string, StoredRow>> {
  const rows = await tx.rows(
    storedRow,
    sql`SELECT id, name, paused, selection, generated_by, runs_per_second, ${raw(LAST_STATUS)} AS status FROM checks WHERE name = ANY(${names})`,
  );
  return new Map(rows.map((row) => [row.name, row]));
}

/** Creates or replaces by name, for a user or for the selection `generator`. Returns the names that changed. */
export async function writeRows(
  tx: Transaction,
  { tenant, generator = null }: Readonly<{ tenant: string; generator?: string | null }>,
  rows: readonly CheckRow[],
  stored: ReadonlyMap<string, StoredRow>,
): Promise<string[]> {
  const given = rows.map((row) => {
    const { spec } = row;
    const { runs_per_second = 0 } = useOf(spec);
    return { ...row, id: stored.get(spec.name)?.id, target: spec.devices ?? targetOf(spec), runs_per_second };
  });
  const created = given.filter(({ id }) => id === undefined);
  const existing = given.filter(({ id }) => id !== undefined);
  const asTable = (some: readonly object[]): ReturnType<typeof sql> => sql`
    jsonb_to_recordset(${JSON.stringify(some)})
      AS given (id bigint, spec jsonb, target text, device_key text, device_uid text, runs_per_second float8)`;

  // An upsert would use up an id for each update too, and consecutive ids are what spreads slots evenly.
  if (created.length > 0) {
    await tx.run(sql`
      INSERT INTO checks (tenant, generated_by, name, spec, target, device_key, device_uid, runs_per_second)
      SELECT ${tenant}, ${generator}, spec ->> 'name', spec, target, device_key, device_uid, runs_per_second
      FROM ${asTable(created)}`);
  }
  const names = created.map(({ spec }) => spec.name);
  if (existing.length === 0) return names;

  const updated = await tx.column(
    z.string(),
    sql`
      UPDATE checks SET
        spec = given.spec, target = given.target, device_key = given.device_key, device_uid = given.device_uid,
        runs_per_second = given.runs_per_second, rev = rev + 1, updated_at = now(),
        active_since = CASE WHEN checks.selection IS NOT NULL OR EXISTS (
          SELECT FROM unnest('{interval,cron,timezone,paused}'::text[]) AS field
          WHERE checks.spec -> field IS DISTINCT FROM given.spec -> field
        ) THEN now() ELSE active_since END
      FROM ${asTable(existing)}
      WHERE checks.id = ANY(${existing.map(({ id }) => id)}) AND checks.id = given.id
        AND generated_by IS NOT DISTINCT FROM ${generator}
        AND (checks.spec, checks.device_uid) IS DISTINCT FROM (given.spec, given.device_uid)
      RETURNING name`,
  );
  const pauses = existing.flatMap(({ spec, device_uid = null }) => {
    const before = stored.get(spec.name);
    if (!before || before.paused === spec.paused || spec.devices !== undefined) return [];
    const check = { ...spec, device_uid };
    return spec.paused
      ? statusEvent(tenant, check, before.status, "PAUSED")
      : statusEvent(tenant, check, "PAUSED", before.status);
  });
  await recordEvents(tx, pauses);
  return [...names, ...updated];
}

/** What is left of a check that gained or lost its selection would be taken for the new one's. */
async function startAfresh(tx: Transaction, rows: readonly StoredRow[]): Promise<void> {
  const ids = rows.map(({ id }) => id);
  await tx.run(sql`DELETE FROM checks WHERE generated_by = ANY(${rows.map(({ name }) => name)})`);
  await tx.run(sql`
    UPDATE check_states SET status = NULL, summary = NULL, slot = NULL, since = NULL WHERE check_id = ANY(${ids})`);
  await tx.run(sql`DELETE FROM check_selections WHERE check_id = ANY(${ids})`);
}

/** Stores checks as a user wrote them. */
export async function saveChecks(
  tx: Transaction,
  tenant: string,
  specs: readonly CheckSpec[],
): Promise<void> {
  const keys = specs.map(deviceKeyOf);
  const devices = await devicesAt(
    tx,
    tenant,
    keys.filter((key) => key !== undefined),
  );
  const stored = await storedRows(
    tx,
    specs.map(({ name }) => name),
  );
  const rows = specs.map((spec, index) => ({
    spec,
    device_key: keys[index],
    device_uid: devices.get(keys[index] ?? ""),
  }));
  await writeRows(tx, { tenant }, rows, stored);
  await saveFurtherCredentials(tx, tenant, specs, [...stored.keys()]);
  await saveDependencies(tx, tenant, specs, [...stored.keys()]);

  const changedIn = (differs: (spec: CheckSpec, before: StoredRow) => boolean): StoredRow[] =>
    specs.flatMap((spec) => {
      const before = stored.get(spec.name);
      return before && differs(spec, before) ? before : [];
    });
  const converted = changedIn((spec, before) => (spec.devices === undefined) !== (before.selection === null));
  if (converted.length > 0) await startAfresh(tx, converted);
  const toggled = changedIn((spec, before) => spec.paused !== before.paused);
  await reviseDependents(
    tx,
    [...converted, ...toggled].map(({ name }) => name),
  );
}

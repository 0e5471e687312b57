import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import { isRecord, omit } from "../../shared/collections.ts";
import { deviceKey } from "../../shared/contracts/addresses.ts";
import { DEVICE_TYPES, RISK_LEVELS, type DeviceSpec } from "../../shared/contracts/devices.ts";
import { INTEGRATION_TYPES } from "../../shared/contracts/integrations.ts";
import { snmpIdentity } from "../../shared/contracts/observations.ts";
import { MAX_TAGS } from "../../shared/contracts/tags.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { readReports, type StoredReport } from "./reports/rows.ts";
import { takeRevisions } from "./revisions.ts";

export const LIVE = sql`deleted_at IS NULL`;
/** A merged device keeps its address, as one more of the device that it is. */
export const HOLDS_ADDRESS = sql`(deleted_at IS NULL OR merged_into IS NOT NULL)`;

const OTHER_TYPE_ID = 99;
const fields = z.record(z.string(), z.unknown());

const deviceRow = z.object({
  uid: z.string(),
  key: z.string(),
  partition: z.string(),
  ip: z.string(),
  hostname: z.string().nullable(),
  spec: fields,
  written: fields.nullable(),
  observed: fields,
  system: snmpIdentity.nullable(),
  discovery_sources: z.array(z.string()),
  is_available: z.boolean().nullable(),
  merged_into: z.string().nullable(),
  deleted_at: z.string().nullable(),
  deleted_by: z.string().nullable(),
  deleted_reason: z.string().nullable(),
  first_seen_time: z.string(),
});
export type DeviceRow = z.output<typeof deviceRow>;

/** The live ones first, and then the oldest. */
export function readDevices(tx: Transaction, where: Sql): Promise<DeviceRow[]> {
  return tx.rows(
    deviceRow,
    sql`
      SELECT uid, key, partition, spec ->> 'ip' AS ip, hostname, spec, written, observed, system, discovery_sources,
        is_available, merged_into, deleted_at, deleted_by, deleted_reason, first_seen_time
      FROM devices WHERE ${where} ORDER BY deleted_at DESC NULLS FIRST, first_seen_time, ip`,
  );
}

export function newDevice(partition: string, ip: string): DeviceRow {
  return {
    uid: crypto.randomUUID(),
    key: deviceKey(partition, ip),
    partition,
    ip,
    hostname: null,
    spec: {},
    written: null,
    observed: {},
    system: null,
    discovery_sources: [],
    is_available: null,
    ...UNDELETED,
    first_seen_time: new Date().toISOString(),
  };
}

export const UNDELETED = {
  merged_into: null,
  deleted_at: null,
  deleted_by: null,
  deleted_reason: null,
} as const;

let deletions = 0;

export function deletion(deleted_by: string | null, deleted_reason: string | null): Partial<DeviceRow> {
  // With microseconds, since two devices that had one address must differ in when they lost it.
  const deleted_at = new Date().toISOString().replace("Z", `${String(deletions++ % 1000).padStart(3, "0")}Z`);
  return { merged_into: null, deleted_at, deleted_by, deleted_reason };
}

export function withSource({ discovery_sources }: DeviceRow, ...sources: string[]): string[] {
  return [...new Set([...discovery_sources, ...sources])];
}

/** Later layers win, also within `os`, `tags` and the other objects. */
export function overlay(...layers: readonly (object | null)[]): Record<string, unknown> {
  const result: Record<string, unknown> = {};
  for (const [name, value] of layers.flatMap((layer): [string, unknown][] => Object.entries(layer ?? {}))) {
    const below = result[name];
    if (value !== undefined)
      result[name] = isRecord(below) && isRecord(value) ? overlay(below, value) : value;
  }
  return result;
}

function specOf(row: DeviceRow, merged: readonly DeviceRow[], reports: readonly StoredReport[]): DeviceSpec {
  const place = { ip: row.ip, partition: row.partition };
  const own = overlay(row.observed, row.written, place) as DeviceSpec;
  if (merged.length + reports.length === 0) return own;
  const joinedWith = (reported: readonly object[]): DeviceSpec =>
    overlay(
      ...merged.map(({ observed }) => observed),
      row.observed,
      ...reported,
      ...merged.map(({ written }) => written),
      row.written,
      place,
    ) as DeviceSpec;
  // Tags from several places can be too many together.
  const fits = ({ tags = {}, metadata = {} }: DeviceSpec): boolean =>
    Object.keys(tags).length <= MAX_TAGS && Object.keys(metadata).length <= MAX_TAGS;
  const joined = joinedWith(reports.map(({ fields: reported }) => reported));
  if (fits(joined)) return joined;
  const untagged = joinedWith(reports.map(({ fields: reported }) => omit(reported, ["tags", "metadata"])));
  return fits(untagged) ? untagged : own;
}

/** An integration is a source for as long as it reports the device. */
function sourcesOf({ discovery_sources }: DeviceRow, reports: readonly StoredReport[]): string[] {
  const reporting = reports.map(({ source }) => source);
  const isCurrent = (source: string): boolean =>
    reporting.includes(source) || !(INTEGRATION_TYPES as readonly string[]).includes(source);
  return [...new Set([...discovery_sources.filter(isCurrent), ...reporting])];
}

function placeIn(list: readonly string[], value: string | undefined): number | undefined {
  return value !== undefined && list.includes(value) ? list.indexOf(value) : undefined;
}

/** Creates or replaces by uid, with a new revision and with what follows from their fields, which it sets in them. */
export async function storeDevices(
  tx: Transaction,
  tenant: string,
  rows: readonly DeviceRow[],
): Promise<void> {
  if (rows.length === 0) return;
  const firstRevision = await takeRevisions(tx, tenant, rows.length);
  const uids = rows.map(({ uid }) => uid);
  const stored = await readDevices(tx, sql`merged_into = ANY(${uids}) AND uid <> ALL(${uids})`);
  const mergedInto = Map.groupBy([...stored, ...rows], ({ merged_into }) => merged_into);
  const reportsOf = Map.groupBy(
    await readReports(tx, sql`device_uid = ANY(${[...uids, ...stored.map(({ uid }) => uid)]})`),
    ({ device_uid }) => device_uid,
  );

  const given = rows.map((row, index) => {
    const merged = mergedInto.get(row.uid) ?? [];
    const reports = [...merged, row].flatMap(({ uid }) => reportsOf.get(uid) ?? []);
    const spec = specOf(row, merged, reports);
    row.discovery_sources = sourcesOf(row, reports);
    Object.assign(row, { spec, key: deviceKey(row.partition, row.ip), hostname: spec.hostname ?? null });
    const addresses = new Set([
      ...merged.map(({ ip }) => ip),
      ...(row.system?.addresses.filter(isRoutable) ?? []),
      ...reports.flatMap(({ ip, addresses: others }) => [ip ?? row.ip, ...others].filter(isRoutable)),
    ]);
    addresses.delete(row.ip);
    return {
      ...omit(row, ["partition", "hostname", "is_available"]),
      addresses: [...addresses],
      type_id: placeIn(DEVICE_TYPES, spec.type ?? "Unknown") ?? OTHER_TYPE_ID,
      risk_level_id: placeIn(RISK_LEVELS, spec.risk_level),
      revision: firstRevision + index,
    };
  });
  // In their order, so that one can take the address that another has just left.
  await tx.run(sql`
    INSERT INTO devices (
      tenant, uid, key, ip, spec, written, observed, system, addresses, discovery_sources, type_id, risk_level_id,
      revision, merged_into, deleted_at, deleted_by, deleted_reason)
    SELECT ${tenant}, * FROM jsonb_to_recordset(${JSON.stringify(given)}) AS given (
      uid text, key text, ip inet, spec jsonb, written jsonb, observed jsonb, system jsonb, addresses text[],
      discovery_sources text[], type_id integer, risk_level_id integer, revision bigint, merged_into text,
      deleted_at timestamptz, deleted_by text, deleted_reason text)
    ON CONFLICT (uid) DO UPDATE SET
      (key, ip, spec, written, observed, system, addresses, discovery_sources, type_id, risk_level_id, revision,
        merged_into, deleted_at, deleted_by, deleted_reason, modified_time, last_seen_time)
      = (excluded.key, excluded.ip, excluded.spec, excluded.written, excluded.observed, excluded.system,
        excluded.addresses, excluded.discovery_sources, excluded.type_id, excluded.risk_level_id, excluded.revision,
        excluded.merged_into, excluded.deleted_at, excluded.deleted_by, excluded.deleted_reason, now(),
        CASE WHEN excluded.deleted_at IS NULL THEN now() ELSE devices.last_seen_time END)`);
}

/** Every device has these, so they lead to none. */
function isRoutable(address: string): boolean {
  return !/^(127\.0\.0\.1$|0\.|169\.254\.|::1?$|fe80:)/.test(address);
}

import { isDeepStrictEqual } from "node:util";
import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import type { OutputOf } from "../../shared/contracts/action.ts";
import { deviceKey, hostOf, normalAddress } from "../../shared/contracts/addresses.ts";
import type { CheckSpec } from "../../shared/contracts/checks.ts";
import { deviceFacts, type DeviceFacts, type listDeviceChanges } from "../../shared/contracts/devices.ts";
import { aimOf } from "../../shared/contracts/probes.ts";
import type { Transaction } from "../../shared/postgres/database.ts";

// A check belongs to the device that has its target's address. The scheduler keeps a copy of the devices, so
// that saving a check needs no other service.

function targetOf(spec: CheckSpec): string | undefined {
  if (spec.type === "dns") return spec.server;
  if (spec.type !== "http" && spec.type !== "plugin") return spec.host;
  const aim = spec.type === "http" ? spec.url : aimOf(spec);
  if (!aim?.includes("://")) return aim;
  const url = URL.parse(aim);
  return url ? hostOf(url) : undefined;
}

/** Undefined for a target that is a name: only an agent can tell what that resolves to. */
export function deviceKeyOf(spec: CheckSpec): string | undefined {
  const address = spec.devices === undefined ? normalAddress(targetOf(spec) ?? "") : undefined;
  return address && deviceKey(spec.partition, address);
}

/** A check and its device that are written at the same time would each miss the other. */
function linksLock(tenant: string): Sql {
  return sql`hashtextextended(${`${tenant}/device links`}, 0)`;
}

/** The uid for each of these keys that a device has. The copy stays as it is until `tx` ends. */
export async function devicesAt(
  tx: Transaction,
  tenant: string,
  keys: readonly string[],
): Promise<Map<string, string>> {
  if (keys.length === 0) return new Map();
  await tx.run(sql`SELECT pg_advisory_xact_lock_shared(${linksLock(tenant)})`);
  const sought = [...new Set(keys)];
  const rows = await tx.rows(
    deviceFacts.pick({ key: true, uid: true }),
    // A device's own address comes last, and so wins.
    sql`
      SELECT unnest(aliases) AS key, uid FROM check_devices WHERE aliases <> '{}' AND aliases && ${sought}::text[]
      UNION ALL SELECT key, uid FROM check_devices WHERE key = ANY(${sought})`,
  );
  return new Map(rows.map(({ key, uid }) => [key, uid]));
}

export function copiedDevices(tx: Transaction, uids: readonly string[]): Promise<DeviceFacts[]> {
  return tx.rows(deviceFacts, sql`SELECT * FROM check_devices WHERE uid = ANY(${uids}) ORDER BY key`);
}

/**
 * Brings the copy from the revision `after` to the last of `changes`, and links checks anew.
 * False if checks are being saved, which it does not wait for, or if another node has got there first.
 */
export async function copyDevices(
  tx: Transaction,
  tenant: string,
  after: number,
  changes: OutputOf<typeof listDeviceChanges>,
): Promise<boolean> {
  const [locked] = await tx.column(z.boolean(), sql`SELECT pg_try_advisory_xact_lock(${linksLock(tenant)})`);
  if (!locked) return false;
  const advanced = await tx.run(sql`
    INSERT INTO check_device_positions AS stored VALUES (${tenant}, ${changes.at(-1)?.revision ?? after})
    ON CONFLICT (tenant) DO UPDATE SET revision = excluded.revision WHERE stored.revision = ${after}`);
  if (advanced === 0) return false;

  const before = await tx.rows(
    deviceFacts.extend({ aliases: z.array(z.string()) }),
    sql`DELETE FROM check_devices WHERE uid = ANY(${changes.map(({ uid }) => uid)}) RETURNING *`,
  );
  const live = changes.filter(({ deleted }) => !deleted);
  await tx.run(sql`
    INSERT INTO check_devices (tenant, uid, key, partition, ip, hostname, tags, aliases, linked)
    SELECT ${tenant}, * FROM jsonb_to_recordset(${JSON.stringify(live)})
      AS given (uid text, key text, partition text, ip text, hostname text, tags jsonb, aliases text[], linked text[])`);

  const tagsOf = new Map(live.map(({ uid, tags }) => [uid, tags]));
  const retagged = before.filter(
    ({ uid, tags }) => tagsOf.has(uid) && !isDeepStrictEqual(tags, tagsOf.get(uid)),
  );
  if (retagged.length > 0) {
    await tx.run(
      sql`UPDATE checks SET rev = rev + 1 WHERE device_uid = ANY(${retagged.map(({ uid }) => uid)})`,
    );
  }
  const owner = sql`coalesce(
    (SELECT uid FROM check_devices WHERE key = device_key LIMIT 1),
    (SELECT min(uid) FROM check_devices WHERE aliases <> '{}' AND aliases @> ARRAY[device_key COLLATE "default"]))`;
  await tx.run(sql`
    UPDATE checks SET device_uid = ${owner}, rev = rev + 1
    WHERE device_key = ANY(${[...before, ...live].flatMap(({ key, aliases }) => [key, ...aliases])}) AND device_uid IS DISTINCT FROM ${owner}`);
  return true;
}

import sql from "sql-template-tag";
import { z } from "zod";
import { deviceKey } from "../../../shared/contracts/addresses.ts";
import type { DeviceReport } from "../../../shared/contracts/device-reports.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { LIVE, readDevices, type DeviceRow } from "../device-rows.ts";
import { marksOf, valuesOf } from "../identity/marks.ts";
import { readReports, type StoredReport } from "./rows.ts";

/** All that the placing of some reports can touch. */
export type Surroundings = Readonly<{
  /** The live ones first, and then the oldest. */
  devices: readonly DeviceRow[];
  /** Those of any integration about these devices. */
  reports: readonly StoredReport[];
}>;

/** `earlier` has the uids of the devices that the reports were of before. */
export async function readSurroundings(
  tx: Transaction,
  partition: string,
  reports: readonly DeviceReport[],
  earlier: readonly string[],
): Promise<Surroundings> {
  const own = reports.flatMap(({ ip }) => ip ?? []);
  const keys = [...own, ...reports.flatMap(({ addresses }) => addresses)].map((ip) =>
    deviceKey(partition, ip),
  );
  const marks = reports.flatMap(({ ip, fields }) => (ip === undefined ? valuesOf(marksOf(fields)) : []));
  // Apart, so that each can use its own index.
  const uids = await tx.column(
    z.string(),
    sql`
      SELECT uid FROM devices WHERE key = ANY(${keys})
      UNION SELECT uid FROM devices
        WHERE addresses <> '{}' AND system IS NOT NULL AND addresses && ${own} AND partition = ${partition} AND ${LIVE}
      UNION SELECT min(device_uid) FROM device_identifiers JOIN devices ON uid = device_uid
        WHERE value = ANY(${marks}) AND live_partition = ${partition} GROUP BY value HAVING count(DISTINCT uid) = 1`,
  );
  const all = [...uids, ...earlier];
  if (all.length === 0) return { devices: [], reports: [] };
  return {
    devices: await readDevices(tx, sql`uid = ANY(${all})`),
    reports: await readReports(tx, sql`device_uid = ANY(${all})`),
  };
}

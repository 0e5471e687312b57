import sql, { type Sql } from "sql-template-tag";
import { z } from "zod";
import { addressClaim } from "../../../shared/contracts/device-reports.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";

const storedReport = z.object({
  integration: z.number(),
  id: z.string(),
  source: z.string(),
  device_uid: z.string(),
  ip: z.string().nullable(),
  addresses: z.array(z.string()),
  fields: z.record(z.string(), z.unknown()),
  claim: addressClaim.nullable(),
});
export type StoredReport = z.output<typeof storedReport>;

/** The oldest integration's come last, and so win. */
export function readReports(tx: Transaction, where: Sql): Promise<StoredReport[]> {
  return tx.rows(
    storedReport,
    sql`SELECT * FROM device_reports WHERE ${where} ORDER BY integration DESC, id`,
  );
}

export async function saveReports(
  tx: Transaction,
  tenant: string,
  reports: readonly StoredReport[],
): Promise<void> {
  if (reports.length === 0) return;
  await tx.run(sql`
    INSERT INTO device_reports (tenant, integration, id, source, device_uid, ip, addresses, fields, claim)
    SELECT ${tenant}, * FROM jsonb_to_recordset(${JSON.stringify(reports)}) AS given (
      integration bigint, id text, source text, device_uid text, ip text, addresses text[], fields jsonb,
      claim jsonb)`);
}

export async function deleteReports(
  tx: Transaction,
  integration: number,
  ids: readonly string[],
): Promise<void> {
  if (ids.length > 0)
    await tx.run(sql`DELETE FROM device_reports WHERE integration = ${integration} AND id = ANY(${ids})`);
}

/**
 * The uid of the device for each of these hosts whose address just one live device of the partition is reported to have.
 * A mere claim does not count for a host that answers with another MAC.
 */
export async function reportedOwners(
  tx: Transaction,
  partition: string,
  hosts: readonly Readonly<{ ip: string; mac?: string | undefined }>[],
): Promise<[address: string, uid: string][]> {
  const macs = JSON.stringify(Object.fromEntries(hosts.map(({ ip, mac }) => [ip, mac])));
  const rows = await tx.rows(
    z.object({ address: z.string(), uid: z.string() }),
    sql`
      SELECT address, min(uid) AS uid
      FROM device_reports AS report JOIN devices ON uid = device_uid, unnest(report.addresses) AS address
      WHERE report.addresses <> '{}' AND address = ANY(${hosts.map(({ ip }) => ip)}) AND live_partition = ${partition}
        AND (claim -> 'addresses' ? address AND NOT claim -> 'macs' ? (${macs}::jsonb ->> address)) IS NOT true
      GROUP BY address HAVING count(DISTINCT uid) = 1`,
  );
  return rows.map(({ address, uid }) => [address, uid]);
}

import sql from "sql-template-tag";
import type { z } from "zod";
import type { withdrawReports } from "../../../shared/contracts/device-reports.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { deletion, HOLDS_ADDRESS, readDevices, type DeviceRow } from "../device-rows.ts";
import { lockDevices } from "../revisions.ts";
import { remembering, saveChanges, type DeviceChange } from "./changes.ts";
import { deleteReports, readReports, type StoredReport } from "./rows.ts";

type Withdrawal = z.output<typeof withdrawReports.input>;

const keptUid = ({ uid, merged_into }: DeviceRow): string => merged_into ?? uid;

/** `rows` are one device and all that was merged into it, and `gone` is every report of them. */
function orphaned(
  rows: readonly DeviceRow[],
  gone: readonly StoredReport[],
  isDeleted: boolean,
): DeviceChange[] {
  const why = `it has gone from ${gone[0]?.source ?? ""}`;
  return rows.map((row) => {
    const remembered = row.merged_into === null ? gone : [];
    const device = remembered
      .toSorted((a, b) => Number(a.device_uid === row.uid) - Number(b.device_uid === row.uid))
      .reduce((each, report) => ({ ...each, observed: remembering(each, report) }), row);
    return isDeleted
      ? { device: { ...device, ...deletion(null, why) }, state: "deleted", why }
      : { device, state: "updated" };
  });
}

/** Takes reports away, and returns how many devices were deleted with them. */
export async function withdraw(tx: Transaction, input: Withdrawal): Promise<number> {
  const { tenant, integration, ids } = input;
  await lockDevices(tx, tenant);
  const gone = await readReports(tx, sql`integration = ${integration} AND id = ANY(${ids})`);
  const source = gone[0]?.source ?? "";
  const touched = await readDevices(
    tx,
    sql`uid = ANY(${gone.map(({ device_uid }) => device_uid)}) AND ${HOLDS_ADDRESS}`,
  );
  const kept = touched.map(keptUid);
  const related = await readDevices(tx, sql`uid = ANY(${kept}) OR merged_into = ANY(${kept})`);
  await deleteReports(tx, integration, ids);
  const left = await readReports(tx, sql`device_uid = ANY(${related.map(({ uid }) => uid)})`);
  const stillReported = new Set(left.map(({ device_uid }) => device_uid));
  const goneOf = Map.groupBy(gone, ({ device_uid }) => device_uid);

  const changes: DeviceChange[] = [];
  let orphans = 0;
  for (const rows of Map.groupBy(related, keptUid).values()) {
    const isKnown = rows.some(
      ({ uid, discovery_sources }) =>
        stillReported.has(uid) || discovery_sources.some((each) => each !== source),
    );
    if (isKnown) {
      for (const device of rows) if (goneOf.has(device.uid)) changes.push({ device, state: "updated" });
    } else {
      const reports = rows.flatMap(({ uid }) => goneOf.get(uid) ?? []);
      changes.push(...orphaned(rows, reports, input.delete));
      orphans += 1;
    }
  }
  await saveChanges(tx, tenant, source, changes);
  return input.delete ? orphans : 0;
}

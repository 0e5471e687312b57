import sql from "sql-template-tag";
import { omit } from "../../../shared/collections.ts";
import { recordEvents } from "../../../shared/events/outbox.ts";
import { changedFields } from "../../../shared/kinds/store.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { deviceEvent, type DeviceState } from "../device-events.ts";
import { overlay, readDevices, storeDevices, type DeviceRow } from "../device-rows.ts";
import { saveIdentifiers } from "../identity/identifiers.ts";
import { mergeDuplicates } from "../identity/merges.ts";
import { forgetNetwork, noticeDevices } from "../network/device-changes.ts";
import type { StoredReport } from "./rows.ts";

export type DeviceChange = Readonly<{ device: DeviceRow; state: DeviceState; why?: string }>;

export function holdsAddress({ deleted_at, merged_into }: DeviceRow): boolean {
  return deleted_at === null || merged_into !== null;
}

/** A device that loses its only source keeps what it is called and made of, but not the tags that select it. */
export function remembering(device: DeviceRow, { fields }: StoredReport): DeviceRow["observed"] {
  return overlay(device.observed, omit(fields, ["tags", "metadata"]));
}

/** Stores devices whose reports have changed, and all that follows from it. */
export async function saveChanges(
  tx: Transaction,
  tenant: string,
  source: string,
  changes: readonly DeviceChange[],
): Promise<void> {
  if (changes.length === 0) return;
  const rows = changes.map(({ device }) => device);
  const [uids, keptUids] = [rows.map(({ uid }) => uid), rows.flatMap(({ merged_into }) => merged_into ?? [])];
  const kept =
    keptUids.length > 0 ? await readDevices(tx, sql`uid = ANY(${keptUids}) AND uid <> ALL(${uids})`) : [];
  const before = rows.map(({ spec }) => spec);
  await storeDevices(tx, tenant, [...rows, ...kept]);

  const events = changes.flatMap(({ device, state, why }, index) => {
    const fields = changedFields(device.spec, before[index] ?? {});
    if (state === "updated" && fields.length === 0) return [];
    return {
      ...deviceEvent(tenant, device, state, why),
      details: { source, ...(state === "updated" && { fields }) },
    };
  });
  await recordEvents(tx, events);
  await forgetNetwork(
    tx,
    tenant,
    changes.flatMap(({ device, state }) => (state === "deleted" ? device.uid : [])),
  );
  const live = [...rows, ...kept].filter(({ deleted_at }) => deleted_at === null);
  await saveIdentifiers(tx, tenant, live);
  await noticeDevices(tx, tenant, await mergeDuplicates(tx, tenant, live));
}

import { isDeepStrictEqual } from "node:util";
import sql from "sql-template-tag";
import { z } from "zod";
import { fenced, type FencedDatabase } from "../../../shared/cluster/fence.ts";
import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import { chunks, omit } from "../../../shared/collections.ts";
import {
  listReportIds,
  MAX_OTHER_ADDRESSES,
  takeReports,
  withdrawReports,
  type DeviceReport,
  type ReportOutcome,
} from "../../../shared/contracts/device-reports.ts";
import type { Fence } from "../../../shared/contracts/fence.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { enforceQuotas } from "../../../shared/quotas/enforce.ts";
import { HOLDS_ADDRESS, overlay } from "../device-rows.ts";
import { lockDevices } from "../revisions.ts";
import { Room } from "../room.ts";
import { saveChanges } from "./changes.ts";
import { Placer, type Report } from "./placer.ts";
import { deleteReports, readReports, saveReports, type StoredReport } from "./rows.ts";
import { readSurroundings } from "./surroundings.ts";
import { withdraw } from "./withdraw.ts";

type Taken = z.output<typeof takeReports.input>;

/** The tenant's other writers of devices wait meanwhile. */
const PLACED_AT_ONCE = 500;

async function earlierReports(
  tx: Transaction,
  integration: number,
  reports: readonly DeviceReport[],
): Promise<Map<string, StoredReport>> {
  const ids = reports.map(({ id }) => id);
  const stored = await readReports(tx, sql`integration = ${integration} AND id = ANY(${ids})`);
  return new Map(stored.map((report) => [report.id, report]));
}

function reportOf(
  { integration, source }: Taken,
  given: DeviceReport,
  before: StoredReport | undefined,
): Report {
  const { id, ip = null, addresses, fields, claim = null, is_partial } = given;
  if (!is_partial || !before) return { integration, id, source, ip, addresses, fields, claim };
  const all = [...new Set([...addresses, ...before.addresses])].filter((each) => each !== ip);
  return {
    integration,
    id,
    source,
    ip: ip ?? before.ip,
    addresses: all.sort().slice(0, MAX_OTHER_ADDRESSES),
    fields: overlay(before.fields, fields),
    claim: claim ?? before.claim,
  };
}

/** For each of these rows that still holds its address in the partition, the uid of the device that it is. */
async function presentUids(
  tx: Transaction,
  partition: string,
  uids: readonly string[],
): Promise<Map<string, string>> {
  const rows = await tx.rows(
    z.object({ uid: z.string(), present: z.string() }),
    sql`
      SELECT uid, coalesce(merged_into, uid) AS present FROM devices
      WHERE uid = ANY(${uids}) AND ${HOLDS_ADDRESS} AND partition = ${partition}`,
  );
  return new Map(rows.map(({ uid, present }) => [uid, present]));
}

/** Most of most runs. It takes no lock and writes nothing. */
async function findUnchanged(tx: Transaction, input: Taken): Promise<ReportOutcome[]> {
  const earlier = await earlierReports(tx, input.integration, input.reports);
  const same = input.reports.flatMap((given) => {
    const before = earlier.get(given.id);
    return before && isDeepStrictEqual(reportOf(input, given, before), omit(before, ["device_uid"]))
      ? before
      : [];
  });
  const present = await presentUids(
    tx,
    input.partition,
    same.map(({ device_uid }) => device_uid),
  );
  return same.flatMap(({ id, device_uid }) => {
    const uid = present.get(device_uid);
    return uid === undefined ? [] : { id, outcome: "unchanged", uid };
  });
}

async function place(
  tx: Transaction,
  input: Taken,
  reports: readonly DeviceReport[],
): Promise<ReportOutcome[]> {
  const { tenant, partition, integration, source } = input;
  await lockDevices(tx, tenant);
  const room = new Room();
  await room.look(tx, tenant);
  const earlier = await earlierReports(tx, integration, reports);
  const earlierUids = [...earlier.values()].map(({ device_uid }) => device_uid);
  const placer = new Placer(
    { integration, partition, mayAdd: () => room.take() },
    await readSurroundings(tx, partition, reports, earlierUids),
  );
  const outcomes = reports.map((given) => placer.place(reportOf(input, given, earlier.get(given.id))));

  await deleteReports(tx, integration, [...placer.reports.keys()]);
  await saveReports(
    tx,
    tenant,
    [...placer.reports.values()].filter((report) => report !== undefined),
  );
  await saveChanges(tx, tenant, source, placer.changes);
  await enforceQuotas(tx, tenant, { devices: room.taken });
  const present = await presentUids(
    tx,
    partition,
    outcomes.flatMap(({ uid }) => uid ?? []),
  );
  return outcomes.map((each) => ({
    ...each,
    uid: present.get(each.uid ?? "") ?? null,
    ...(each.outcome === "over_quota" && { note: room.shortage ?? undefined }),
  }));
}

export function reportHandlers({ db, notify }: ServiceContext): Handler[] {
  const under = (lease: Fence | undefined): FencedDatabase => (lease ? fenced(db, lease) : db);
  return [
    handle(takeReports, async (input) => {
      const { tenant, lease } = input;
      const outcomes = await db.inTenant(tenant, (tx) => findUnchanged(tx, input));
      const settled = new Set(outcomes.map(({ id }) => id));
      for (const reports of chunks(
        input.reports.filter(({ id }) => !settled.has(id)),
        PLACED_AT_ONCE,
      )) {
        const placed = await under(lease).inTenant(tenant, (tx) => place(tx, input, reports));
        outcomes.push(...placed);
        if (placed.some(({ uid }) => uid !== null)) notify(tenant, ["devices", "topology"]);
      }
      return outcomes;
    }),
    handle(listReportIds, ({ tenant, integration }) =>
      db.inTenant(tenant, (tx) =>
        tx.column(z.string(), sql`SELECT id FROM device_reports WHERE integration = ${integration}`),
      ),
    ),
    handle(withdrawReports, async (input) => {
      const deleted = await under(input.lease).inTenant(input.tenant, (tx) => withdraw(tx, input));
      notify(input.tenant, ["devices", "topology"]);
      return { deleted };
    }),
  ];
}

import sql, { raw } from "sql-template-tag";
import { z } from "zod";
import { chunks } from "../../../shared/collections.ts";
import type { Facts } from "../../../shared/contracts/report-facts.ts";
import { POLLED_INTERFACES } from "../catalogue/interfaces.ts";
import type { Stored } from "./batches.ts";
import { tableOf, type Gathering } from "./gathering.ts";
import { ratesOf, roughMeans, type Port } from "./interface-rates.ts";
import { allSelected, devicesOf } from "./selection.ts";

const MAX_ROWS = 1000;
const AT_ONCE = { devices: 200, ports: 100 };
const HOT_PERCENT = 80;

const device = z.object({ uid: z.string(), device: z.string(), partition: z.string() });
const described = z.object({
  device_uid: z.string(),
  interface_uid: z.string(),
  description: z.string().nullable(),
  speed_bps: z.number().nullable(),
});

type Load = Readonly<{ bps: number | null; speed_bps: number | null }>;
type Candidate = Port & Load & Readonly<{ device: string; partition: string; description: string | null }>;

function keyOf({ device_uid, interface_uid }: Port): string {
  return `${device_uid}/${interface_uid}`;
}

function percentOf({ bps, speed_bps }: Load): number | null {
  return bps === null || !speed_bps ? null : (100 * bps) / speed_bps;
}

/** By their share of their speed. Those that have no speed follow, by their traffic. */
function busiestFirst(a: Load, b: Load): number {
  return (percentOf(b) ?? -1) - (percentOf(a) ?? -1) || (b.bps ?? 0) - (a.bps ?? 0);
}

/** A percentile needs every poll, which for half a million interfaces would take hours. So their means choose. */
async function shortlist(
  gathering: Gathering,
  stored: Stored,
): Promise<{ busiest: Candidate[]; total: number }> {
  const devices = await allSelected(
    gathering,
    "devices",
    device,
    sql`SELECT uid, coalesce(hostname, key) AS device, partition ${devicesOf(gathering.request)} ORDER BY uid`,
  );
  let [busiest, total]: [Candidate[], number] = [[], 0];
  for (const some of chunks(devices, AT_ONCE.devices)) {
    const byUid = new Map(some.map(({ uid, ...names }) => [uid, names]));
    const uids = [...byUid.keys()];
    const means = await roughMeans(gathering, uids, stored);
    if (means.length === 0) continue;
    const descriptions = await gathering.rows(
      "postgres",
      described,
      sql`
        SELECT device_uid, interface_uid, if_alias AS description, nullif(speed, 0)::bigint AS speed_bps
        FROM ${raw(POLLED_INTERFACES)} WHERE device_uid = ANY(${uids})`,
    );
    const byKey = new Map(descriptions.map((each) => [keyOf(each), each]));
    const candidates = means.flatMap((mean) => {
      const names = byUid.get(mean.device_uid);
      return names
        ? { description: null, speed_bps: null, ...byKey.get(keyOf(mean)), ...mean, ...names }
        : [];
    });
    total += candidates.length;
    busiest = [...busiest, ...candidates].sort(busiestFirst).slice(0, MAX_ROWS);
  }
  return { busiest, total };
}

export async function gatherInterfaces(gathering: Gathering): Promise<Facts> {
  const stored = {
    rawSince: await gathering.keptSince("interface_samples", "resultRetention"),
    pending: await gathering.pendingHours(),
  };
  const { busiest, total } = await shortlist(gathering, stored);

  const rows = [];
  // Neighbours in the table's order share what is read from disk.
  const inOrder = busiest.toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  for (const some of chunks(inOrder, AT_ONCE.ports)) {
    const rates = new Map((await ratesOf(gathering, some, stored)).map((each) => [keyOf(each), each]));
    for (const candidate of some) {
      const found = rates.get(keyOf(candidate));
      if (!found) continue;
      const load = { ...candidate, bps: Math.max(found.in_p95_bps ?? 0, found.out_p95_bps ?? 0) };
      rows.push({ ...load, ...found, interface: found.interface_uid, p95_percent: percentOf(load) });
    }
  }
  rows.sort(busiestFirst);

  const since = new Date(stored.rawSince).toISOString().slice(0, 10);
  return {
    figures: {
      interfaces: total,
      highest_p95_percent: rows[0]?.p95_percent ?? null,
      above_80_percent: rows.filter(({ p95_percent }) => (p95_percent ?? 0) > HOT_PERCENT).length,
    },
    series: [],
    tables: [
      tableOf(
        "interfaces",
        [
          "device",
          "interface",
          "description",
          "partition",
          "speed_bps",
          "p95_percent",
          "in_p95_bps",
          "out_p95_bps",
          "in_mean_bps",
          "out_mean_bps",
          "in_peak_bps",
          "out_peak_bps",
        ],
        rows,
      ),
    ],
    notes: [
      ...gathering.pastRetention("rollupRetention", "hourly means of interfaces"),
      ...(rows.some(({ hourly_means }) => hourly_means > 0)
        ? [
            `Rounded to whole hours before ${since} (UTC), as single polls are no longer kept. Hourly means hide short bursts from the 95th percentile.`,
          ]
        : []),
      ...(total > MAX_ROWS
        ? [`Percentiles are of the ${MAX_ROWS.toLocaleString("en")} interfaces with the highest mean load.`]
        : []),
    ],
  };
}

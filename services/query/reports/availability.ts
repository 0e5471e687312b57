import sql from "sql-template-tag";
import { z } from "zod";
import { getOrAdd } from "../../../shared/collections.ts";
import type { Facts } from "../../../shared/contracts/report-facts.ts";
import { uptimePercent } from "../../../shared/uptime.ts";
import { batchesOf } from "./batches.ts";
import { countSlots, type Counted } from "./count-slots.ts";
import { tableOf, type Gathering } from "./gathering.ts";
import { maintenanceOf } from "./maintenance.ts";
import { allSelected, checksOf } from "./selection.ts";

const check = z.object({
  name: z.string(),
  type: z.string(),
  target: z.string(),
  partition: z.string(),
  device_uid: z.string().nullable(),
  device: z.string().nullable(),
  tags: z.custom<Record<string, string> | null>(),
});

const COUNTS = ["ok", "warning", "critical", "unknown", "maintenance"] as const;
type Counts = Record<(typeof COUNTS)[number], number>;

function noSlots(): Counts {
  return { ok: 0, warning: 0, critical: 0, unknown: 0, maintenance: 0 };
}

function add(counts: Counts | undefined, counted: Counted): void {
  if (counts) for (const name of COUNTS) counts[name] += counted[`${name}_slots`];
}

/** Those that cannot be judged come after any that failed, and before those that never did. */
function rankOf(percent: number | null): number {
  return percent ?? 100 - 1e-12;
}

export async function gatherAvailability(gathering: Gathering): Promise<Facts> {
  const { request } = gathering;
  const checks = await allSelected(
    gathering,
    "checks",
    check,
    sql`SELECT name, type, target, partition, device_uid, device, tags ${checksOf(request)} ORDER BY name`,
  );
  const maintenance = await maintenanceOf(gathering, checks);
  const stored = {
    rawSince: await gathering.keptSince("results", "resultRetention"),
    pending: await gathering.pendingHours(),
  };

  const [total, byCheck, byStep] = [noSlots(), new Map<string, Counts>(), request.steps.map(noSlots)];
  let isRounded = false;
  for (const batch of batchesOf(maintenance.timelines, request)) {
    for (const counted of await countSlots(gathering, batch, stored)) {
      isRounded ||= counted.rounded_hours > 0;
      if (counted.step > 0) for (const counts of [total, byStep[counted.step - 1]]) add(counts, counted);
      else add(getOrAdd(byCheck, counted.name, noSlots), counted);
    }
  }

  const rows = checks
    .flatMap(({ name, type, target, partition, device }) => {
      const counts = byCheck.get(name);
      if (!counts || COUNTS.every((each) => counts[each] === 0)) return [];
      return {
        check: name,
        type,
        target,
        partition,
        device,
        availability_percent: uptimePercent(counts),
        ...counts,
      };
    })
    .sort((a, b) => rankOf(a.availability_percent) - rankOf(b.availability_percent));
  const since = new Date(stored.rawSince).toISOString().slice(0, 10);
  return {
    figures: {
      availability_percent: uptimePercent(total),
      checks: rows.length,
      checks_with_downtime: rows.filter(({ critical }) => critical > 0).length,
      ...total,
    },
    series: byStep.map(uptimePercent),
    tables: [
      tableOf(
        "availability",
        ["check", "type", "target", "partition", "device", "availability_percent", ...COUNTS],
        rows,
      ),
      maintenance.table,
    ],
    notes: [
      ...gathering.pastRetention("rollupRetention", "hourly counts of results"),
      ...(isRounded
        ? [
            `Rounded to whole hours before ${since} (UTC), as single results are no longer kept: an hour that maintenance touches is left out whole, and an hour belongs to the period that it starts in.`,
          ]
        : []),
      ...maintenance.notes,
    ],
  };
}

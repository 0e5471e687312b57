import { LRUCache } from "lru-cache";
import sql from "sql-template-tag";
import { z } from "zod";
import { routeFor, subjectOf, type Job, type Queue, type Route } from "../../shared/bus/jobs.ts";
import { DEFAULT_INTERVAL, storedCheck, timeoutMsOf } from "../../shared/contracts/checks.ts";
import { durationMs } from "../../shared/contracts/duration.ts";
import { capabilityFor, credentialNamesOf, probe } from "../../shared/contracts/probes.ts";
import { scheduleOf, windowMsOf, type Schedule } from "../../shared/schedule/schedule.ts";
import type { PollPace } from "./poll-pace.ts";

/** A check as the scheduler holds it in memory. */
export type Entry = Readonly<{
  id: number;
  rev: number;
  deviceUid: string | undefined;
  name: string;
  type: string;
  schedule: Schedule;
  windowMs: number;
  activeSince: number;
  /** The same object for all entries of a queue, as a rule, so that jobs can be grouped by it. */
  queue: Queue;
  /** Its job as JSON, without the slot: serialised once and not on every run. */
  jobJson: string;
  /** Set for the poll of a device. */
  pace: PollPace | undefined;
}>;

/** The checks that have slots. One with a selection only stands for others. */
export const RUNS = sql`NOT paused AND selection IS NULL`;

export const ENTRY_COLUMNS = sql`
  id, rev, device_uid, tenant, spec, floor(extract(epoch FROM active_since) * 1000)::bigint AS active_since,
  CASE WHEN type = 'snmp_device' THEN (
    SELECT (extract(epoch FROM since) * 1000)::bigint FROM check_states WHERE check_id = id AND status = 'CRITICAL'
  ) END AS down_since`;
export const entryRow = z.object({
  id: z.number(),
  rev: z.number(),
  device_uid: z.string().nullable(),
  tenant: z.string(),
  spec: storedCheck,
  active_since: z.number(),
  down_since: z.number().nullable(),
});

const queues = new LRUCache<string, Queue>({ max: 100_000 });

function shared(queue: Queue): Queue {
  const subject = subjectOf(queue);
  if (!queues.has(subject)) queues.set(subject, queue);
  return queues.get(subject) ?? queue;
}

function paceOf({ id, spec, active_since, down_since }: z.output<typeof entryRow>): PollPace | undefined {
  if (spec.type !== "snmp_device") return undefined;
  return {
    id,
    intervalMs: durationMs(spec.interval ?? DEFAULT_INTERVAL),
    tablesMs: durationMs(spec.tables_interval),
    activeSince: active_since,
    downSince: down_since ?? undefined,
  };
}

/** `route` replaces the one that the check usually takes. */
export function entryOf(row: z.output<typeof entryRow>, route?: Route): Entry {
  const { id, rev, tenant, spec, active_since } = row;
  const deviceUid = row.device_uid ?? undefined;
  const { name, type, partition, agent } = spec;
  const schedule = scheduleOf(id, spec);
  const windowMs = windowMsOf(schedule);
  const pace = paceOf(row);
  const job: Omit<Job, "slot"> = {
    check_id: id,
    rev,
    device_uid: deviceUid,
    check: name,
    type,
    window_ms: windowMs,
    interval_ms: pace?.intervalMs,
    timeout_ms: timeoutMsOf(spec),
    probe: probe.parse(spec),
    ...credentialNamesOf(spec),
  };
  const queue = shared({
    tenant,
    partition,
    route: route ?? routeFor({ agent, capability: capabilityFor(type) }),
  });
  return {
    id,
    rev,
    deviceUid,
    name,
    type,
    schedule,
    windowMs,
    activeSince: active_since,
    queue,
    jobJson: JSON.stringify(job),
    pace,
  };
}

import { LRUCache } from "lru-cache";
import sql from "sql-template-tag";
import { z } from "zod";
import { routeFor, subjectOf, type Job, type Queue } from "../../shared/bus/jobs.ts";
import { checkSpec, timeoutMsOf } from "../../shared/contracts/checks.ts";
import { capabilityFor, probe } from "../../shared/contracts/probes.ts";
import { scheduleOf, windowMsOf, type Schedule } from "./schedule.ts";

/** A check as the scheduler holds it in memory. */
export type Entry = Readonly<{
  id: number;
  name: string;
  type: string;
  schedule: Schedule;
  windowMs: number;
  activeSince: number;
  /** The same object for all entries of a queue, as a rule, so that jobs can be grouped by it. */
  queue: Queue;
  /** Its job as JSON, without the slot: serialised once and not on every run. */
  jobJson: string;
}>;

export const ENTRY_COLUMNS = sql`id, tenant, spec, floor(extract(epoch FROM active_since) * 1000)::bigint AS active_since`;
export const entryRow = z.object({
  id: z.number(),
  tenant: z.string(),
  spec: checkSpec,
  active_since: z.number(),
});

const queues = new LRUCache<string, Queue>({ max: 100_000 });

function shared(queue: Queue): Queue {
  const subject = subjectOf(queue);
  if (!queues.has(subject)) queues.set(subject, queue);
  return queues.get(subject) ?? queue;
}

export function entryOf({ id, tenant, spec, active_since }: z.output<typeof entryRow>): Entry {
  const { name, type, partition, agent } = spec;
  const schedule = scheduleOf(id, spec);
  const windowMs = windowMsOf(schedule);
  const job: Omit<Job, "slot"> = {
    check_id: id,
    check: name,
    type,
    window_ms: windowMs,
    timeout_ms: timeoutMsOf(spec),
    probe: probe.parse(spec),
    credential: spec.type === "http" ? spec.credential : undefined,
  };
  const queue = shared({ tenant, partition, route: routeFor({ agent, capability: capabilityFor(type) }) });
  return {
    id,
    name,
    type,
    schedule,
    windowMs,
    activeSince: active_since,
    queue,
    jobJson: JSON.stringify(job),
  };
}

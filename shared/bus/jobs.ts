import { AckPolicy, nanos, type Consumer } from "nats";
import { z } from "zod";
import { credentialNames, type Capability } from "../contracts/probes.ts";
import { trigger } from "../contracts/results.ts";
import type { Bus } from "./bus.ts";
import { JOBS } from "./streams.ts";

const job = z.object({
  check_id: z.int(),
  /** The revision of the check, and its device if it has one. Results carry both on. */
  rev: z.int().optional(),
  device_uid: z.string().optional(),
  check: z.string(),
  type: z.string(),
  slot: z.int(),
  /** How long after its slot it may still start. */
  window_ms: z.number(),
  timeout_ms: z.number(),
  /** Passed on to the agent, which validates it. */
  probe: z.unknown(),
  /** Set in the slots in which a device's slow tables are due. */
  full: z.literal(true).optional(),
  /** Of the poll of a device. */
  interval_ms: z.number().optional(),
  ...credentialNames.shape,
});
export type Job = z.output<typeof job>;

export const jobsMessage = z.object({
  tenant: z.string(),
  partition: z.string(),
  trigger,
  items: z.array(job),
});
export type JobsMessage = z.output<typeof jobsMessage>;

/** Which of a partition's agents may take a job. Each route has a subject and a durable consumer. */
export type Route = "any" | `needs-${string}` | `agent-${string}`;

export function routeFor(
  needs: Readonly<{ agent?: string | undefined; capability?: Capability | undefined }>,
): Route {
  if (needs.agent !== undefined) return `agent-${needs.agent}`;
  return needs.capability === undefined ? "any" : `needs-${needs.capability}`;
}

export function routesServedBy(agent: string, capabilities: readonly string[]): Route[] {
  return ["any", `agent-${agent}`, ...capabilities.map((capability): Route => `needs-${capability}`)];
}

export type Queue = Readonly<{ tenant: string; partition: string; route: Route }>;

export function subjectOf({ tenant, partition, route }: Queue): string {
  return `jobs.${tenant}.${partition}.${route}`;
}

export function queueOf(subject: string): Queue {
  const [, tenant = "", partition = "", route = ""] = subject.split(".");
  return { tenant, partition, route: route as Route };
}

/** Short, so that a dead poller's jobs are soon dealt again. A live one extends it. */
export const JOB_ACK_WAIT_MS = 3000;

export function tenantOfJobsConsumer(name: string): string {
  return name.split("~")[0] ?? "";
}

export async function jobsConsumer(bus: Bus, queue: Queue): Promise<Consumer> {
  return bus.consumer(JOBS.name, "poller", {
    durable_name: [queue.tenant, queue.partition, queue.route].join("~"),
    filter_subject: subjectOf(queue),
    ack_policy: AckPolicy.Explicit,
    ack_wait: nanos(JOB_ACK_WAIT_MS),
    max_ack_pending: 10_000,
    max_waiting: 10_000,
    // Those of deleted agents and partitions go by themselves.
    inactive_threshold: nanos(3_600_000),
  });
}

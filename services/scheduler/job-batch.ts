import { ROOT_CONTEXT, context } from "@opentelemetry/api";
import type { Bus } from "../../shared/bus/bus.ts";
import { subjectOf, type Queue } from "../../shared/bus/jobs.ts";
import { JOBS } from "../../shared/bus/streams.ts";
import { getOrAdd } from "../../shared/collections.ts";
import type { Trigger } from "../../shared/contracts/results.ts";
import { inSpan } from "../../shared/tracing.ts";
import type { Entry } from "./entry.ts";

/** Jobs on their way to the stream, in one message for each queue. */
export class JobBatch {
  readonly #queues = new Map<Queue, string[]>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  readonly add = (entry: Entry, slot: number): void => {
    getOrAdd(this.#queues, entry.queue, () => []).push(`{"slot":${slot},${entry.jobJson.slice(1)}`);
    this.#size += 1;
  };

  async publish(bus: Bus, trigger: Trigger): Promise<void> {
    // A run that someone asked for continues their trace; each queue's scheduled jobs start one.
    const parent = trigger === "schedule" ? ROOT_CONTEXT : context.active();
    await Promise.all(
      [...this.#queues].map(([queue, jobs]) =>
        inSpan("schedule jobs", { attributes: { "rookery.jobs": jobs.length } }, parent, () =>
          bus.publish(
            JOBS,
            subjectOf(queue),
            { tenant: queue.tenant, partition: queue.partition, trigger },
            jobs,
          ),
        ),
      ),
    );
  }
}

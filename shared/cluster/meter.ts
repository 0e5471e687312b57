import { SpanKind, context } from "@opentelemetry/api";
import {
  Counter,
  Histogram,
  Registry,
  collectDefaultMetrics,
  type CounterConfiguration,
  type HistogramConfiguration,
} from "prom-client";
import { getOrAdd } from "../collections.ts";
import type { EdgeKind } from "../contracts/cluster.ts";
import { ERROR_STATUS, RookeryError } from "../contracts/errors.ts";
import type { NodeReport } from "../contracts/node.ts";
import { inChildSpan } from "../tracing.ts";
import { TrafficWindow } from "./traffic-window.ts";

/** One kind of work that a service does with a peer, which is a vertex of the service graph. */
export type Operation = Readonly<{ kind: EdgeKind; peer: string; operation: string }>;

export type Meter = Readonly<{
  /** Times `work` and gives it a span. `count` is the number of messages that it handles together. */
  measure<T>(operation: Operation, work: () => Promise<T>, count?: number): Promise<T>;
  /** For work that does not fit in one call. */
  observe(operation: Operation, durationMs: number, failed: boolean): void;
  /** A service's own metrics. Every tenant can read them, so no label may name a tenant or anything in one. */
  counter<Label extends string>(config: CounterConfiguration<Label>): Counter<Label>;
  histogram<Label extends string>(config: HistogramConfiguration<Label>): Histogram<Label>;
}>;

const LABELS = ["service", "kind", "peer", "operation"] as const;
type Labels = Operation & { service: string };

const DURATION_BUCKETS = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 5, 30];

/** A refusal of bad input is the peer working well. */
function isFault(error: unknown): boolean {
  return !(error instanceof RookeryError) || ERROR_STATUS[error.code] >= 500;
}

/** Everything that one node measures, for both the service graph and Prometheus. */
export class NodeMeter {
  readonly registry = new Registry();
  readonly #windows = new Map<string, { labels: Labels; window: TrafficWindow }>();
  readonly #durations = new Histogram({
    name: "rookery_operation_duration_seconds",
    help: "Calls, queries, publishes and consumed messages",
    labelNames: LABELS,
    buckets: DURATION_BUCKETS,
    registers: [this.registry],
  });
  readonly #failures = new Counter({
    name: "rookery_operation_failures_total",
    help: "Operations that failed for a reason other than bad input",
    labelNames: LABELS,
    registers: [this.registry],
  });

  constructor(nodeId: string) {
    this.registry.setDefaultLabels({ node: nodeId });
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
  }

  for(service: string): Meter {
    const observe = (operation: Operation, durationMs: number, failed: boolean): void => {
      const labels = { service, ...operation };
      const key = LABELS.map((label) => labels[label]).join(" ");
      getOrAdd(this.#windows, key, () => ({ labels, window: new TrafficWindow() })).window.add(
        durationMs,
        failed,
      );
      this.#durations.observe(labels, durationMs / 1000);
      if (failed) this.#failures.inc(labels);
    };

    const measure: Meter["measure"] = async (operation, work, count = 1) => {
      const startedAt = performance.now();
      const options = {
        kind: operation.kind === "publish" ? SpanKind.PRODUCER : SpanKind.CLIENT,
        attributes: { "rookery.service": service, "rookery.peer": operation.peer },
      };
      let failed = false;
      try {
        return await inChildSpan(`${operation.kind} ${operation.operation}`, options, context.active(), work);
      } catch (error) {
        failed = isFault(error);
        throw error;
      } finally {
        const durationMs = performance.now() - startedAt;
        for (let each = 0; each < count; each++) observe(operation, durationMs, failed);
      }
    };

    const registers = [this.registry];
    return {
      measure,
      observe,
      counter: (config) => this.#shared(config.name, () => new Counter({ ...config, registers })),
      histogram: (config) =>
        this.#shared(config.name, () => new Histogram({ buckets: DURATION_BUCKETS, ...config, registers })),
    };
  }

  /** Several services on one node may count into the same metric. */
  #shared<Metric>(name: string, create: () => Metric): Metric {
    return (this.registry.getSingleMetric(name) as Metric | undefined) ?? create();
  }

  traffic(): NodeReport["traffic"] {
    return [...this.#windows.values()].map(({ labels, window }) => ({ ...labels, ...window.sample() }));
  }
}

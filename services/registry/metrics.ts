import { AggregatorRegistry, Gauge } from "prom-client";
import { z } from "zod";
import { SERVICE_NAMES } from "../../shared/contracts/catalogue.ts";
import { getNodeMetrics } from "../../shared/contracts/node.ts";
import type { Survey } from "./survey.ts";

const samples = z.array(z.looseObject({ value: z.unknown() }));

/**
 * Left to itself prom-client omits what it cannot add up, such as a process's start time. And a value that is
 * not known yet is NaN, which arrives from another node as null and would be printed as infinite.
 */
function asReported(metric: Readonly<Record<string, unknown>>): object {
  const values = samples.parse(metric.values).filter(({ value }) => Number.isFinite(value));
  return { ...metric, values, aggregator: "first" };
}

/** One scrape of any api node covers the cluster. Each node's series carry its `node` label. */
export async function renderMetrics(survey: Survey): Promise<string> {
  const [ofNodes, reports, streams, engines] = await Promise.all([
    survey.askEveryNode(getNodeMetrics),
    survey.reports(),
    survey.streams(),
    survey.engines(),
  ]);
  const registry = AggregatorRegistry.aggregate(ofNodes.map((metrics) => metrics.map(asReported)));
  const gauge = (name: string, help: string, label: string, values: [string, number][]): void => {
    const metric = new Gauge({ name, help, labelNames: [label], registers: [registry] });
    for (const [key, value] of values) metric.set({ [label]: key }, value);
  };

  gauge(
    "rookery_service_instances",
    "Nodes that host a service",
    "service",
    SERVICE_NAMES.map((name) => [
      name,
      reports.filter(({ health }) => health.services.includes(name)).length,
    ]),
  );
  gauge(
    "rookery_engine_up",
    "1 if the engine answers",
    "engine",
    engines.map(({ name, status }) => [name, Number(status === "up")]),
  );
  gauge(
    "rookery_stream_lag_messages",
    "Messages that wait for a consumer",
    "stream",
    streams.map(({ name, lag }) => [name, lag]),
  );
  gauge(
    "rookery_stream_size_bytes",
    "What a stream holds on disk",
    "stream",
    streams.map(({ name, bytes }) => [name, bytes]),
  );
  return registry.metrics();
}

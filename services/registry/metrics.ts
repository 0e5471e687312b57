import { AggregatorRegistry, Gauge } from "prom-client";
import { SERVICE_NAMES } from "../../shared/contracts/catalogue.ts";
import { getNodeMetrics } from "../../shared/contracts/node.ts";
import type { Survey } from "./survey.ts";

/** One scrape of any api node covers the cluster. Each node's series carry its `node` label. */
export async function renderMetrics(survey: Survey): Promise<string> {
  const [ofNodes, reports, streams, engines] = await Promise.all([
    survey.askEveryNode(getNodeMetrics),
    survey.reports(),
    survey.streams(),
    survey.engines(),
  ]);
  const registry = AggregatorRegistry.aggregate(ofNodes);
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

import {
  ROOT_CONTEXT,
  SpanStatusCode,
  context,
  propagation,
  trace,
  type Context,
  type SpanOptions,
} from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { W3CTraceContextPropagator, setGlobalErrorHandler } from "@opentelemetry/core";
import { AlwaysOffSampler, TracerProvider } from "@opentelemetry/sdk-trace";
import { messageOf } from "./contracts/errors.ts";
import type { Logger } from "./log.ts";
import { atMost } from "./loops.ts";

export const tracer = trace.getTracer("rookery");

export function exportIsAsked(env: NodeJS.ProcessEnv): boolean {
  if (env.OTEL_SDK_DISABLED?.toLowerCase() === "true" || env.OTEL_TRACES_EXPORTER === "none") return false;
  return [
    env.OTEL_TRACES_EXPORTER,
    env.OTEL_EXPORTER_OTLP_ENDPOINT,
    env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT,
  ].some(Boolean);
}

const REPORT_EVERY_MS = 60_000;

/** OpenTelemetry says nothing of a collector that is down, unless it is given somewhere to say it. */
function reportExportFailures(log: Logger): void {
  let reportAt = 0;
  setGlobalErrorHandler((error) => {
    if (performance.now() < reportAt) return;
    reportAt = performance.now() + REPORT_EVERY_MS;
    log.warn(`cannot export traces: ${messageOf(error)}`);
  });
}

/** Returns what flushes the last spans. */
export async function startTracing(nodeId: string, log: Logger): Promise<() => Promise<void>> {
  if (!exportIsAsked(process.env)) {
    // Nothing is recorded, but spans still get ids, for the logs and the audit trail.
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    propagation.setGlobalPropagator(new W3CTraceContextPropagator());
    trace.setGlobalTracerProvider(new TracerProvider({ sampler: new AlwaysOffSampler() }));
    return () => Promise.resolve();
  }

  // The default detectors report the command line, where a flag may hold a secret.
  process.env.OTEL_NODE_RESOURCE_DETECTORS ??= "env,host";
  // The user's attributes come last, and so win, as does OTEL_SERVICE_NAME.
  const attributes = [
    `service.name=rookery,service.instance.id=${nodeId}`,
    process.env.OTEL_RESOURCE_ATTRIBUTES,
  ];
  process.env.OTEL_RESOURCE_ATTRIBUTES = attributes.filter(Boolean).join(",");
  process.env.OTEL_METRICS_EXPORTER ??= "none";
  process.env.OTEL_LOGS_EXPORTER ??= "none";
  // Loaded only here: with all its exporters it is slow to import.
  const { NodeSDK } = await import("@opentelemetry/sdk-node");
  const sdk = new NodeSDK();
  sdk.start();
  reportExportFailures(log);
  return () =>
    atMost(
      3000,
      sdk.shutdown().catch(() => undefined),
    );
}

export type TraceCarrier = Record<string, string>;

export function currentCarrier(): TraceCarrier {
  const carrier: TraceCarrier = {};
  propagation.inject(context.active(), carrier);
  return carrier;
}

export function contextFrom(carrier: unknown): Context {
  return propagation.extract(ROOT_CONTEXT, carrier);
}

/** Runs `work` in a new span, which starts a trace if `parent` has none. */
export function inSpan<T>(
  name: string,
  options: SpanOptions,
  parent: Context,
  work: () => Promise<T>,
): Promise<T> {
  return tracer.startActiveSpan(name, options, parent, async (span) => {
    try {
      return await work();
    } catch (error) {
      span.setStatus({ code: SpanStatusCode.ERROR, message: messageOf(error) });
      throw error;
    } finally {
      span.end();
    }
  });
}

/** Like `inSpan`, but only inside a trace, so that heartbeats and polls do not each start one. */
export function inChildSpan<T>(
  name: string,
  options: SpanOptions,
  parent: Context,
  work: () => Promise<T>,
): Promise<T> {
  return trace.getSpan(parent) ? inSpan(name, options, parent, work) : work();
}

import { SpanKind, SpanStatusCode, context, trace, type Context } from "@opentelemetry/api";
import type { FastifyReply, FastifyRequest } from "fastify";
import { getOrAdd } from "../../shared/collections.ts";
import { contextFrom, tracer } from "../../shared/tracing.ts";

const contexts = new WeakMap<FastifyRequest, Context>();

function begin(request: FastifyRequest, reply: FastifyReply): Context {
  const route = request.routeOptions.url ?? "";
  const attributes = { "http.request.method": request.method, "http.route": route };
  const parent = contextFrom(request.headers);
  const span = tracer.startSpan(`${request.method} ${route}`, { kind: SpanKind.SERVER, attributes }, parent);
  reply.header("x-trace-id", span.spanContext().traceId);
  reply.raw.once("close", () => {
    span.setAttribute("http.response.status_code", reply.statusCode);
    if (reply.statusCode >= 500) span.setStatus({ code: SpanStatusCode.ERROR });
    span.end();
  });
  return trace.setSpan(parent, span);
}

/** Runs a stage of a request in the request's one span, which the first stage starts. */
export function inRequestSpan<T>(request: FastifyRequest, reply: FastifyReply, work: () => T): T {
  return context.with(
    getOrAdd(contexts, request, () => begin(request, reply)),
    work,
  );
}

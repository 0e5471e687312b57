import cookie from "@fastify/cookie";
import rateLimit from "@fastify/rate-limit";
import Fastify, { type FastifyInstance } from "fastify";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { checkIdentityReady } from "../../shared/contracts/identity.ts";
import { STREAM_PATH } from "../../shared/contracts/live.ts";
import { cached } from "../../shared/loops.ts";
import { addActionRoutes } from "./action-routes.ts";
import { addConsole } from "./console-files.ts";
import { addConsoleUrl } from "./console-url.ts";
import { refuseUnreadable, sendFailure } from "./failures.ts";
import type { LiveStream } from "./live-stream.ts";
import { addMcpRoute } from "./mcp-route.ts";
import { addOidcCallback } from "./oidc-browser.ts";
import { OPENAPI_PATH, buildOpenApi } from "./openapi.ts";
import { inRequestSpan } from "./request-span.ts";
import { isTerminalUpgrade, type Terminals } from "./terminals/terminals.ts";

const MAX_BODY_BYTES = 1024 * 1024;

const HEADERS = {
  "content-security-policy":
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cache-control": "no-store",
};

async function limitRate(app: FastifyInstance, perMinute: number): Promise<void> {
  await app.register(rateLimit, {
    max: perMinute,
    timeWindow: 60_000,
    errorResponseBuilder: (_, { ttl }) =>
      new RookeryError(
        "rate_limited",
        `this address has passed the limit of ${perMinute} requests a minute`,
        {
          retry_after_seconds: Math.ceil(ttl / 1000),
        },
      ),
  });
}

function observe(app: FastifyInstance, { meter, log }: ServiceContext): void {
  const durations = meter.histogram({
    name: "rookery_http_request_duration_seconds",
    help: "Requests to the API and the console",
    labelNames: ["method", "route", "status"],
  });
  app.addHook("onResponse", (request, reply, done) => {
    const labels = {
      method: request.method,
      route: request.routeOptions.url ?? "other",
      status: reply.statusCode,
    };
    durations.observe(labels, reply.elapsedTime / 1000);
    if (log.isLevelEnabled("debug"))
      inRequestSpan(request, reply, () => log.debug(labels, "a request was served"));
    done();
  });
}

export async function buildServer(
  context: ServiceContext,
  live: LiveStream,
  terminals: Terminals,
): Promise<FastifyInstance> {
  const { settings, rpc, log } = context;
  const app = Fastify({
    bodyLimit: MAX_BODY_BYTES,
    http: { shouldUpgradeCallback: isTerminalUpgrade },
    requestTimeout: 120_000,
    trustProxy: settings.trustProxy ?? false,
    routerOptions: { maxParamLength: 2048 },
    clientErrorHandler: refuseUnreadable,
    frameworkErrors: (error, request, reply) => sendFailure(log, error, request, reply),
  });
  app.setErrorHandler((error, request, reply) => sendFailure(log, error, request, reply));
  app.addHook("onRequest", (_, reply, done) => {
    reply.headers(HEADERS);
    // A client that keeps its connection would never get to another replica.
    if (context.whyNotReady() !== undefined) reply.header("connection", "close");
    done();
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, (_, body, done) => done(null, body));
  await app.register(cookie);
  await limitRate(app, settings.apiRateLimit);
  observe(app, context);
  addConsoleUrl(app, settings.publicUrl);

  // An orchestrator's probes must get through however busy their address is.
  const probe = { config: { rateLimit: false } } as const;
  const checkReady = cached(250, () => rpc(checkIdentityReady, {}));
  app.get("/healthz", probe, () => ({ status: "ok" }));
  app.get("/readyz", probe, async () => {
    const reason = context.whyNotReady();
    if (reason !== undefined) throw new RookeryError("unavailable", reason);
    await checkReady();
    return { status: "ok" };
  });

  let openApi: string | undefined;
  app.get(OPENAPI_PATH, (_, reply) =>
    reply.type("application/json").send((openApi ??= JSON.stringify(buildOpenApi()))),
  );
  app.get(STREAM_PATH, { exposeHeadRoute: false }, (request, reply) => live.serve(request, reply));
  terminals.addRoute(app);
  addOidcCallback(app, context);
  addMcpRoute(app, rpc, log);
  addActionRoutes(app, context);
  await addConsole(app);
  await app.ready();
  return app;
}

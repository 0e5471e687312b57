import { randomBytes } from "node:crypto";
import { DOMAIN, type Scene } from "../scene.ts";
import { oneOf } from "../telemetry/chance.ts";
import type { Collectors } from "../telemetry/collectors.ts";

const EVERY_MS = 4000;
const [SERVER, CLIENT] = [2, 3];
const FAILED = 2;

/** `ms` is its own work, beside that of its `calls`. It goes wrong in one of five traces if it has a `failure`. */
type Step = Readonly<{
  service: string;
  name: string;
  ms: number;
  attributes?: Readonly<Record<string, string>>;
  failure?: string;
  calls?: readonly Step[];
}>;

function database(service: string, name: string, ms: number, system = "postgresql"): Step {
  return { service, name, ms, attributes: { "db.system.name": system } };
}

function request(service: string, name: string, ms: number, ...calls: Step[]): Step {
  const [method = "", route = ""] = name.split(" ");
  return { service, name, ms, calls, attributes: { "http.request.method": method, "http.route": route } };
}

const SESSION = database("storefront", "GET session", 1, "redis");
const STOCK = request("stock", "GET /stock/:sku", 3, database("stock", "SELECT stock", 7));
const CHARGE: Step = {
  service: "payments",
  name: "authorize card",
  ms: 120,
  failure: "The card's issuer did not answer",
};
const REQUESTS: readonly [Step, ...Step[]] = [
  request(
    "storefront",
    "POST /checkout",
    9,
    SESSION,
    request(
      "orders",
      "POST /orders",
      6,
      database("orders", "SELECT cart", 5),
      STOCK,
      STOCK,
      request("payments", "POST /charges", 4, CHARGE, database("payments", "INSERT charges", 6)),
      database("orders", "INSERT orders", 14),
    ),
  ),
  request(
    "storefront",
    "GET /products/:sku",
    12,
    SESSION,
    database("storefront", "SELECT products", 9),
    STOCK,
  ),
  request("storefront", "GET /search", 8, SESSION, request("search", "GET /query", 45)),
];

function listOf(attributes: Readonly<Record<string, string>>): object[] {
  return Object.entries(attributes).map(([key, stringValue]) => ({ key, value: { stringValue } }));
}

function nanos(ms: number): string {
  return `${Math.round(ms * 1000)}000`;
}

function sendTrace(collectors: Collectors): void {
  const traceId = randomBytes(16).toString("hex");
  const isUnlucky = Math.random() < 0.2;
  const [resourceSpans, resourceLogs]: [object[], object[]] = [[], []];
  let clock = Date.now() - 2000;

  const run = (
    { service, name, ms, attributes = {}, failure, calls }: Step,
    parentSpanId?: string,
  ): string | undefined => {
    const [spanId, start] = [randomBytes(8).toString("hex"), clock];
    const resource = { attributes: listOf({ "service.name": service, "service.namespace": DOMAIN }) };
    const own = isUnlucky ? failure : undefined;
    const halfMs = (ms * (own ? 8 : 0.6 + Math.random() ** 3 * 2)) / 2;
    let error = own;
    clock += halfMs;
    for (const call of calls ?? []) error ??= run(call, spanId);
    clock += halfMs;

    const span = {
      traceId,
      spanId,
      parentSpanId,
      name,
      kind: calls ? SERVER : CLIENT,
      startTimeUnixNano: nanos(start),
      endTimeUnixNano: nanos(clock),
      attributes: listOf(attributes),
      status: error ? { code: FAILED, message: error } : {},
      events: own
        ? [
            {
              name: "exception",
              timeUnixNano: nanos(clock),
              attributes: listOf({ "exception.message": own }),
            },
          ]
        : [],
    };
    resourceSpans.push({ resource, scopeSpans: [{ spans: [span] }] });
    if (own !== undefined || parentSpanId === undefined) {
      const body = { stringValue: own ?? `${name} ${error ? 502 : 200} in ${Math.round(clock - start)} ms` };
      const record = { traceId, spanId, timeUnixNano: nanos(clock), severityNumber: error ? 17 : 9, body };
      resourceLogs.push({ resource, scopeLogs: [{ logRecords: [record] }] });
    }
    return error;
  };

  run(oneOf(REQUESTS));
  collectors.post("traces", { resourceSpans });
  collectors.post("logs", { resourceLogs });
}

/** The shop's services tell of some of their requests over OTLP. */
export const shopTraces: Scene = ({ collectors, onStop }) => {
  const ticker = setInterval(() => sendTrace(collectors), EVERY_MS).unref();
  onStop(() => {
    clearInterval(ticker);
    return Promise.resolve();
  });
  return Promise.resolve({ checks: [] });
};

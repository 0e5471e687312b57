import { request as startRequest, type IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { hostOf } from "../../shared/contracts/addresses.ts";
import { codeOf } from "../../shared/contracts/errors.ts";
import type { Expiry } from "./certificate.ts";
import { connect, dialSocket } from "./connect.ts";
import { ProbeFailure } from "./finding.ts";
import { handshake, tlsFailure, type Trust } from "./handshake.ts";
import type { HttpRequest } from "./http-request.ts";
import type { Names } from "./names.ts";
import type { Run } from "./run.ts";

export const MAX_HEADER_BYTES = 64 * 1024;

/** The time that all requests of a run have spent in each phase, and the earliest expiry that they met. */
export class Timeline {
  readonly phases = { dns_ms: 0, connect_ms: 0, tls_ms: 0, first_byte_ms: 0, transfer_ms: 0 };
  expiry: Expiry | undefined;

  metrics(): Record<string, number> & { latency_ms: number } {
    return {
      latency_ms: Object.values(this.phases).reduce((sum, ms) => sum + ms),
      ...this.phases,
      ...(this.expiry && { certificate_expires_in_days: this.expiry.inDays }),
    };
  }
}

export type ExchangeContext = Readonly<{
  run: Run;
  names: Names;
  timeline: Timeline;
  options: Trust & Readonly<{ ip_version?: 4 | 6 | undefined }>;
}>;

export type OpenSocket = Readonly<{ socket: Socket; peer: string }>;

async function open(context: ExchangeContext, { url, headers }: HttpRequest): Promise<OpenSocket> {
  const { run, names, timeline, options } = context;
  const secure = url.protocol === "https:";
  const resolved = await names.resolve(run, hostOf(url), options.ip_version);
  const connection = await connect(run, resolved, Number(url.port || (secure ? 443 : 80)), dialSocket);
  timeline.phases.dns_ms += resolved.dnsMs ?? 0;
  timeline.phases.connect_ms += connection.connectMs;
  if (!secure) return connection;

  // With a Host header, one server of a site is probed under the site's name.
  const site = headers.host === undefined ? url : (URL.parse(`https://${headers.host}`) ?? url);
  const { socket, tlsMs, expiry, problem } = await handshake(run, connection, hostOf(site), options);
  timeline.phases.tls_ms += tlsMs;
  if (expiry.inDays < (timeline.expiry?.inDays ?? Infinity)) timeline.expiry = expiry;
  if (problem === undefined) return { socket, peer: connection.peer };
  run.metrics = timeline.metrics();
  throw new ProbeFailure("CRITICAL", `${connection.peer}: ${problem}`);
}

export function responseFailure(error: unknown, peer: string): ProbeFailure {
  const code = codeOf(error) ?? "";
  if (!code.startsWith("HPE_")) return tlsFailure(error, peer);
  const cause =
    code === "HPE_HEADER_OVERFLOW"
      ? `the response's headers are over ${MAX_HEADER_BYTES / 1024} KiB`
      : `the response is not valid HTTP (${code})`;
  return new ProbeFailure("CRITICAL", `${peer}: ${cause}`);
}

/** Gives the response once its headers are in. */
export function send(run: Run, { socket, peer }: OpenSocket, request: HttpRequest): Promise<IncomingMessage> {
  run.waiting = `waiting for a response from ${peer}`;
  const { url, method, body } = request;
  const length = body === undefined ? {} : { "content-length": Buffer.byteLength(body) };

  return new Promise((resolve, reject) => {
    startRequest({
      createConnection: () => socket,
      method,
      path: url.pathname + url.search,
      headers: { host: url.host, connection: "close", ...request.headers, ...length },
      maxHeaderSize: MAX_HEADER_BYTES,
    })
      .on("response", resolve)
      .on("upgrade", resolve)
      .on("error", (error) => reject(responseFailure(error, peer)))
      .end(body);
  });
}

/** Sends the request on a new connection. */
export async function exchange(context: ExchangeContext, request: HttpRequest): Promise<IncomingMessage> {
  const opened = await open(context, request);
  const startedAt = performance.now();
  const response = await send(context.run, opened, request);
  context.timeline.phases.first_byte_ms += performance.now() - startedAt;
  return response;
}

import { STATUS_CODES, maxHeaderSize } from "node:http";
import type { Socket } from "node:net";
import type { FastifyReply, FastifyRequest } from "fastify";
import { toRookeryError } from "../../shared/cluster/actions.ts";
import { errorBodyOf } from "../../shared/cluster/rpc.ts";
import { isRecord } from "../../shared/collections.ts";
import { ERROR_STATUS, RookeryError, codeOf, formatBytes, messageOf } from "../../shared/contracts/errors.ts";
import type { Logger } from "../../shared/log.ts";
import { inRequestSpan } from "./request-span.ts";

/** Fastify's own refusals, in Rookery's words. */
function translate(cause: unknown, request: FastifyRequest): unknown {
  if (codeOf(cause) === "FST_ERR_CTP_BODY_TOO_LARGE") {
    const limit = formatBytes(request.routeOptions.bodyLimit);
    return new RookeryError("too_large", `the body is larger than this route's limit of ${limit}`);
  }
  const status = isRecord(cause) ? Number(cause.statusCode) : NaN;
  if (status === 415)
    return new RookeryError("unsupported_media_type", "send application/json or application/yaml");
  return status < 500 || request.raw.errored ? new RookeryError("invalid", messageOf(cause)) : cause;
}

export function sendFailure(log: Logger, cause: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const error = inRequestSpan(request, reply, () => toRookeryError(translate(cause, request), log));
  const { retry_after_seconds } = error.details;
  if (retry_after_seconds !== undefined) reply.header("retry-after", retry_after_seconds);
  if (ERROR_STATUS[error.code] === 401) reply.header("www-authenticate", "Bearer");
  reply.code(ERROR_STATUS[error.code]).type("application/json").send(errorBodyOf(error));
}

/** What Node could not read as a request has no reply object, but gets an error of the same shape. */
export function refuseUnreadable(cause: Error, socket: Socket): void {
  const error =
    codeOf(cause) === "HPE_HEADER_OVERFLOW"
      ? new RookeryError("too_large", `the URL and headers pass the limit of ${formatBytes(maxHeaderSize)}`)
      : new RookeryError("invalid", `this is not a whole HTTP/1.1 request: ${messageOf(cause)}`);
  const [status, body] = [ERROR_STATUS[error.code], JSON.stringify(errorBodyOf(error))];
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ""}`,
    "content-type: application/json",
    `content-length: ${Buffer.byteLength(body)}`,
    "connection: close",
  ];
  if (socket.writable) socket.write(`${head.join("\r\n")}\r\n\r\n${body}`);
  socket.destroy();
}

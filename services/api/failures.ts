import type { FastifyReply, FastifyRequest } from "fastify";
import { toRookeryError } from "../../shared/cluster/actions.ts";
import { errorBodyOf } from "../../shared/cluster/rpc.ts";
import { isRecord } from "../../shared/collections.ts";
import { ERROR_STATUS, RookeryError, codeOf, messageOf } from "../../shared/contracts/errors.ts";
import type { Logger } from "../../shared/log.ts";
import { inRequestSpan } from "./request-span.ts";

/** Fastify's own refusals, in Rookery's words. */
function translate(cause: unknown, request: FastifyRequest): unknown {
  if (codeOf(cause) === "FST_ERR_CTP_BODY_TOO_LARGE") {
    const limit = request.routeOptions.bodyLimit / 1024 / 1024;
    return new RookeryError("too_large", `the body is larger than this route's limit of ${limit} MiB`);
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
  if (error.code === "unauthenticated") reply.header("www-authenticate", "Bearer");
  reply.code(ERROR_STATUS[error.code]).type("application/json").send(errorBodyOf(error));
}

import type { IncomingMessage } from "node:http";
import { addAbortSignal } from "node:stream";
import { buffer } from "node:stream/consumers";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError } from "../../shared/contracts/errors.ts";
import { checkInAgent, enrollAgent, renewAgent } from "../../shared/contracts/presence.ts";
import { parse } from "../../shared/contracts/validation.ts";
import { parseDocument } from "../../shared/documents.ts";
import { CHECK_IN, ENROLL, RENEW } from "../../shared/enrollment.ts";
import { plainAddress } from "../../shared/plain-address.ts";
import { presentedOn } from "./peer.ts";

const MAX_BODY_BYTES = 8192;
const BODY_WAIT_MS = 10_000;
const PATHS: readonly (string | undefined)[] = [ENROLL.path, CHECK_IN.path, RENEW.path];

/** The requests by which an agent comes by a certificate, and by each one after it. */
export async function answerEnrollment(
  { rpc, settings }: ServiceContext,
  request: IncomingMessage,
): Promise<object> {
  const { method, url, headers, socket } = request;
  if (method !== "POST" || !PATHS.includes(url)) {
    throw new RookeryError("not_found", "this port is for agents; the API and the console have another");
  }
  if (!(Number(headers["content-length"]) <= MAX_BODY_BYTES)) {
    throw new RookeryError("too_large", `send a Content-Length of at most ${MAX_BODY_BYTES}`);
  }
  // Anyone can get this far, and must not hold the connection for as long as an agent's shipment may take.
  const received = buffer(addAbortSignal(AbortSignal.timeout(BODY_WAIT_MS), request));
  const body = parseDocument(await received.catch(() => Buffer.alloc(0)), "json", MAX_BODY_BYTES);

  if (url === ENROLL.path) {
    if (settings.trustDomain !== undefined)
      throw new RookeryError(
        "unavailable",
        "this poller trusts an outside issuer, and takes no edge packages",
      );
    return rpc(enrollAgent, { ...parse(ENROLL.request, body), address: plainAddress(socket.remoteAddress) });
  }
  const presented = presentedOn(socket, settings.trustDomain);
  if (!presented) throw new RookeryError("unauthenticated", "this takes an agent's certificate");
  if (url === CHECK_IN.path) return rpc(checkInAgent, presented);
  return rpc(renewAgent, { ...presented, ...parse(RENEW.request, body) });
}

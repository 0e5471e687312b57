import { Resolver } from "node:dns/promises";
import { closeSync, openSync } from "node:fs";
import { devNull } from "node:os";
import { codeOf, messageOf } from "../../shared/contracts/errors.ts";
import { ProbeFailure } from "./finding.ts";
import type { Run } from "./run.ts";
import { socketFailure } from "./socket-failure.ts";

const MAX_RETRY_AFTER_MS = 2000;

/**
 * A resolver for one run, so that it remembers nothing and ends with the run. It works on the
 * event loop; getaddrinfo would hold a pool thread for as long as a name server stays silent.
 */
export function openResolver(run: Run, servers: readonly string[] | undefined): Resolver {
  const timeout = Math.ceil(Math.min(run.timeoutMs / 3, MAX_RETRY_AFTER_MS));
  const resolver = new Resolver({ timeout, tries: Math.ceil(run.timeoutMs / timeout) + 1 });
  if (servers) resolver.setServers(servers);
  run.defer(() => resolver.cancel());
  return resolver;
}

/** The errors that are a server's answer, rather than the lack of one. */
const NEGATIVE_ANSWERS: Readonly<Record<string, string>> = {
  EBADRESP: "the server's answer is malformed",
  EFORMERR: "the server did not understand the query (FORMERR)",
  ENODATA: "the name has no record of this type (no data)",
  ENOTFOUND: "no such name (NXDOMAIN)",
  ENOTIMP: "the server does not support the query (NOTIMP)",
  EREFUSED: "the server refused the query (REFUSED)",
  ESERVFAIL: "the server failed to answer (SERVFAIL)",
};

export function isNegativeAnswer(error: unknown): boolean {
  return (codeOf(error) ?? "") in NEGATIVE_ANSWERS;
}

export function dnsFailure(error: unknown, subject: string): ProbeFailure {
  const code = codeOf(error) ?? "";
  const critical = (cause: string): ProbeFailure => new ProbeFailure("CRITICAL", `${subject}: ${cause}`);
  if (code === "ETIMEOUT") return critical("timed out waiting for the name server");
  if (code !== "ECONNREFUSED") return critical(NEGATIVE_ANSWERS[code] ?? messageOf(error));

  // The resolver gives this code for every socket error, even when it could not open one.
  try {
    closeSync(openSync(devNull, "r"));
  } catch (cause) {
    if (codeOf(cause) === "EMFILE" || codeOf(cause) === "ENFILE") return socketFailure(cause, subject);
  }
  return critical("the name server is unreachable, or nothing listens on its port");
}

import { Agent, type AgentOptions } from "node:https";
import { join } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { z } from "zod";
import { codeOf, messageOf } from "../shared/contracts/errors.ts";
import { ENROLL } from "../shared/enrollment.ts";
import type { Logger } from "../shared/log.ts";
import { readPrivateJson, writePrivateJson } from "../shared/private-file.ts";
import { OWN_TRUST_DOMAIN, pollerSpiffeId, spiffeIdIn } from "../shared/spiffe.ts";

const identity = ENROLL.response.extend({
  format: z.literal(1),
  urls: z.array(z.url()).min(1),
  private_key: z.string(),
  /** Set for a certificate from an outside issuer. */
  trust_domain: z.string().optional(),
});
export type Identity = z.output<typeof identity>;

/** Holds the identity of a running agent, and keeps it fresh from `run` until the signal aborts. */
export type IdentityKeeper = Readonly<{
  identity: Identity;
  run: (log: Logger, signal: AbortSignal) => Promise<void>;
  /** The core wants a renewal now. */
  hurry?: () => void;
}>;

const FILE = "identity.json";

export function readIdentity(dataDir: string): Promise<Identity | undefined> {
  return readPrivateJson(join(dataDir, FILE), identity);
}

export function writeIdentity(dataDir: string, value: Identity): Promise<void> {
  return writePrivateJson(join(dataDir, FILE), value);
}

type TlsOptions = Pick<ConnectionOptions, "ca" | "cert" | "key" | "minVersion" | "checkServerIdentity">;

/**
 * Trusts a poller by its role and not by its address, so any route to any poller will do. The role must be
 * checked: the same authority signs every agent of every tenant.
 */
export function trustPollers(ca: string, trustDomain = OWN_TRUST_DOMAIN): TlsOptions {
  const wanted = pollerSpiffeId(trustDomain);
  return {
    ca,
    minVersion: "TLSv1.3",
    checkServerIdentity: (_, { subjectaltname }) =>
      spiffeIdIn(subjectaltname) === wanted
        ? undefined
        : new Error(`the server is not a poller: its certificate does not name ${wanted}`),
  };
}

export function tlsOptionsOf({ ca, trust_domain, certificate, private_key }: Identity): TlsOptions {
  return { ...trustPollers(ca, trust_domain), cert: certificate, key: private_key };
}

/** Why a poller could not be reached. OpenSSL's words for a refused certificate name no cause. */
export function describeFailure(error: unknown): string {
  const clock = `by this machine's clock, which says ${new Date().toISOString()}`;
  switch (codeOf(error)) {
    case "CERT_NOT_YET_VALID":
      return `the poller's certificate is not valid yet ${clock}; set the clock`;
    case "CERT_HAS_EXPIRED":
      return `the poller's certificate has expired ${clock}; if that is wrong, set the clock`;
    case "SELF_SIGNED_CERT_IN_CHAIN":
    case "DEPTH_ZERO_SELF_SIGNED_CERT":
    case "UNABLE_TO_GET_ISSUER_CERT_LOCALLY":
    case "UNABLE_TO_VERIFY_LEAF_SIGNATURE":
      return (
        "the server's certificate is from an authority that this agent does not trust: something on the way " +
        "opens TLS, or the agent's authority was retired and it needs a new edge package or bundle"
      );
    case "EPROTO":
      return "it does not speak TLS 1.3, so this is not a poller's port, which is 4801 unless set";
    default:
      return messageOf(error).replace(
        "Unexpected server response: 403",
        "the poller does not accept this agent's certificate, which may have expired",
      );
  }
}

/** Through a proxy, TLS runs inside a CONNECT tunnel, so the proxy sees and can change nothing. */
export function dialer(proxyUrl: string | undefined, options: AgentOptions = {}): Agent {
  return new Agent({ ...options, proxyEnv: { HTTPS_PROXY: proxyUrl } });
}

export function endpointOf(pollerUrl: string, scheme: "https" | "wss", path: string): string {
  return `${scheme}://${new URL(pollerUrl).host}${path}`;
}

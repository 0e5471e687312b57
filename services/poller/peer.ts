import type { X509Certificate } from "node:crypto";
import type { Duplex } from "node:stream";
import { TLSSocket } from "node:tls";
import type { Presented } from "../../shared/contracts/presence.ts";
import { plainAddress } from "../../shared/plain-address.ts";
import { agentIdentityIn, type AgentIdentity } from "../../shared/spiffe.ts";

export type CertifiedPeer = AgentIdentity &
  Readonly<{ address: string; presented: Presented; expiresAt: number }>;

/** The handshake has proved that the client holds this certificate's key, whoever signed it. */
function certificateOf(socket: Duplex): X509Certificate | undefined {
  const certificate = socket instanceof TLSSocket ? socket.getPeerX509Certificate() : undefined;
  // SPIFFE lets no signing certificate stand for a workload.
  return certificate?.ca ? undefined : certificate;
}

/** Who the client says that it is. Only the registry, which checks its own signatures, may be told of it. */
function claimOf(socket: Duplex, trustDomain: string | undefined): CertifiedPeer | undefined {
  const certificate = certificateOf(socket);
  const identity = agentIdentityIn(certificate?.subjectAltName, trustDomain);
  if (!certificate || !identity) return undefined;
  const address = plainAddress(socket instanceof TLSSocket ? socket.remoteAddress : undefined);
  return {
    ...identity,
    address,
    presented: { certificate: certificate.toString(), trust_domain: trustDomain, address },
    expiresAt: certificate.validToDate.getTime(),
  };
}

/** An agent's tenant, partition and name come from a valid certificate and nothing else. */
export function peerOf(socket: Duplex, trustDomain: string | undefined): CertifiedPeer | undefined {
  return socket instanceof TLSSocket && socket.authorized ? claimOf(socket, trustDomain) : undefined;
}

/** One of Rookery's own may have expired and still renew. An outside one is judged here alone. */
export function presentedOn(socket: Duplex, trustDomain: string | undefined): Presented | undefined {
  return (trustDomain === undefined ? claimOf : peerOf)(socket, trustDomain)?.presented;
}

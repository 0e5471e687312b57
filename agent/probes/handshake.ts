import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import tls, {
  type PeerCertificate,
  type SecureContext,
  type SecureContextOptions,
  type TLSSocket,
} from "node:tls";
import { LRUCache } from "lru-cache";
import { codeOf } from "../../shared/contracts/errors.ts";
import { chainOf, chainProblem, expiryOf, wrongName, type Expiry } from "./certificate.ts";
import type { Connection } from "./connect.ts";
import { ProbeFailure } from "./finding.ts";
import type { Run } from "./run.ts";
import { socketFailure } from "./socket-failure.ts";

export type Trust = Readonly<{
  verify: boolean;
  ca?: string | undefined;
  /** The client's own certificate and key, as PEM. */
  identity?: Readonly<{ cert: string; key: string }> | undefined;
}>;

export type Handshake = Readonly<{
  socket: TLSSocket;
  tlsMs: number;
  expiry: Expiry;
  /** Why the server is not to be trusted. While it is set, nothing may be sent. */
  problem: string | undefined;
}>;

const MAX_CONTEXTS = 256;

function trusting(ca: string): SecureContextOptions {
  if (ca === "") return {};
  try {
    // A context skips in silence what it cannot read.
    new X509Certificate(ca);
  } catch {
    throw new ProbeFailure("UNKNOWN", "the check's `ca` is not a readable PEM certificate");
  }
  return { ca, allowPartialTrustChain: true };
}

/** By the text of `ca`. A context holds no sessions, so every handshake is a full one. */
const contexts = new LRUCache<string, SecureContext>({
  max: MAX_CONTEXTS,
  memoMethod: (ca) => tls.createSecureContext(trusting(ca)),
});

/** One with a private key is not cached, so that the key goes with its run. */
function contextFor({ ca = "", identity }: Trust): SecureContext {
  if (!identity) return contexts.memo(ca);
  const options = { ...trusting(ca), ...identity };
  try {
    return tls.createSecureContext(options);
  } catch {
    throw new ProbeFailure("UNKNOWN", "the client certificate and its key are not a readable PEM pair");
  }
}

const NOT_TLS = /WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG|RECORD_LAYER_FAILURE/;
const OLD_TLS = /UNSUPPORTED_PROTOCOL|ALERT_PROTOCOL_VERSION/;

/** As `socketFailure`, for a connection that may carry TLS. */
export function tlsFailure(error: unknown, peer: string): ProbeFailure {
  const code = codeOf(error) ?? "";
  if (!code.startsWith("ERR_SSL_")) return socketFailure(error, peer);
  let cause = `TLS failed: ${code.slice("ERR_SSL_".length).toLowerCase().replaceAll("_", " ")}`;
  if (NOT_TLS.test(code)) cause = "the server does not speak TLS on this port";
  if (OLD_TLS.test(code)) cause = "the server offers neither TLS 1.2 nor 1.3";
  return new ProbeFailure("CRITICAL", `${peer}: ${cause}`);
}

function isFor(leaf: PeerCertificate, name: string): boolean {
  if (isIP(name)) return new X509Certificate(leaf.raw).checkIP(name) !== undefined;
  return tls.checkServerIdentity(name, leaf) === undefined;
}

/** Completes even with a bad certificate, so that its expiry can still be reported. */
export async function handshake(run: Run, over: Connection, name: string, trust: Trust): Promise<Handshake> {
  run.waiting = `in the TLS handshake with ${over.peer}`;
  const secureContext = contextFor(trust);
  let verifiedLeaf: PeerCertificate | undefined;

  const startedAt = performance.now();
  const socket = tls.connect({
    socket: over.socket,
    secureContext,
    // SNI carries neither an address nor a final dot.
    ...(isIP(name) ? {} : { servername: name.replace(/\.$/, "") }),
    rejectUnauthorized: false,
    // Node has parsed a valid chain by now, and parsing is a large part of the cost.
    checkServerIdentity: (_name, leaf) => void (verifiedLeaf = leaf),
  });
  run.defer(() => socket.destroy());
  await new Promise((resolve, reject) => {
    socket.on("secureConnect", resolve).on("error", (error) => reject(tlsFailure(error, over.peer)));
  });
  const tlsMs = performance.now() - startedAt;

  const leaf = verifiedLeaf ?? socket.getPeerCertificate(true);
  const chain = chainOf(leaf);
  if (chain.length === 0) throw new ProbeFailure("CRITICAL", `${over.peer}: the server sent no certificate`);

  let problem: string | undefined;
  if (trust.verify && !socket.authorized) problem = chainProblem(String(socket.authorizationError), chain);
  else if (trust.verify && !isFor(leaf, name)) problem = wrongName(leaf, name);
  return { socket, tlsMs, expiry: expiryOf(chain), problem };
}

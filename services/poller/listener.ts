import type { IncomingMessage } from "node:http";
import { createServer, type Server } from "node:https";
import type { Duplex } from "node:stream";
import { TLSSocket } from "node:tls";
import { WebSocketServer, type WebSocket } from "ws";
import { generateKeyPair } from "../../shared/certificates.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { issuePollerCertificate } from "../../shared/contracts/presence.ts";
import { CLOSE_WAIT_MS, LINK_PATH, MAX_FRAME_BYTES } from "../../shared/link.ts";
import { listen, plainAddress, urlOf } from "../../shared/listen.ts";
import { Background, atMost } from "../../shared/loops.ts";
import { agentIdentityIn } from "../../shared/spiffe.ts";
import type { Peer } from "./agent-link.ts";
import { serveEnrollment } from "./enroll-route.ts";

const HANDSHAKE_MS = 10_000;
const MAX_CONNECTIONS = 20_000;
const NEW_CERTIFICATE_EVERY_MS = 86_400_000;
const FIRST_CERTIFICATE_WAIT_MS = 2000;

/** An agent's tenant, partition and name come from its certificate and nothing else. */
function peerOf(socket: Duplex): Peer | undefined {
  if (!(socket instanceof TLSSocket) || !socket.authorized) return undefined;
  const certificate = socket.getPeerX509Certificate();
  const identity = agentIdentityIn(certificate?.subjectAltName);
  if (!certificate || !identity) return undefined;
  return {
    ...identity,
    fingerprint: certificate.fingerprint256,
    address: plainAddress(socket.remoteAddress),
  };
}

/** The TLS port on which agents enrol and connect. */
export class Listener {
  readonly #context: ServiceContext;
  readonly #background: Background;
  readonly #server: Server;
  #url = "";

  constructor(context: ServiceContext, onAgent: (socket: WebSocket, peer: Peer) => void) {
    this.#context = context;
    this.#background = new Background(context.log);
    // A client without a certificate gets as far as enrolment, and no further.
    this.#server = createServer(
      {
        requestCert: true,
        rejectUnauthorized: false,
        handshakeTimeout: HANDSHAKE_MS,
        requestTimeout: HANDSHAKE_MS,
        headersTimeout: HANDSHAKE_MS,
      },
      (request, response) => this.#background.run(serveEnrollment(context, request, response)),
    );
    this.#server.maxConnections = MAX_CONNECTIONS;

    const options = {
      noServer: true,
      maxPayload: MAX_FRAME_BYTES,
      clientTracking: false,
      closeTimeout: CLOSE_WAIT_MS,
    };
    const sockets = new WebSocketServer(options);
    this.#server.on("upgrade", (request: IncomingMessage, socket: Duplex, head: Buffer) => {
      const peer = request.url === LINK_PATH ? peerOf(socket) : undefined;
      if (peer) sockets.handleUpgrade(request, socket, head, (upgraded) => onAgent(upgraded, peer));
      else socket.on("error", () => undefined).end("HTTP/1.1 403 Forbidden\r\n\r\n", () => socket.destroy());
    });
  }

  get url(): string {
    return this.#url;
  }

  /** Until a registry has signed its key, handshakes fail and agents try again. */
  async start(): Promise<void> {
    this.#url = urlOf(
      "https",
      await listen(this.#server, this.#context.settings.agentListen, "--agent-listen"),
    );
    const first = Promise.withResolvers<undefined>();
    this.#background.repeat("get a certificate", NEW_CERTIFICATE_EVERY_MS, async () => {
      const { privateKey, publicKey } = await generateKeyPair();
      const { certificate, ca } = await this.#context.rpc(issuePollerCertificate, { public_key: publicKey });
      this.#server.setSecureContext({ key: privateKey, cert: certificate, ca, minVersion: "TLSv1.3" });
      first.resolve(undefined);
    });
    await atMost(FIRST_CERTIFICATE_WAIT_MS, first.promise);
  }

  /** Links that are open stay so. */
  async stop(): Promise<void> {
    this.#server.close().closeAllConnections();
    await this.#background.stop();
  }
}

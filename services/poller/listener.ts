import { constants } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { createServer, type Server } from "node:https";
import type { Duplex } from "node:stream";
import { WebSocketServer, type WebSocket } from "ws";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { CLOSE_WAIT_MS, LINK_PATH, MAX_FRAME_BYTES } from "../../shared/link.ts";
import { listen, urlOf } from "../../shared/listen.ts";
import { Background, atMost } from "../../shared/loops.ts";
import { answerEnrollment } from "./enroll-route.ts";
import { peerOf, type CertifiedPeer } from "./peer.ts";
import { certificateSourceOf, type ServerCertificate } from "./server-certificate.ts";
import { COLLECTED_PATH, REQUEST_TIMEOUT_MS } from "../../shared/shipments.ts";
import type { Collected } from "./collected.ts";
import { toRookeryError } from "../../shared/cluster/actions.ts";
import { errorBodyOf } from "../../shared/cluster/rpc.ts";
import { ERROR_STATUS } from "../../shared/contracts/errors.ts";
import { MODULES_PATH } from "../../shared/contracts/plugin-release.ts";
import type { Modules } from "./plugins.ts";

const HANDSHAKE_MS = 10_000;
const MAX_CONNECTIONS = 20_000;
const LOOK_AT_CERTIFICATE_EVERY_MS = 1000;
const FIRST_CERTIFICATE_WAIT_MS = 2000;

type Routes = Readonly<{ collected: Collected; modules: Modules }>;

/** The TLS port on which agents enrol and connect. */
export class Listener {
  readonly #context: ServiceContext;
  readonly #background: Background;
  readonly #routes: Routes;
  readonly #server: Server;
  #presented = "";
  #url = "";

  constructor(
    context: ServiceContext,
    routes: Routes,
    onAgent: (socket: WebSocket, peer: CertifiedPeer) => void,
  ) {
    this.#context = context;
    this.#routes = routes;
    this.#background = new Background(context.log);
    // A client without a certificate gets as far as enrolment, and no further.
    this.#server = createServer(
      {
        requestCert: true,
        rejectUnauthorized: false,
        handshakeTimeout: HANDSHAKE_MS,
        requestTimeout: REQUEST_TIMEOUT_MS,
        headersTimeout: HANDSHAKE_MS,
      },
      (request, response) => this.#background.run(this.#serve(request, response)),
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
      const peer = request.url === LINK_PATH ? peerOf(socket, context.settings.trustDomain) : undefined;
      if (peer) sockets.handleUpgrade(request, socket, head, (upgraded) => onAgent(upgraded, peer));
      else socket.on("error", () => undefined).end("HTTP/1.1 403 Forbidden\r\n\r\n", () => socket.destroy());
    });
  }

  get url(): string {
    return this.#url;
  }

  /** Until a registry has signed its key, handshakes fail and agents try again. */
  async start(): Promise<void> {
    const source = certificateSourceOf(this.#context);
    // Files that are wrong from the start are a mistake in the settings, which waiting does not mend.
    if (this.#context.settings.trustDomain !== undefined) this.#present(await source());
    this.#url = urlOf(
      "https",
      await listen(this.#server, this.#context.settings.agentListen, "--agent-listen"),
    );
    const first = Promise.withResolvers<undefined>();
    this.#background.repeat("get a certificate", LOOK_AT_CERTIFICATE_EVERY_MS, async () => {
      this.#present(await source());
      first.resolve(undefined);
    });
    await atMost(FIRST_CERTIFICATE_WAIT_MS, first.promise);
  }

  /** Links that are open stay so. */
  async stop(): Promise<void> {
    this.#server.close().closeAllConnections();
    await this.#background.stop();
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { collected, modules } = this.#routes;
    const answer = (status: number, connection: string, body: object): void => {
      response
        .writeHead(status, { "content-type": "application/json", connection })
        .end(JSON.stringify(body));
    };
    try {
      if (request.url?.startsWith(MODULES_PATH)) await modules.serve(request, response);
      else if (request.url?.startsWith(COLLECTED_PATH))
        answer(200, "keep-alive", await collected.answer(request));
      else answer(200, "close", await answerEnrollment(this.#context, request));
    } catch (cause) {
      const error = toRookeryError(cause, this.#context.log);
      answer(ERROR_STATUS[error.code], "close", errorBodyOf(error));
    }
  }

  #present({ certificate, privateKey, ca }: ServerCertificate): void {
    if (this.#presented === certificate + ca) return;
    this.#server.setSecureContext({
      key: privateKey,
      cert: certificate,
      ca,
      minVersion: "TLSv1.3",
      // A resumed session would skip the check of a certificate that has expired since.
      secureOptions: constants.SSL_OP_NO_TICKET,
    });
    this.#presented = certificate + ca;
  }
}

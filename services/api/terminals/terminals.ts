import { ServerResponse, type IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { WebSocketServer } from "ws";
import { authorize } from "../../../shared/cluster/call.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import type { Topic } from "../../../shared/contracts/live.ts";
import { TERMINAL_PATH, WINDOW_BYTES, endingOf } from "../../../shared/contracts/terminal-wire.ts";
import { CLOSE_WAIT_MS } from "../../../shared/link.ts";
import { atMost } from "../../../shared/loops.ts";
import { identifyCaller } from "../caller.ts";
import { Terminal } from "./terminal.ts";

const MAX_SOCKETS = { node: 2000, caller: 200 };
const DRAIN_MS = 3000;
/** A change to any of these may take away the right to a session. */
const RIGHTS: readonly Topic[] = ["terminal_rights", "users", "tenants", "ssh_policies", "credential_rules"];

/** Any other request that asks for an upgrade, as some clients do for HTTP/2, is served as it is. */
export function isTerminalUpgrade({ method, url, headers }: IncomingMessage): boolean {
  return method === "GET" && url === TERMINAL_PATH && headers.upgrade?.toLowerCase() === "websocket";
}

/** The WebSockets of terminals. */
export class Terminals {
  readonly #context: ServiceContext;
  readonly #open = new Map<Terminal, Readonly<{ caller: string | undefined; done: Promise<void> }>>();
  readonly #heads = new WeakMap<IncomingMessage, Buffer>();
  readonly #sockets;

  constructor(context: ServiceContext) {
    this.#context = context;
    const options = {
      noServer: true,
      clientTracking: false,
      maxPayload: WINDOW_BYTES.input,
      closeTimeout: CLOSE_WAIT_MS,
    };
    this.#sockets = new WebSocketServer(options);
  }

  /** An upgrade takes the way of any request, and so meets the same rate limit, cookies and errors. */
  addRoute(app: FastifyInstance): void {
    app.get(TERMINAL_PATH, { exposeHeadRoute: false }, (request, reply) => this.#serve(request, reply));
    app.server.on("upgrade", (request: IncomingMessage, socket: Socket, head: Buffer) => {
      const response = new ServerResponse(request);
      socket.on("error", () => undefined);
      this.#heads.set(request, head);
      response.assignSocket(socket);
      response.shouldKeepAlive = false;
      response.once("finish", () => socket.destroySoon());
      app.routing(request, response);
    });
    this.#context.onNotice((tenant, topics) => {
      if (topics.some((topic) => RIGHTS.includes(topic)))
        for (const each of this.#open.keys()) each.recheck(tenant);
    });
  }

  async drain(): Promise<void> {
    const why = endingOf("drained", "the api node that held the terminal is being drained or stopped");
    for (const terminal of this.#open.keys()) terminal.end(why);
    await atMost(DRAIN_MS, Promise.all([...this.#open.values()].map(({ done }) => done)));
  }

  async #serve(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    // It refuses a page of another origin.
    const origin = await identifyCaller(this.#context.rpc, request);
    authorize("signed_in", origin.principal);
    const head = this.#heads.get(request.raw);
    if (!head) throw new RookeryError("invalid", "this is a WebSocket, and takes no query string");
    const unready = this.#context.whyNotReady();
    if (unready !== undefined) throw new RookeryError("unavailable", unready);
    const caller = origin.principal?.id;
    const ofCaller = [...this.#open.values()].filter((each) => each.caller === caller);
    if (this.#open.size >= MAX_SOCKETS.node || ofCaller.length >= MAX_SOCKETS.caller) {
      const limits = `${MAX_SOCKETS.caller} for one user, and ${MAX_SOCKETS.node} on one node`;
      throw new RookeryError("rate_limited", `too many terminal sockets; the limit is ${limits}`);
    }

    const { socket } = request.raw;
    reply.hijack().raw.detachSocket(socket);
    this.#sockets.handleUpgrade(request.raw, socket, head, (upgraded) => {
      const terminal = new Terminal(this.#context, upgraded);
      this.#open.set(terminal, {
        caller,
        done: terminal.run(origin).finally(() => this.#open.delete(terminal)),
      });
    });
  }
}

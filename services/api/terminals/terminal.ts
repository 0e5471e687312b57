import type { WebSocket } from "ws";
import { Tunnel, generateTunnelKey } from "../../../shared/bus/tunnel.ts";
import type { Origin } from "../../../shared/cluster/rpc.ts";
import type { ServiceContext } from "../../../shared/cluster/service.ts";
import { messageOf } from "../../../shared/contracts/errors.ts";
import {
  WINDOW_BYTES,
  attachMessage,
  browserMessage,
  endingOf,
  type AttachMessage,
  type Ending,
  type ServerMessage,
} from "../../../shared/contracts/terminal-wire.ts";
import {
  noteClosed,
  noteOpened,
  openTerminal,
  redeemTicket,
  type Attached,
} from "../../../shared/contracts/terminals.ts";
import { readFrame } from "../../../shared/link.ts";
import { aborted, atMost, persist } from "../../../shared/loops.ts";
import {
  closing,
  fromDevice,
  orderSealLabel,
  type FromDevice,
  type TerminalOrder,
  type ToDevice,
} from "../../../shared/terminal/messages.ts";
import { Windows } from "../../../shared/terminal/windows.ts";
import { hashToken } from "../../../shared/tokens.ts";
import { unlessAborted } from "../../../shared/unless-aborted.ts";
import { Batch } from "./batch.ts";
import { Keeper } from "./keeper.ts";

const ATTACH_WAIT_MS = 10_000;
const PING_EVERY_MS = 5000;
const MAX_SILENT_PINGS = 3;
/** Only a client that acknowledges what it has not read gets here. */
const MAX_UNSENT_BYTES = 8 * WINDOW_BYTES.output;
const RECORD_WAIT_MS = 30_000;
const TELL_WITHIN_MS = 2000;
/** A close code that says that no close frame came. */
const ABNORMAL = 1006;

/** One browser's WebSocket, from its ticket to the record of its end. */
export class Terminal {
  readonly #context: ServiceContext;
  readonly #socket: WebSocket;
  readonly #ended = new AbortController();
  readonly #windows = new Windows();
  readonly #batch = new Batch((message) => this.#tunnel?.send(message));
  #session: Attached | undefined;
  #tunnel: Tunnel<FromDevice, ToDevice> | undefined;
  #keeper: Keeper | undefined;
  #opened: Promise<void> | undefined;
  #isPrompted = false;

  constructor(context: ServiceContext, socket: WebSocket) {
    this.#context = context;
    this.#socket = socket;
  }

  /** Never rejects. */
  async run(origin: Origin): Promise<void> {
    this.#watchSocket();
    await this.#attach(origin).catch((error: unknown) => this.end(endingOf("core_lost", messageOf(error))));
    await aborted(this.#ended.signal);
    const ending = this.#ended.signal.reason as Ending;
    this.#tunnel?.send(closing(ending));
    this.#tunnel?.close();
    const closed = this.#context.meter.counter({
      name: "rookery_terminals_closed_total",
      help: "Terminal sockets that have ended, also those that were refused",
      labelNames: ["reason"],
    });
    closed.inc({ reason: ending.reason });
    // Before the browser hears, so that the room is free if it opens another at once.
    const recorded = Promise.resolve(this.#opened).then(() =>
      this.#record((session) => this.#context.rpc(noteClosed, { ...session, ending })),
    );
    await atMost(TELL_WITHIN_MS, recorded);
    this.#tell(closing(ending));
    this.#socket.close(1000, ending.reason);
    await recorded;
  }

  /** The first reason stands. */
  end(why: Ending): void {
    this.#ended.abort({ reason: why.reason, message: why.message });
  }

  recheck(tenant: string): void {
    if (this.#session?.tenant === tenant) this.#keeper?.recheck();
  }

  #watchSocket(): void {
    const socket = this.#socket;
    let silentPings = 0;
    const pings = setInterval(() => {
      if (++silentPings > MAX_SILENT_PINGS)
        this.end(endingOf("browser_lost", "the browser stopped answering"));
      else socket.ping();
    }, PING_EVERY_MS);
    this.#ended.signal.addEventListener("abort", () => clearInterval(pings));
    socket.on("pong", () => (silentPings = 0));
    socket.on("error", (error) => this.#refuse(`the browser broke the WebSocket: ${error.message}`));
    socket.on("close", (code) =>
      this.end(
        code === ABNORMAL
          ? endingOf("browser_lost", "the connection to the browser broke")
          : endingOf("closed_by_user", "the user closed the terminal"),
      ),
    );
  }

  #firstMessage(): Promise<AttachMessage | undefined> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => resolve(undefined), ATTACH_WAIT_MS);
      this.#ended.signal.addEventListener("abort", () => {
        clearTimeout(timer);
        resolve(undefined);
      });
      this.#socket.once("message", (first) => {
        clearTimeout(timer);
        this.#socket.on("message", (data: Buffer, isBinary) => this.#fromBrowser(data, isBinary));
        resolve(readFrame(attachMessage, first));
      });
    });
  }

  async #attach(origin: Origin): Promise<void> {
    const { rpc, bus, keyring } = this.#context;
    const { signal } = this.#ended;
    const first = await this.#firstMessage();
    if (!first) {
      this.#refuse('the first message must be {"type": "attach", "ticket", "cols", "rows"}');
      return;
    }
    const { ticket, cols, rows, password, private_key, passphrase } = first;
    const session = await rpc(redeemTicket, { ticket_hash: hashToken(ticket).toString("hex") }, { origin });
    if ("refusal" in session) {
      this.end(session.refusal);
      return;
    }
    this.#session = session;
    if (signal.aborted) return;

    const { tenant, id, agent, poller, target } = session;
    const key = generateTunnelKey();
    this.#keeper = new Keeper(this.#context, session, signal, (why) => this.end(why));
    const tunnel = new Tunnel<FromDevice, ToDevice>(bus, {
      purpose: "terminal",
      id,
      key,
      end: "api",
      incoming: fromDevice,
      onMessage: (message) => this.#fromDevice(message),
      onBroken: (why) => this.end(endingOf("core_lost", why)),
    });
    this.#tunnel = tunnel;
    await unlessAborted(signal, () => tunnel.listen());
    // Only what the policy allows goes any further.
    const typed = { password: { password }, key: { private_key, passphrase }, certificate: {}, stored: {} }[
      target.method
    ];
    const order: TerminalOrder = { key: key.toString("base64"), target, size: { cols, rows }, typed };
    const sealed = keyring.seal(JSON.stringify(order), orderSealLabel(tenant, id, agent));
    await rpc(openTerminal, { tenant, id, agent, sealed }, { node: poller });
    tunnel.beat();
  }

  #fromBrowser(data: Buffer, isBinary: boolean): void {
    if (this.#ended.signal.aborted || data.length === 0) return;
    const message = isBinary
      ? ({ type: "data", data: data.toString("base64") } as const)
      : readFrame(browserMessage, data);
    if (!message) {
      this.#refuse("the browser sent a message that is not valid");
    } else if (message.type === "answers") {
      if (this.#isPrompted) this.#tunnel?.send(message);
      else this.#refuse("the browser answered when nothing was asked");
      this.#isPrompted = false;
      this.#keeper?.touch();
    } else if (!this.#opened) {
      this.#refuse("the browser must wait for `ready`");
    } else if (!this.#windows.toDevice(message)) {
      this.#refuse("the browser overstepped its credit");
    } else {
      if (isBinary) this.#keeper?.touch();
      this.#batch.add(message);
    }
  }

  #fromDevice(message: FromDevice): void {
    if (message.type === "closed") this.end(message);
    if (this.#socket.bufferedAmount > MAX_UNSENT_BYTES) this.#refuse("the browser does not read its output");
    if (this.#ended.signal.aborted) return;
    this.#windows.fromDevice(message);
    if (message.type !== "ack") this.#keeper?.touch();
    if (message.type === "prompt") this.#isPrompted = true;
    if (message.type === "ready")
      this.#opened ??= this.#record((session) => this.#context.rpc(noteOpened, session));
    if (message.type === "data") this.#socket.send(Buffer.from(message.data, "base64"));
    else this.#tell(message);
  }

  #tell(message: ServerMessage): void {
    this.#socket.send(JSON.stringify(message));
  }

  #refuse(message: string): void {
    this.end(endingOf("protocol_error", message));
  }

  /** If it never gets through, the session lapses, and is recorded as lost. */
  async #record(write: (session: Pick<Attached, "tenant" | "id">) => Promise<unknown>): Promise<void> {
    if (!this.#session) return;
    const { tenant, id } = this.#session;
    const patience = {
      what: "record a terminal's step",
      log: this.#context.log,
      signal: AbortSignal.timeout(RECORD_WAIT_MS),
    };
    await persist(patience, () => write({ tenant, id }));
  }
}

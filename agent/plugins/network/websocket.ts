import { WebSocket } from "ws";
import { codeOf, formatBytes } from "../../../shared/contracts/errors.ts";
import { tlsFailure } from "../../probes/handshake.ts";
import type { Blank } from "./blanking.ts";
import { CallFailure } from "./calls.ts";
import { Channel, type Line } from "./channel.ts";
import { CODES, MAX_PAYLOAD_BYTES, type Code } from "./contract.ts";
import { openHop } from "./hop.ts";
import type { Context } from "./reach.ts";
import { readWebsocketRequest } from "./web-request.ts";

const NORMAL_CLOSURE = 1000;
/** `closeTimeout` is for a server that sends its close frame and then does not hang up. */
const OPTIONS = { maxPayload: MAX_PAYLOAD_BYTES, perMessageDeflate: false, closeTimeout: 1000 };

function tooLarge(): CallFailure {
  return new CallFailure(CODES.too_large, `a message is over ${formatBytes(MAX_PAYLOAD_BYTES)}`);
}

class WebsocketChannel extends Channel {
  readonly #websocket: WebSocket;

  constructor(line: Line, websocket: WebSocket, blank: Blank | undefined) {
    super(line, websocket);
    this.#websocket = websocket;
    websocket
      .on("message", (message: Buffer) => this.received(blank?.(message) ?? message))
      .on("error", (error) => {
        const overflow = codeOf(error) === "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH";
        this.ended(overflow ? tooLarge() : tlsFailure(error, line.peer));
      })
      .on("close", (code) => {
        this.ended(code === NORMAL_CLOSURE ? "clean" : new Error(`${line.peer} closed with code ${code}`));
      });
  }

  async read(capacity: number, timeoutMs: number): Promise<Uint8Array | Code> {
    await this.hasUnread(timeoutMs);
    const message = this.take();
    // The ABI's answer after a normal close.
    if (!message) return CODES.timeout;
    if (message.length <= capacity) return message;
    throw new CallFailure(
      CODES.too_large,
      `a message of ${message.length} bytes was lost: the buffer has ${capacity}`,
    );
  }

  async write(data: Uint8Array, timeoutMs: number): Promise<number> {
    if (data.length > MAX_PAYLOAD_BYTES) throw tooLarge();
    const copy = Buffer.from(data);
    await this.send(timeoutMs, CODES.timeout, (done) => this.#websocket.send(copy, { binary: true }, done));
    return copy.length;
  }

  override close(): void {
    this.#websocket.close(NORMAL_CLOSURE);
    super.close();
  }
}

export function openWebsocket(context: Context, text: string, timeoutMs: number): Promise<Channel> {
  const { calls } = context;
  const asked = readWebsocketRequest(text, calls);
  return calls.within(timeoutMs, async (call) => {
    call.lateCode = CODES.timeout;
    const { socket, peer, headers, blank } = await openHop(context, call, asked, false);
    call.waiting = `in the WebSocket handshake with ${peer}`;
    const protocols = asked.request.headers["sec-websocket-protocol"]?.split(/\s*,\s*/) ?? [];
    const websocket = new WebSocket(asked.request.url, protocols, {
      ...OPTIONS,
      createConnection: () => socket,
      headers,
    });
    // A message may come with the handshake's last byte, so the channel listens before anything else runs.
    return new Promise<Channel>((resolve, reject) => {
      websocket
        .on("open", () => resolve(new WebsocketChannel({ calls, call, socket, peer }, websocket, blank)))
        .on("error", (error) => reject(tlsFailure(error, peer)));
    });
  });
}

import { Attempt, ErrorCode, failed } from "./attempt";
import { clock } from "./clock";
import { websocket_close, websocket_connect, websocket_recv, websocket_send } from "./host/env";
import { borrow, takeBytes } from "./host/receive";
import { hostOf } from "./http";
import { JsonWriter, objectOfPairs } from "./json-writer";
import { codeAfter } from "./sockets";
import { decodeUtf8, encodeUtf8 } from "./text";

/** Written as a literal: `{ timeoutMs: 2000 }`. */
export class WebSocketOptions {
  /** Each is a name and a value. */
  headers: string[][] = [];
  /** For connecting. */
  timeoutMs: i32 = 0;
  /** Accepts any certificate. */
  insecureSkipVerify: bool = false;
  /** Room for one message. A longer one is lost. */
  maxBytes: i32 = 64 * 1024;
}

/** A `timeoutMs` of 0 is what remains of the run. */
export class WebSocketConnection {
  constructor(
    private handle: i32,
    private peer: string,
    private maxBytes: i32,
  ) {}

  /** The ABI sends every message as a binary one. Gives the number of bytes. */
  send(bytes: Uint8Array, timeoutMs: i32 = 0): Attempt<i32> {
    const count = websocket_send(this.handle, bytes.dataStart, bytes.length, timeoutMs);
    return count < 0 ? failed<i32>("send to " + this.peer, count) : Attempt.success<i32>(count);
  }

  sendText(text: string, timeoutMs: i32 = 0): Attempt<i32> {
    return this.send(encodeUtf8(text), timeoutMs);
  }

  /** One whole message, text or binary. */
  receive(timeoutMs: i32 = 0): Attempt<Uint8Array> {
    const buffer = borrow(this.maxBytes);
    const started = clock.monotonic();
    const length = websocket_recv(this.handle, buffer, this.maxBytes, timeoutMs);
    const bytes = takeBytes(buffer, length);
    if (length >= 0) return Attempt.success<Uint8Array>(bytes);
    // The ABI answers "timeout" for a normal close, and "failed" for a timeout.
    const code = length === ErrorCode.Timeout ? ErrorCode.Closed : codeAfter(length, started, timeoutMs);
    return failed<Uint8Array>("receive from " + this.peer, code);
  }

  receiveText(timeoutMs: i32 = 0): Attempt<string> {
    const message = this.receive(timeoutMs);
    if (!message.ok) return Attempt.failure<string>(message.code, message.error);
    return Attempt.success<string>(decodeUtf8(message.value));
  }

  /** The end of the run closes it too. */
  close(): void {
    websocket_close(this.handle);
  }
}

export class websocket {
  static connect(
    url: string,
    options: WebSocketOptions = new WebSocketOptions(),
  ): Attempt<WebSocketConnection> {
    const request = new JsonWriter().text("url", url).raw("headers", objectOfPairs(options.headers));
    if (options.insecureSkipVerify) request.raw("insecure_skip_verify", "true");
    const bytes = encodeUtf8(request.toString());
    const handle = websocket_connect(bytes.dataStart, bytes.length, options.timeoutMs);
    const peer = hostOf(url);
    if (handle < 0) return failed<WebSocketConnection>("open a WebSocket to " + peer, handle);
    return Attempt.success<WebSocketConnection>(
      new WebSocketConnection(handle, peer, max(options.maxBytes, 0)),
    );
  }
}

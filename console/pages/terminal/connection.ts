import {
  MAX_CHUNK_BYTES,
  TERMINAL_PATH,
  WINDOW_BYTES,
  endingOf,
  serverMessage,
  type AttachMessage,
  type BrowserMessage,
  type Ending,
  type Prompt,
  type TerminalSize,
} from "../../../shared/contracts/terminal-wire.ts";

export const MAX_WAITING_BYTES = 16 * 1024 * 1024;

export type Listener = Readonly<{
  /** Calls `shown` once the bytes are on the screen, which lets the device send more. */
  output: (bytes: Uint8Array, shown: () => void) => void;
  banner: (text: string) => void;
  prompt: (prompt: Prompt) => void;
  ready: () => void;
  closed: (why: Ending) => void;
}>;

/** One session's WebSocket. Input waits here until the device has taken what came before. */
export class Connection {
  readonly #socket = new WebSocket(new URL(TERMINAL_PATH, location.origin.replace(/^http/, "ws")));
  readonly #listener: Listener;
  readonly #waiting: Uint8Array<ArrayBuffer>[] = [];
  #waitingBytes = 0;
  #credit = WINDOW_BYTES.input;
  #state: "connecting" | "ready" | "closed" = "connecting";

  constructor(attach: AttachMessage, listener: Listener) {
    const socket = this.#socket;
    this.#listener = listener;
    socket.binaryType = "arraybuffer";
    socket.addEventListener("open", () => socket.send(JSON.stringify(attach)), { once: true });
    socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => this.#receive(data);
    socket.onclose = () =>
      this.#end(
        endingOf("browser_lost", "the connection to Rookery broke; any proxy between must pass WebSockets"),
      );
  }

  /** False if too much waits already, in which case none of it is sent. */
  type(bytes: Uint8Array<ArrayBuffer>): boolean {
    if (this.#state !== "ready") return true;
    if (this.#waitingBytes + bytes.length > MAX_WAITING_BYTES) return false;
    for (let at = 0; at < bytes.length; at += MAX_CHUNK_BYTES)
      this.#waiting.push(bytes.subarray(at, at + MAX_CHUNK_BYTES));
    this.#waitingBytes += bytes.length;
    this.#flush();
    return true;
  }

  resize({ cols, rows }: TerminalSize): void {
    if (this.#state === "ready") this.#send({ type: "resize", cols, rows });
  }

  answer(answers: string[]): void {
    this.#send({ type: "answers", answers });
  }

  close(): void {
    this.#end(endingOf("closed_by_user", "you closed the terminal"));
  }

  #receive(data: string | ArrayBuffer): void {
    if (typeof data !== "string") {
      this.#listener.output(new Uint8Array(data), () => this.#send({ type: "ack", bytes: data.byteLength }));
      return;
    }
    const message = serverMessage.parse(JSON.parse(data));
    if (message.type === "ack") {
      this.#credit += message.bytes;
      this.#flush();
    } else if (message.type === "ready") {
      this.#state = "ready";
      this.#listener.ready();
    } else if (message.type === "banner") {
      this.#listener.banner(message.text);
    } else if (message.type === "prompt") {
      this.#listener.prompt(message);
    } else {
      this.#end(message);
    }
  }

  #flush(): void {
    for (let next = this.#waiting[0]; next && next.length <= this.#credit; next = this.#waiting[0]) {
      this.#waiting.shift();
      this.#credit -= next.length;
      this.#waitingBytes -= next.length;
      this.#socket.send(next);
    }
  }

  #send(message: BrowserMessage): void {
    if (this.#state !== "closed") this.#socket.send(JSON.stringify(message));
  }

  #end(why: Ending): void {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.#waiting.length = 0;
    this.#socket.close(1000);
    this.#listener.closed(why);
  }
}

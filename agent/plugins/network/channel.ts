import type { Socket } from "node:net";
import { socketFailure } from "../../probes/socket-failure.ts";
import { CallFailure, type Call, type Calls } from "./calls.ts";
import { CODES, MAX_PAYLOAD_BYTES, type Code } from "./contract.ts";

/** Past either, the socket is not read until the guest has caught up. */
const MAX_UNREAD = { bytes: 256 * 1024, pieces: 1024 };
/** `sockets` counts across the runs of a thread. */
const MAX_LINGER = { ms: 1000, bytes: 2 * MAX_PAYLOAD_BYTES, sockets: 256 };

const CLOSED = new Error("the handle was closed");

let lingering = 0;

/**
 * Closing a socket to which the peer still sends resets it, and a reset throws away what has not been
 * delivered. So it is half closed, and read in the background until the peer closes too.
 */
function linger(socket: Socket, call: Call): void {
  lingering++;
  const timer = setTimeout(() => call.release(), MAX_LINGER.ms).unref();
  call.defer(() => {
    lingering--;
    clearTimeout(timer);
  });
  const limit = socket.bytesRead + MAX_LINGER.bytes;
  socket.on("close", () => call.release());
  socket.on("data", () => {
    if (socket.bytesRead > limit) socket.pause();
  });
  socket.unref().resume().end();
}

export type Line = Readonly<{ calls: Calls; call: Call; socket: Socket; peer: string }>;
type Flow = Readonly<{ pause: () => unknown; resume: () => unknown }>;

/** What a handle stands for: a connection, and what it has received that the guest has not read. */
export abstract class Channel {
  readonly #line: Line;
  readonly #flow: Flow;
  readonly #unread: Buffer[] = [];
  #unreadBytes = 0;
  /** Why no more will arrive. */
  #ending: Error | "clean" | undefined;
  #wake: (() => void) | undefined;
  /** A write is waiting, or has failed. */
  #unsent = false;

  constructor(line: Line, flow: Flow) {
    this.#line = line;
    this.#flow = flow;
    line.call.keep();
  }

  abstract read(capacity: number, timeoutMs: number): Promise<Uint8Array | Code>;
  /** Copies `data` before it first waits. */
  abstract write(data: Uint8Array, timeoutMs: number): Promise<number>;

  /** Returns at once. */
  close(): void {
    this.#unread.length = 0;
    this.ended(CLOSED);
    const { socket, call } = this.#line;
    const mayBeInFlight = socket.bytesWritten > 0 && !this.#unsent && !socket.destroyed;
    if (mayBeInFlight && lingering < MAX_LINGER.sockets) linger(socket, call);
    else call.release();
  }

  protected received(piece: Buffer): void {
    if (this.#ending) return;
    this.#unread.push(piece);
    this.#unreadBytes += piece.length;
    if (this.#isFull()) this.#flow.pause();
    this.#wake?.();
  }

  /** The first call wins. */
  protected ended(ending: Error | "clean"): void {
    this.#ending ??= ending;
    this.#wake?.();
  }

  /** Waits for a piece to take; false after a clean end. What arrives after a timeout is kept for the next. */
  protected async hasUnread(timeoutMs: number): Promise<boolean> {
    if (this.#unread.length === 0 && !this.#ending) {
      await this.#line.calls.within(timeoutMs, (call) => {
        call.waiting = `waiting for data from ${this.#line.peer}`;
        return new Promise<void>((resolve) => (this.#wake = resolve));
      });
    }
    if (this.#unread.length > 0) return true;
    const ending = this.#ending;
    if (!ending || ending === "clean") return false;
    // A code of its own is given once: "too large" would invite a guest to try for ever.
    this.#ending = new Error(ending.message);
    throw ending;
  }

  /** The oldest piece, or as much of it as `limit` allows. */
  protected take(limit = Infinity): Buffer | undefined {
    const piece = this.#unread.shift();
    if (!piece) return undefined;
    if (piece.length > limit) this.#unread.unshift(piece.subarray(limit));
    const taken = piece.subarray(0, limit);
    this.#unreadBytes -= taken.length;
    if (!this.#isFull()) this.#flow.resume();
    return taken;
  }

  /** Waits until the kernel has the data. After a failure nobody knows how much went out, so no more may. */
  protected async send(
    timeoutMs: number,
    lateCode: Code,
    start: (done: (error?: Error | null) => void) => void,
  ): Promise<void> {
    const { calls, peer } = this.#line;
    if (this.#unsent) throw new CallFailure(CODES.failed, `${peer}: an earlier write failed`);
    this.#unsent = true;
    await calls.within(timeoutMs, (call) => {
      call.waiting = `sending to ${peer}`;
      call.lateCode = lateCode;
      return new Promise<void>((resolve, reject) => {
        start((error) => (error ? reject(socketFailure(error, peer)) : resolve()));
      });
    });
    this.#unsent = false;
  }

  #isFull(): boolean {
    return this.#unreadBytes >= MAX_UNREAD.bytes || this.#unread.length >= MAX_UNREAD.pieces;
  }
}

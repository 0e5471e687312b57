import { Attempt, ErrorCode, failed } from "./attempt";
import { clock, elapsedSince } from "./clock";
import { tcp_close, tcp_connect, tcp_read, tcp_write, udp_sendto } from "./host/env";
import { borrow, takeBytes } from "./host/receive";
import { decodeUtf8, encodeUtf8 } from "./text";

const MAX_LINE_BYTES = 64 * 1024;
const LINE_FEED: u8 = 0x0a;

function peerOf(host: string, port: i32): string {
  return (host.includes(":") ? "[" + host + "]" : host) + ":" + port.toString();
}

/** The ABI has one code for a timeout and for any other failure here, so the clock tells them apart. */
export function codeAfter(code: ErrorCode, started: f64, timeoutMs: i32): ErrorCode {
  // A timer may fire up to a millisecond early.
  const isLate = timeoutMs > 0 && elapsedSince(started) >= f64(timeoutMs - 1);
  return code === ErrorCode.Failed && isLate ? ErrorCode.Timeout : code;
}

function unreached<T>(action: string, code: ErrorCode): Attempt<T> {
  const denial = "the plugin's capabilities or allowlists do not allow it, or the name does not resolve";
  return failed<T>(action, code, code === ErrorCode.Denied ? denial : "");
}

/** A `timeoutMs` of 0 is what remains of the run. */
export class TcpConnection {
  /** What `readLine` has read past its line. */
  private unread: Uint8Array = new Uint8Array(0);

  constructor(
    private handle: i32,
    private peer: string,
    /** How long connecting took, with the name's lookup. */
    readonly elapsedMs: f64,
  ) {}

  /** What has come, once anything has. It is empty when the peer has finished. */
  read(timeoutMs: i32 = 0, maxBytes: i32 = 4096): Attempt<Uint8Array> {
    if (this.unread.length === 0) return this.receive(timeoutMs, maxBytes);
    return Attempt.success<Uint8Array>(this.take(maxBytes));
  }

  /** A line of up to 64 KiB, without its ending. The timeout is for the whole line. */
  readLine(timeoutMs: i32 = 0): Attempt<string> {
    const action = "read a line from " + this.peer;
    const deadline = clock.monotonic() + f64(timeoutMs);
    let length = this.unread.indexOf(LINE_FEED) + 1;
    while (length === 0) {
      if (this.unread.length >= MAX_LINE_BYTES) return failed<string>(action, ErrorCode.TooLarge);
      const piece = this.receive(timeoutMs > 0 ? max(i32(deadline - clock.monotonic()), 1) : 0, 4096);
      if (!piece.ok) return failed<string>(action, piece.code);
      const joined = new Uint8Array(this.unread.length + piece.value.length);
      if (joined.length === 0) return failed<string>(action, ErrorCode.Closed);
      joined.set(this.unread);
      joined.set(piece.value, this.unread.length);
      length = piece.value.length === 0 ? joined.length : joined.indexOf(LINE_FEED, this.unread.length) + 1;
      this.unread = joined;
    }
    const line = decodeUtf8(this.take(length));
    const ending = line.endsWith("\r\n") ? 2 : line.endsWith("\n") ? 1 : 0;
    return Attempt.success<string>(line.substring(0, line.length - ending));
  }

  /** Writes all of it, and gives the number of bytes. */
  write(bytes: Uint8Array, timeoutMs: i32 = 0): Attempt<i32> {
    for (let done = 0; done < bytes.length;) {
      const started = clock.monotonic();
      const count = tcp_write(this.handle, bytes.dataStart + done, bytes.length - done, timeoutMs);
      if (count < 0) return failed<i32>("write to " + this.peer, codeAfter(count, started, timeoutMs));
      done += count;
    }
    return Attempt.success<i32>(bytes.length);
  }

  writeText(text: string, timeoutMs: i32 = 0): Attempt<i32> {
    return this.write(encodeUtf8(text), timeoutMs);
  }

  /** The end of the run closes it too. */
  close(): void {
    tcp_close(this.handle);
  }

  private take(length: i32): Uint8Array {
    const taken = this.unread.subarray(0, length);
    this.unread = this.unread.subarray(length);
    return taken;
  }

  private receive(timeoutMs: i32, maxBytes: i32): Attempt<Uint8Array> {
    const buffer = borrow(maxBytes);
    const started = clock.monotonic();
    const length = tcp_read(this.handle, buffer, max(maxBytes, 0), timeoutMs);
    const bytes = takeBytes(buffer, length);
    if (length >= 0) return Attempt.success<Uint8Array>(bytes);
    return failed<Uint8Array>("read from " + this.peer, codeAfter(length, started, timeoutMs));
  }
}

export class tcp {
  static connect(host: string, port: i32, timeoutMs: i32 = 0): Attempt<TcpConnection> {
    const name = encodeUtf8(host);
    const peer = peerOf(host, port);
    const started = clock.monotonic();
    const handle = tcp_connect(name.dataStart, name.length, port, timeoutMs);
    if (handle < 0)
      return unreached<TcpConnection>("connect to " + peer, codeAfter(handle, started, timeoutMs));
    return Attempt.success<TcpConnection>(new TcpConnection(handle, peer, elapsedSince(started)));
  }
}

export class udp {
  /** Sends one datagram, and gives the number of bytes. The ABI has no way to receive one. */
  static send(host: string, port: i32, bytes: Uint8Array, timeoutMs: i32 = 0): Attempt<i32> {
    const name = encodeUtf8(host);
    const count = udp_sendto(name.dataStart, name.length, port, bytes.dataStart, bytes.length, timeoutMs);
    return count < 0 ? unreached<i32>("send to " + peerOf(host, port), count) : Attempt.success<i32>(count);
  }

  static sendText(host: string, port: i32, text: string, timeoutMs: i32 = 0): Attempt<i32> {
    return udp.send(host, port, encodeUtf8(text), timeoutMs);
  }
}

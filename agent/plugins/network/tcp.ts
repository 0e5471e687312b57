import type { Socket } from "node:net";
import { socketFailure } from "../../probes/socket-failure.ts";
import { CallFailure } from "./calls.ts";
import { Channel, type Line } from "./channel.ts";
import { CODES, MAX_PAYLOAD_BYTES } from "./contract.ts";
import type { Target } from "./guard.ts";
import { reach, type Context } from "./reach.ts";

class TcpChannel extends Channel {
  readonly #socket: Socket;

  constructor(line: Line) {
    const { socket, peer } = line;
    super(line, socket);
    this.#socket = socket;
    // A peer that has finished sending may still listen.
    socket.allowHalfOpen = true;
    socket
      .on("data", (piece: Buffer) => this.received(piece))
      .on("end", () => this.ended("clean"))
      .on("error", (error) => this.ended(socketFailure(error, peer)));
  }

  async read(capacity: number, timeoutMs: number): Promise<Uint8Array> {
    if (capacity === 0) throw new CallFailure(CODES.invalid, "the buffer's capacity is 0");
    await this.hasUnread(timeoutMs);
    const pieces: Buffer[] = [];
    for (let room = capacity; room > 0;) {
      const piece = this.take(room);
      if (!piece) break;
      pieces.push(piece);
      room -= piece.length;
    }
    return Buffer.concat(pieces);
  }

  async write(data: Uint8Array, timeoutMs: number): Promise<number> {
    const copy = Buffer.from(data.subarray(0, MAX_PAYLOAD_BYTES));
    await this.send(timeoutMs, CODES.failed, (done) => this.#socket.write(copy, done));
    return copy.length;
  }
}

export function openTcp(context: Context, target: Target, timeoutMs: number): Promise<Channel> {
  const { calls } = context;
  return calls.within(timeoutMs, async (call) => {
    const { socket, peer } = await reach(context, call, target);
    return new TcpChannel({ calls, call, socket, peer });
  });
}

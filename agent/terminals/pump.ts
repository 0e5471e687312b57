import type { ClientChannel } from "ssh2";
import { MAX_CHUNK_BYTES, WINDOW_BYTES } from "../../shared/contracts/terminal-wire.ts";
import type { FromDevice } from "../../shared/terminal/messages.ts";

/** Output gathers for this long after a chunk, so that a device that writes byte by byte fills no link. */
const GAP_MS = 5;

/** Moves bytes between a shell and the link, each way no faster than the far end takes them. */
export class Pump {
  readonly #channel: ClientChannel;
  readonly #send: (message: FromDevice) => void;
  #credit = WINDOW_BYTES.output;
  #gap: NodeJS.Timeout | undefined;

  constructor(channel: ClientChannel, send: (message: FromDevice) => void) {
    this.#channel = channel;
    this.#send = send;
    // What is not read closes SSH's own window, which stops the device.
    for (const stream of [channel, channel.stderr]) stream.on("readable", () => this.#read());
  }

  get unreadBytes(): number {
    return this.#channel.readableLength + this.#channel.stderr.readableLength;
  }

  grant(bytes: number): void {
    this.#credit += bytes;
    this.#read();
  }

  write(data: Buffer): void {
    if (this.#channel.writable)
      this.#channel.write(data, () => this.#send({ type: "ack", bytes: data.length }));
  }

  #read(): void {
    if (this.#gap) return;
    const before = this.#credit;
    for (const stream of [this.#channel.stderr, this.#channel]) {
      for (;;) {
        const size = Math.min(this.#credit, MAX_CHUNK_BYTES, stream.readableLength);
        // A read of nothing is what lets an empty stream end, or ask for more.
        const chunk = size === 0 && stream.readableLength > 0 ? null : (stream.read(size) as Buffer | null);
        if (!chunk) break;
        this.#credit -= chunk.length;
        this.#send({ type: "data", data: chunk.toString("base64") });
      }
    }
    if (this.#credit === before) return;
    this.#gap = setTimeout(() => {
      this.#gap = undefined;
      this.#read();
    }, GAP_MS);
  }
}

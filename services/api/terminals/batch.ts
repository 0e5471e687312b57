import { MAX_CHUNK_BYTES, type TerminalSize } from "../../../shared/contracts/terminal-wire.ts";
import type { ToDevice } from "../../../shared/terminal/messages.ts";

const GAP_MS = 10;

/** Joins what a browser sends, so that a flood of tiny messages is none on the agent's link. A lone key never waits. */
export class Batch {
  readonly #send: (message: ToDevice) => void;
  #input: Buffer[] = [];
  #acknowledged = 0;
  #size: TerminalSize | undefined;
  #gap: NodeJS.Timeout | undefined;

  constructor(send: (message: ToDevice) => void) {
    this.#send = send;
  }

  add(message: Exclude<ToDevice, { type: "answers" | "closed" }>): void {
    if (message.type === "data") this.#input.push(Buffer.from(message.data, "base64"));
    else if (message.type === "ack") this.#acknowledged += message.bytes;
    else this.#size = message;
    if (!this.#gap) this.#flush();
  }

  #flush(): void {
    const [input, bytes, size] = [Buffer.concat(this.#input), this.#acknowledged, this.#size];
    [this.#input, this.#acknowledged, this.#size, this.#gap] = [[], 0, undefined, undefined];
    if (input.length === 0 && bytes === 0 && !size) return;
    this.#gap = setTimeout(() => this.#flush(), GAP_MS);
    if (size) this.#send({ type: "resize", cols: size.cols, rows: size.rows });
    if (bytes > 0) this.#send({ type: "ack", bytes });
    for (let at = 0; at < input.length; at += MAX_CHUNK_BYTES)
      this.#send({ type: "data", data: input.toString("base64", at, at + MAX_CHUNK_BYTES) });
  }
}

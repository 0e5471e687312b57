import { WINDOW_BYTES } from "../contracts/terminal-wire.ts";
import type { FromAgent, ToAgent } from "./messages.ts";

type Direction = keyof typeof WINDOW_BYTES;

/** Holds both ends of a session to their credit, for a hop that can trust only one of them. */
export class Windows {
  readonly #unacknowledged: Record<Direction, number> = { input: 0, output: 0 };

  /** False if the message oversteps. */
  toDevice(message: ToAgent): boolean {
    return this.#count(message, "input", "output");
  }

  fromDevice(message: FromAgent): boolean {
    return this.#count(message, "output", "input");
  }

  #count(message: ToAgent | FromAgent, own: Direction, other: Direction): boolean {
    const counts = this.#unacknowledged;
    if (message.type === "data") counts[own] += Buffer.byteLength(message.data, "base64");
    else if (message.type === "ack") counts[other] -= message.bytes;
    return counts[own] <= WINDOW_BYTES[own] && counts[other] >= 0;
  }
}

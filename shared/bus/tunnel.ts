import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import type { z } from "zod";
import { readFrame } from "../link.ts";
import type { Bus } from "./bus.ts";

const CIPHER = "aes-256-gcm";
const TAG = { authTagLength: 16 };
const BEAT_MS = 1000;
/** Beats are counted and not timed, so that a node's own stall is not held against the other. */
const MAX_SILENT_BEATS = 5;

/** One end is always an api node. */
const FAR_ENDS = { terminal: "poller", question: "assistant" } as const;
type Purpose = keyof typeof FAR_ENDS;
type End = "api" | (typeof FAR_ENDS)[Purpose];

export type TunnelOptions<In> = Readonly<{
  purpose: Purpose;
  id: string;
  key: Buffer;
  end: End;
  incoming: z.ZodType<In>;
  onMessage: (message: In) => void;
  /** Called once, with a text for the user. */
  onBroken: (why: string) => void;
}>;

export function generateTunnelKey(): Buffer {
  return randomBytes(32);
}

function nonceOf(sender: End, sequence: number): Buffer {
  const nonce = Buffer.alloc(12);
  nonce[0] = Number(sender !== "api");
  nonce.writeUIntBE(sequence, 6, 6);
  return nonce;
}

/**
 * One session's messages between two nodes, over core NATS, which stores nothing. They are encrypted under a key
 * of the session. The nonce is the message's number, so one that NATS loses breaks the tunnel and leaves no gap.
 */
export class Tunnel<In, Out extends object> {
  readonly #bus: Pick<Bus, "tell" | "hear">;
  readonly #options: TunnelOptions<In>;
  readonly #other: End;
  #unsubscribe: (() => void) | undefined;
  #beats: NodeJS.Timeout | undefined;
  #sent = 0;
  #received = 0;
  #silentBeats = 0;

  constructor(bus: Pick<Bus, "tell" | "hear">, options: TunnelOptions<In>) {
    this.#bus = bus;
    this.#options = options;
    this.#other = options.end === "api" ? FAR_ENDS[options.purpose] : "api";
  }

  /** The other end may send once this has resolved. */
  async listen(): Promise<void> {
    const { purpose, id, end } = this.#options;
    const { stop, ready } = this.#bus.hear(`${purpose}.${id}.${end}`, (data) => this.#receive(data));
    this.#unsubscribe = stop;
    await ready;
  }

  /** Once the other end listens. */
  beat(): void {
    if (!this.#unsubscribe) return;
    this.#beats = setInterval(() => {
      if (++this.#silentBeats > MAX_SILENT_BEATS) this.#break(`the ${this.#other} node stopped answering`);
      else this.#publish("");
    }, BEAT_MS);
  }

  send(message: Out): void {
    this.#publish(JSON.stringify(message));
  }

  close(): void {
    clearInterval(this.#beats);
    this.#unsubscribe?.();
    this.#unsubscribe = undefined;
  }

  #publish(text: string): void {
    if (!this.#unsubscribe) return;
    const { purpose, id, key, end } = this.#options;
    const cipher = createCipheriv(CIPHER, key, nonceOf(end, this.#sent++), TAG);
    const sealed = Buffer.concat([cipher.update(text), cipher.final(), cipher.getAuthTag()]);
    this.#bus.tell(`${purpose}.${id}.${this.#other}`, sealed);
  }

  #open(data: Uint8Array): string | undefined {
    const tagAt = data.length - TAG.authTagLength;
    try {
      const decipher = createDecipheriv(
        CIPHER,
        this.#options.key,
        nonceOf(this.#other, this.#received++),
        TAG,
      );
      decipher.setAuthTag(data.subarray(tagAt));
      return Buffer.concat([decipher.update(data.subarray(0, tagAt)), decipher.final()]).toString();
    } catch {
      return undefined;
    }
  }

  #receive(data: Uint8Array): void {
    if (!this.#unsubscribe) return;
    this.#silentBeats = 0;
    const text = this.#open(data);
    if (text === "") return;
    const message = readFrame(this.#options.incoming, text);
    if (message) this.#options.onMessage(message);
    else this.#break(`a message from the ${this.#other} node was lost or damaged on its way`);
  }

  #break(why: string): void {
    clearInterval(this.#beats);
    this.#options.onBroken(why);
    this.close();
  }
}

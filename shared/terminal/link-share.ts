import { getOrAdd } from "../collections.ts";

/** All terminals together put no more than this ahead of a job, a result or a ping. */
export const LINK_SHARE_BYTES = 64 * 1024;
const FRAME_BYTES = 128;
/** Far more than a session's credit gives, unless the peer has stopped taking frames. */
export const MAX_WAITING = 4096;

type Sized = Readonly<{ type: string; data?: string }>;

/** Sends terminals' messages over an agent's link: in order for each session, and the sessions in turn. */
export class LinkShare<Message extends Sized> {
  readonly #write: (session: string, message: Message) => void;
  readonly #waiting = new Map<string, Message[]>();
  /** The size of each frame that the peer has yet to take, oldest first. */
  readonly #sizes: number[] = [];
  #inFlight = 0;

  constructor(write: (session: string, message: Message) => void) {
    this.#write = write;
  }

  /** False if the session has too much waiting, in which case all of that is dropped. */
  send(session: string, message: Message): boolean {
    const queue = getOrAdd(this.#waiting, session, (): Message[] => []);
    if (queue.push(message) > MAX_WAITING) return !this.#waiting.delete(session);
    this.#flush();
    return true;
  }

  drop(session: string): void {
    this.#waiting.delete(session);
  }

  /** The peer has read one more frame. */
  taken(): void {
    this.#inFlight -= this.#sizes.shift() ?? 0;
    this.#flush();
  }

  #flush(): void {
    // A session that is set again comes round once more, after the others.
    for (const [session, queue] of this.#waiting) {
      if (this.#inFlight >= LINK_SHARE_BYTES) return;
      const message = queue.shift();
      this.#waiting.delete(session);
      if (queue.length > 0) this.#waiting.set(session, queue);
      if (!message) continue;
      const size = FRAME_BYTES + (message.data?.length ?? 0);
      this.#sizes.push(size);
      this.#inFlight += size;
      this.#write(session, message);
    }
  }
}

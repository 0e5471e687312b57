import { aligned } from "../../shared/flows/block.ts";

export type Typed<View> = Readonly<{ BYTES_PER_ELEMENT: number }> &
  (new (buffer: ArrayBufferLike, byteOffset: number, length: number) => View);

/**
 * Memory for the columns of one block, used again for the next. V8 collects the whole heap for each 64 MiB of new
 * buffers, which at 300,000 flows a second cost more than enriching them.
 */
export class Arena {
  #memory = new ArrayBuffer(0);
  #asked = 0;

  /** Zeros. */
  take<View>(Type: Typed<View>, length: number): View {
    const [at, bytes] = [this.#asked, aligned(length * Type.BYTES_PER_ELEMENT)];
    this.#asked += bytes;
    if (this.#asked > this.#memory.byteLength) return new Type(new ArrayBuffer(bytes), 0, length);
    new Uint8Array(this.#memory, at, bytes).fill(0);
    return new Type(this.#memory, at, length);
  }

  /** What `take` gave may now be overwritten. The size follows the last use; pages that stay untouched cost nothing. */
  reset(): void {
    const size = this.#memory.byteLength;
    if (this.#asked > size || this.#asked < size / 8) this.#memory = new ArrayBuffer(2 * this.#asked);
    this.#asked = 0;
  }
}

const KEPT_MS = 30_000;

/** Arenas that no lane is using. A consumer with nothing to do gives their memory back. */
export class Arenas {
  readonly #spare = new Map<Arena, NodeJS.Timeout>();

  borrow(): Arena {
    const [arena, expiry] = [...this.#spare].at(-1) ?? [new Arena()];
    clearTimeout(expiry);
    this.#spare.delete(arena);
    return arena;
  }

  giveBack(arena: Arena): void {
    arena.reset();
    this.#spare.set(arena, setTimeout(() => this.#spare.delete(arena), KEPT_MS).unref());
  }
}

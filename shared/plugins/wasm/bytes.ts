/** Its message says, in a user's words, why this host cannot run a module. */
export class BadModule extends Error {
  override readonly name = "BadModule";
}

export function malformed(why: string): BadModule {
  return new BadModule(`the module is not valid WebAssembly: ${why}`);
}

export function unsupported(feature: string): BadModule {
  return new BadModule(`the module uses ${feature}, which plugins cannot use`);
}

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const encoder = new TextEncoder();

/** Reads the values of WebAssembly's binary format. */
export class Reader {
  readonly bytes: Uint8Array;
  at = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  get isDone(): boolean {
    return this.at >= this.bytes.length;
  }

  peek(): number {
    const byte = this.bytes[this.at];
    if (byte === undefined) throw malformed("it is cut short");
    return byte;
  }

  byte(): number {
    const byte = this.peek();
    this.at++;
    return byte;
  }

  u32(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 35; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw malformed("a number is too long");
  }

  /** Of any width, signed or not. */
  skipNumber(): void {
    while (this.byte() >= 0x80);
  }

  take(length: number): Uint8Array {
    if (length > this.bytes.length - this.at) throw malformed("it is cut short");
    return this.bytes.subarray(this.at, (this.at += length));
  }

  sized(): Uint8Array {
    return this.take(this.u32());
  }

  name(): string {
    return decoder.decode(this.sized());
  }

  list<T>(what: string, limit: number, readItem: () => T): T[] {
    const length = this.u32();
    if (length > limit) throw new BadModule(`the module has ${length} ${what}; the limit is ${limit}`);
    return Array.from({ length }, readItem);
  }
}

/** A number that is not known yet takes this many bytes, which hold 27 bits and a sign. */
const GAP_BYTES = 4;

export class Writer {
  #bytes = new Uint8Array(4096);
  #length = 0;

  byte(value: number): this {
    this.#reserve(1);
    this.#bytes[this.#length++] = value;
    return this;
  }

  bytes(values: ArrayLike<number>): this {
    this.#reserve(values.length);
    this.#bytes.set(values, this.#length);
    this.#length += values.length;
    return this;
  }

  u32(value: number): this {
    let rest = value;
    for (; rest >= 0x80; rest >>>= 7) this.byte((rest & 0x7f) | 0x80);
    return this.byte(rest);
  }

  name(text: string): this {
    const bytes = encoder.encode(text);
    return this.u32(bytes.length).bytes(bytes);
  }

  list<T>(items: readonly T[], writeItem: (item: T) => void): this {
    this.u32(items.length);
    for (const item of items) writeItem(item);
    return this;
  }

  /** Leaves room for a number, and gives the place for `fill`. */
  gap(): number {
    this.#reserve(GAP_BYTES);
    return (this.#length += GAP_BYTES) - GAP_BYTES;
  }

  fill(gap: number, value: number): void {
    if (value >= 2 ** 27) throw new BadModule("the module has too much code to be metered");
    for (let index = 0; index < GAP_BYTES; index++) {
      this.#bytes[gap + index] = ((value >>> (7 * index)) & 0x7f) | (index < GAP_BYTES - 1 ? 0x80 : 0);
    }
  }

  /** Puts the length of what `write` writes before it. */
  sized(write: () => void): void {
    const gap = this.gap();
    write();
    this.fill(gap, this.#length - gap - GAP_BYTES);
  }

  finish(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }

  #reserve(more: number): void {
    if (this.#length + more <= this.#bytes.length) return;
    const larger = new Uint8Array(Math.max(this.#bytes.length * 2, this.#length + more));
    larger.set(this.#bytes);
    this.#bytes = larger;
  }
}

export const TWO_32 = 2 ** 32;
/** Up to this length, a loop beats the call into the native UTF-8 encoder. */
const SHORT_STRING = 48;

/** Writes ClickHouse's RowBinary format, which costs the server a fiftieth of what JSON does. */
export class RowBinaryWriter {
  #buffer: Buffer;
  #length = 0;

  constructor(firstBytes = 64 * 1024) {
    this.#buffer = Buffer.allocUnsafe(firstBytes);
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.#length);
  }

  /** Starts again. What `bytes` gave is overwritten. */
  clear(): void {
    this.#length = 0;
  }

  raw(bytes: Buffer): void {
    this.#reserve(bytes.length);
    this.#buffer.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  uint8(value: number): void {
    this.#reserve(1);
    this.#buffer[this.#length++] = value;
  }

  uint32(value: number): void {
    this.#reserve(4);
    this.#length = this.#buffer.writeUInt32LE(value, this.#length);
  }

  int64(value: number): void {
    if (value >= 0) this.uint64(value);
    else this.bigUint64(BigInt.asUintN(64, BigInt(value)));
  }

  bigUint64(value: bigint): void {
    this.#reserve(8);
    this.#length = this.#buffer.writeBigUInt64LE(value, this.#length);
  }

  /** Also a DateTime64's ticks. Exact up to 2^53. */
  uint64(value: number): void {
    this.#reserve(8);
    this.#buffer.writeUInt32LE(value % TWO_32, this.#length);
    this.#length = this.#buffer.writeUInt32LE(Math.floor(value / TWO_32), this.#length + 4);
  }

  float64(value: number): void {
    this.#reserve(8);
    this.#length = this.#buffer.writeDoubleLE(value, this.#length);
  }

  /** The length of a string, an array or a map. */
  varint(value: number): void {
    let rest = value;
    for (; rest >= 0x80; rest >>>= 7) this.uint8((rest & 0x7f) | 0x80);
    this.uint8(rest);
  }

  string(value: string): void {
    if (value.length <= SHORT_STRING && this.#ascii(value)) return;
    const size = Buffer.byteLength(value);
    this.varint(size);
    this.#reserve(size);
    this.#length += this.#buffer.write(value, this.#length);
  }

  #ascii(value: string): boolean {
    this.#reserve(value.length + 1);
    const buffer = this.#buffer;
    let at = this.#length;
    buffer[at++] = value.length;
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code > 0x7f) return false;
      buffer[at++] = code;
    }
    this.#length = at;
    return true;
  }

  #reserve(size: number): void {
    if (this.#length + size <= this.#buffer.length) return;
    const larger = Buffer.allocUnsafe(2 * (this.#length + size));
    this.#buffer.copy(larger, 0, 0, this.#length);
    this.#buffer = larger;
  }
}

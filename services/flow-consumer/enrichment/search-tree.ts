import type { Reader } from "mmdb-lib";
import { range } from "../../../shared/collections.ts";
import { isIpv4 } from "./addresses.ts";

type Shape = Pick<Reader<never>["metadata"], "ipVersion" | "nodeCount" | "recordSize" | "nodeByteSize">;

/** The tree that leads from an address to its record in a MaxMind file. The library's own takes only text. */
export class SearchTree {
  readonly #file: Buffer;
  readonly #shape: Shape;
  /** The node that each /16 of IPv4 leads to, which saves most of the steps. */
  readonly #ipv4: Uint32Array;

  constructor(file: Buffer, shape: Shape) {
    this.#file = file;
    this.#shape = shape;
    // In a file for both families, IPv4 is under 96 zeros.
    const root = range(shape.ipVersion === 6 ? 3 : 0).reduce((node) => this.#descend(node, 0, 32), 0);
    this.#ipv4 = new Uint32Array(2 ** 16).map((_, bytes) => this.#descend(root, bytes, 16));
  }

  /** The same number for all addresses that share a record, and 0 for those that have none. */
  leafOf(words: Int32Array, at: number): number {
    const { ipVersion, nodeCount } = this.#shape;
    let node = 0;
    if (isIpv4(words, at)) {
      const word = words[at + 3] ?? 0;
      node = this.#descend(this.#ipv4[word & 0xffff] ?? 0, word >>> 16, 16);
    } else if (ipVersion === 6) {
      for (let word = 0; word < 4; word++) node = this.#descend(node, words[at + word] ?? 0, 32);
    }
    return node > nodeCount ? node : 0;
  }

  /** `bytes` is in network order, so its first bit is the highest of its lowest byte. */
  #descend(from: number, bytes: number, bits: number): number {
    const { nodeCount } = this.#shape;
    let node = from;
    for (let bit = 0; bit < bits && node < nodeCount; bit++)
      node = this.#child(node, (bytes >>> (bit ^ 7)) & 1);
    return node;
  }

  #child(node: number, side: number): number {
    const { recordSize, nodeByteSize } = this.#shape;
    const file = this.#file;
    const start = node * nodeByteSize;
    // Each record's low three bytes end its half of the node. Those of 28 bits share the byte between them.
    const low = recordSize === 24 ? start + 3 * side : start + 4 * side + (recordSize === 32 ? 1 : 0);
    const value = ((file[low] ?? 0) << 16) | ((file[low + 1] ?? 0) << 8) | (file[low + 2] ?? 0);
    if (recordSize === 24) return value;
    const high = recordSize === 32 ? (file[low - 1] ?? 0) : ((file[start + 3] ?? 0) >> (4 - 4 * side)) & 0xf;
    return high * 2 ** 24 + value;
  }
}

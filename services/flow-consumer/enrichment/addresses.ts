import ipaddr from "ipaddr.js";
import type { AddressBook } from "../../../shared/address-books.ts";
import type { BookEntry } from "../../../shared/contracts/address-book.ts";
import { IPV4_MARK } from "../../../shared/flows/block.ts";

// An address here is four words of a column, from `at`, with its bytes in network order.

export function isIpv4(words: Int32Array, at: number): boolean {
  return words[at + 2] === IPV4_MARK && words[at] === 0 && words[at + 1] === 0;
}

export function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x2c1b3c6d);
  return product ^ (product >>> 15);
}

function hashAt(words: Int32Array, at: number): number {
  const half = mix(mix(1, words[at] ?? 0), words[at + 1] ?? 0);
  return mix(mix(mix(half, words[at + 2] ?? 0), words[at + 3] ?? 0), 0) & 0x3fffffff;
}

function wordsOf(address: ipaddr.IPv4 | ipaddr.IPv6): Int32Array {
  const wide = address instanceof ipaddr.IPv4 ? address.toIPv4MappedAddress() : address;
  return new Int32Array(Uint8Array.from(wide.toByteArray()).buffer);
}

export class Networks {
  /** For each, a mask and then an address. */
  readonly #words: Int32Array;

  constructor(cidrs: readonly string[]) {
    this.#words = Int32Array.from(
      cidrs.flatMap((cidr) => {
        const [address, bits] = ipaddr.parseCIDR(cidr);
        const mask = wordsOf(
          ipaddr.IPv6.subnetMaskFromPrefixLength(address.kind() === "ipv4" ? 96 + bits : bits),
        );
        return [...mask, ...wordsOf(address).map((word, index) => word & (mask[index] ?? 0))];
      }),
    );
  }

  has(words: Int32Array, at: number): boolean {
    const own = this.#words;
    for (let each = 0; each < own.length; each += 8) {
      let word = 3;
      while (word >= 0 && ((words[at + word] ?? 0) & (own[each + word] ?? 0)) === own[each + 4 + word])
        word--;
      if (word < 0) return true;
    }
    return false;
  }
}

/** An address book that can be asked without making a text of the address. */
export class Devices {
  static readonly #made = new WeakMap<AddressBook, Devices>();
  readonly entries: readonly BookEntry[];
  /** The address of each entry. */
  readonly #words: Int32Array;
  /** A hash table, at most a quarter full, of the numbers that `find` gives. */
  readonly #slots: Int32Array;

  static of(book: AddressBook): Devices {
    const devices = Devices.#made.get(book) ?? new Devices(book);
    Devices.#made.set(book, devices);
    return devices;
  }

  private constructor(book: AddressBook) {
    const valid = [...book].filter(([address]) => ipaddr.isValid(address));
    this.entries = valid.map(([, entry]) => entry);
    this.#words = new Int32Array(4 * valid.length);
    this.#slots = new Int32Array(4 * 2 ** Math.ceil(Math.log2(valid.length + 1)));
    for (const [index, [address]] of valid.entries()) {
      this.#words.set(wordsOf(ipaddr.parse(address)), 4 * index);
      this.#slots[this.#slotOf(this.#words, 4 * index)] = index + 1;
    }
  }

  /** Its place in `entries`, counted from 1, or 0. */
  find(words: Int32Array, at: number): number {
    return this.#slots[this.#slotOf(words, at)] ?? 0;
  }

  /** The one that has the address, or else the free one where it belongs. */
  #slotOf(words: Int32Array, at: number): number {
    const slots = this.#slots;
    const own = this.#words;
    for (let hash = hashAt(words, at); ; hash++) {
      const slot = hash & (slots.length - 1);
      const start = 4 * ((slots[slot] ?? 0) - 1);
      if (start < 0) return slot;
      let word = 3;
      while (word >= 0 && own[start + word] === words[at + word]) word--;
      if (word < 0) return slot;
    }
  }
}

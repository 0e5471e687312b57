import type { Span } from "./readings.ts";

/** For a character class: the letters of scripts that put spaces between words. */
export const LETTERS = String.raw`\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}\p{sc=Inherited}`;

const LETTER = new RegExp(`[${LETTERS}]`, "u");
const WORD = new RegExp(`^[${LETTERS}]+$`, "u");
const JOINED_BEFORE = new RegExp(`(?:[\\d${LETTERS}]|\\d[.:/-])$`, "u");
const JOINED_AFTER = new RegExp(`^(?:[\\d${LETTERS}]|[.:/-]\\d)`, "u");
/** From these lengths on, a phrase is unlikely to be part of something else by chance. */
const DISTINCT = { mixed: 4, plain: 8 };
const FILTERED_CHARACTERS = 4;

/** Whether it counts here: `gate` does in `gate-2` but not in `gateway`, and `12` does not in `12:30`. */
function standsOut(phrase: string, text: string, start: number): boolean {
  if (phrase.length >= DISTINCT.plain) return true;
  const end = start + phrase.length;
  if (phrase.length === 1 || !/\p{L}/u.test(phrase)) {
    return (
      !JOINED_BEFORE.test(text.slice(Math.max(0, start - 2), start)) &&
      !JOINED_AFTER.test(text.slice(end, end + 2))
    );
  }
  if (phrase.length >= DISTINCT.mixed && !WORD.test(phrase)) return true;
  const joins = (index: number): boolean =>
    LETTER.test(text.charAt(index - 1)) && LETTER.test(text.charAt(index));
  return !joins(start) && !joins(end);
}

function step(hash: number, code: number): number {
  return Math.imul(hash ^ code, 0x01000193) ^ (hash >>> 15);
}

/**
 * Finds any of a great many folded phrases in a folded text, with at most one binary search for each character.
 * That is linear in the text as an automaton is, and needs only a sort to build and no memory for each letter.
 */
export class Phrases {
  readonly #sorted: readonly string[];
  /** For each phrase, the longest other that it starts with, or -1. */
  readonly #shorter: Int32Array;
  /** Set for the hash of each phrase's first characters, which rules out most places at once. */
  readonly #filter: Uint8Array;
  #longest = 0;

  constructor(phrases: Iterable<string>) {
    const sorted = [...new Set(phrases)].filter((phrase) => phrase !== "").sort();
    this.#sorted = sorted;
    this.#shorter = new Int32Array(sorted.length);
    this.#filter = new Uint8Array(2 ** Math.min(20, 8 + Math.ceil(Math.log2(sorted.length + 1))));
    sorted.forEach((phrase, index) => {
      let shorter = index - 1;
      while (shorter >= 0 && !phrase.startsWith(this.#at(shorter))) shorter = this.#shorter[shorter] ?? -1;
      this.#shorter[index] = shorter;
      let hash = 1;
      for (let at = 0; at < Math.min(phrase.length, FILTERED_CHARACTERS); at++)
        hash = step(hash, phrase.charCodeAt(at));
      this.#filter[hash & (this.#filter.length - 1)] = 1;
      this.#longest = Math.max(this.#longest, phrase.length);
    });
  }

  /** The longest that counts at each place. They may overlap. */
  find(text: string): Span[] {
    const spans: Span[] = [];
    if (this.#sorted.length === 0) return spans;
    for (let start = 0; start < text.length; start++) {
      const length = this.#mayStart(text, start) ? this.#lengthAt(text, start) : 0;
      if (length > 0) spans.push({ start, end: start + length });
    }
    return spans;
  }

  #at(index: number): string {
    return this.#sorted[index] ?? "";
  }

  #mayStart(text: string, start: number): boolean {
    let hash = 1;
    for (let at = start; at < Math.min(text.length, start + FILTERED_CHARACTERS); at++) {
      hash = step(hash, text.charCodeAt(at));
      if (this.#filter[hash & (this.#filter.length - 1)]) return true;
    }
    return false;
  }

  /** Whatever phrase starts here is also the start of the last one that sorts before the rest of the text. */
  #lengthAt(text: string, start: number): number {
    const rest = text.slice(start, start + this.#longest);
    let [low, high] = [0, this.#sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#at(middle) <= rest) low = middle + 1;
      else high = middle;
    }
    const nearest = this.#at(low - 1);
    let shared = 0;
    while (shared < nearest.length && nearest[shared] === rest[shared]) shared++;
    for (let index = low - 1; index >= 0; index = this.#shorter[index] ?? -1) {
      const phrase = this.#at(index);
      if (phrase.length <= shared && standsOut(phrase, text, start)) return phrase.length;
    }
    return 0;
  }
}

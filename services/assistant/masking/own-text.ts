import { visitJson } from "./json.ts";

/** Rookery's constant text in a request. It is the same for every tenant, so its words give none away. */
export class OwnText {
  readonly #texts = new Set<string>();
  readonly #words = new Set<string>();

  /** Takes every string and key of a JSON value. */
  constructor(constants: unknown) {
    visitJson(constants, (text) => this.#texts.add(text));
    for (const text of this.#texts) {
      for (const [word] of text.toLowerCase().matchAll(/\w+/g)) {
        for (const each of [word, ...word.split("_")]) this.#words.add(each);
      }
    }
  }

  hasWord(folded: string): boolean {
    return this.#words.has(folded);
  }

  /** What follows the longest constant that the text starts with, as whole lines. */
  rest(text: string): string {
    if (this.#texts.has(text)) return "";
    if (!text.includes("\n")) return text;
    let length = 0;
    for (const own of this.#texts) {
      if (own.length > length && text.charAt(own.length) === "\n" && text.startsWith(own))
        length = own.length;
    }
    return text.slice(length);
  }
}

import { PLACEHOLDER_KINDS, type PlaceholderKind } from "./turn.ts";

// A placeholder is a bare word, so that SRQL, JSON, Markdown and a model all leave it whole. It is no address of
// a documentation range, which a real host may have, and there is no end to its numbers.

export const SECRET = "[secret]";

const KIND = `(?:${PLACEHOLDER_KINDS.join("|")})`;
/** Models escape an underscore in Markdown. */
const JOINT = String.raw`\\?_`;

export const PLACEHOLDER = new RegExp(String.raw`${KIND}${JOINT}\d{3,9}(?!\d)`, "gi");

const STARTS = PLACEHOLDER_KINDS.flatMap((kind) => Array.from(kind, (_, index) => kind.slice(0, index + 1)));
const UNFINISHED = new RegExp(String.raw`(?:${STARTS.join("|")}|${KIND}\\|${KIND}${JOINT}\d{0,9})$`, "i");

export function placeholderOf(kind: PlaceholderKind, number: number): string {
  return `${kind}_${String(number).padStart(3, "0")}`;
}

/** As `placeholderOf` writes it. */
export function plainPlaceholder(written: string): string {
  return written.toLowerCase().replace("\\", "");
}

/** Unmasks a text that arrives in pieces, by holding back an end that may yet become a placeholder. */
export class StreamUnmasker {
  readonly #unmask: (text: string) => string;
  #held = "";

  constructor(unmask: (text: string) => string) {
    this.#unmask = unmask;
  }

  push(piece: string): string {
    const text = this.#held + piece;
    this.#held = UNFINISHED.exec(text)?.[0] ?? /[\ud800-\udbff]$/.exec(text)?.[0] ?? "";
    return this.#unmask(text.slice(0, text.length - this.#held.length));
  }

  /** A cut may have left `host_100` of `host_1001`, so a placeholder that it ends in is dropped. */
  end(isCutOff = false): string {
    return isCutOff && this.#held.includes("_") ? "" : this.#unmask(this.#held);
  }
}

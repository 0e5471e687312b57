import { MIN_HIDDEN_LENGTH } from "../../probes/secrets.ts";

const MAX_NOTES = 16;
const MAX_NOTE_LENGTH = 300;
const BLANK = "[secret]";
const UNPRINTABLE = /[^\P{Cc}\n\t]|\p{Bidi_Control}/gu;
const PLAIN_ASCII = /^[ -~\n\t]*$/;

export type Fields = Readonly<Record<string, unknown>>;

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The ways in which a plugin lets a secret slip: in a host name, in JSON, in a URL, or line by line in its log. */
function spellings(secret: string): string[] {
  const forms = [secret, secret.toLowerCase(), JSON.stringify(secret).slice(1, -1)];
  const lines = secret.split("\n").map((line) => line.trim());
  return [...forms, encodeURIComponent(secret.toWellFormed()), ...lines];
}

/** Makes what a guest wrote fit to store and to show, and keeps the notes on what had to go. */
export class Reading {
  readonly notes = new Set<string>();
  readonly #hidden: readonly string[];

  constructor(hidden: readonly string[]) {
    const isLong = (text: string): boolean => text.length >= MIN_HIDDEN_LENGTH;
    this.#hidden = [...new Set(hidden.filter(isLong).flatMap(spellings).filter(isLong))];
  }

  note(text: string): void {
    if (this.notes.size < MAX_NOTES) this.notes.add(this.text(text, MAX_NOTE_LENGTH));
  }

  /** At most `maxLength` characters, with no secret and no control character but line feed and tab. */
  text(value: string, maxLength: number): string {
    const blanked = this.#hidden.length > 0 ? this.#blank(value, maxLength) : value;
    const isCut = value.length > maxLength || blanked.length > maxLength;
    const kept = isCut ? `${blanked.slice(0, maxLength - 1)}…` : blanked;
    if (PLAIN_ASCII.test(kept)) return kept;
    return kept.replaceAll("\r\n", "\n").replace(UNPRINTABLE, "\ufffd").toWellFormed();
  }

  /** A text, number or boolean as text. Anything else that is there earns a note. */
  scalar(value: unknown, maxLength: number, what: string): string | undefined {
    if (typeof value === "string") return this.text(value, maxLength);
    if (typeof value === "number" || typeof value === "boolean") return this.text(String(value), maxLength);
    if (value !== undefined && value !== null) this.note(`${what} was left out: it must be text`);
    return undefined;
  }

  /** The objects among the first `max` entries of a list that may be absent. */
  objects(value: unknown, max: number, what: string): Fields[] {
    if (value === undefined || value === null) return [];
    const entries = Array.isArray(value) ? this.first(value, max, what) : undefined;
    const objects = entries?.filter(isFields) ?? [];
    if (objects.length !== entries?.length)
      this.note(`${what} must be a list of objects; the rest was left out`);
    return objects;
  }

  first<T>(list: readonly T[], max: number, what: string): T[] {
    if (list.length > max) this.note(`only ${max} ${what} are kept`);
    return list.slice(0, max);
  }

  /** The first `length` characters. A secret that begins among them goes whole, even if it overlaps another. */
  #blank(value: string, length: number): string {
    const spans: [start: number, end: number][] = [];
    for (const secret of this.#hidden) {
      const window = value.slice(0, length + secret.length - 1);
      for (let at = window.indexOf(secret); at >= 0; at = window.indexOf(secret, at + secret.length)) {
        spans.push([at, at + secret.length]);
      }
    }
    let [blanked, done] = ["", 0];
    for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
      if (start >= done) blanked += value.slice(done, start) + BLANK;
      done = Math.max(done, end);
    }
    return blanked + value.slice(done, length);
  }
}

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const MAX_DIGITS = 400;

/** A finite number, also from a text. */
export function numberOf(value: unknown): number | undefined {
  const isNumeric = typeof value === "string" && value.length <= MAX_DIGITS && DECIMAL.test(value.trim());
  const number = isNumeric ? Number(value) : value;
  // `+ 0` turns -0 into 0.
  return typeof number === "number" && Number.isFinite(number) ? number + 0 : undefined;
}

/** A keyword such as a status or a tone, which plugins write in any case. */
export function keywordOf(value: unknown): string {
  return typeof value === "string" ? value.trim().slice(0, 32).toLowerCase() : "";
}

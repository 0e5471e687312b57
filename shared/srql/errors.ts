import { RookeryError } from "../contracts/errors.ts";

/** A piece of a query, with the place where it was typed. */
export type Word = Readonly<{ text: string; start: number; end: number }>;

/** Takes note of something that a query may do, but that is unlikely to be meant. */
export type Warn = (message: string, at: Word) => void;

const MAX_SHOWN = 60;

export function shorten(text: string): string {
  return text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN).toWellFormed()}…` : text;
}

export function pointAt(message: string, at: Word): string {
  return at.text === "" ? message : `\`${shorten(at.text)}\` at column ${at.start + 1}: ${message}`;
}

export class SrqlError extends RookeryError {
  readonly at: Word;

  constructor(message: string, at: Word) {
    super("invalid", pointAt(message, at));
    this.at = at;
  }
}

/** Edits from one text to the other, where swapping two neighbours is one edit. */
function distance(from: string, to: string): number {
  const { min } = Math;
  let older: number[] = [];
  let last = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let row = 1; row <= from.length; row++) {
    const next = [row];
    for (let column = 1; column <= to.length; column++) {
      const swapped = from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      next[column] = min(
        (last[column] ?? 0) + 1,
        (next[column - 1] ?? 0) + 1,
        (last[column - 1] ?? 0) + (from[row - 1] === to[column - 1] ? 0 : 1),
        swapped ? (older[column - 2] ?? 0) + 1 : row + column,
      );
    }
    [older, last] = [last, next];
  }
  return last[to.length] ?? 0;
}

export function nearest(typed: string, names: readonly string[]): string | undefined {
  const wanted = typed.toLowerCase().slice(0, MAX_SHOWN);
  const [best] = names
    .map((name) => ({ name, edits: distance(wanted, name.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  if (best && best.edits <= Math.max(wanted.length > 4 ? 2 : 1, wanted.length / 4)) return best.name;
  return wanted.length < 3 ? undefined : names.find((name) => name.includes(wanted));
}

/** The end of an error about an unknown name. `unlisted` names are offered only if one is near. */
export function suggest(typed: string, names: readonly string[], unlisted: readonly string[] = []): string {
  const near = nearest(typed, [...names, ...unlisted]);
  return near === undefined ? `expected one of ${names.join(", ")}` : `did you mean ${near}?`;
}

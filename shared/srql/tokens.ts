import type { Word } from "./errors.ts";

export type Token = Word & Readonly<{ unclosed: boolean }>;

const QUOTES = "\"'`";

/** Splits at the separators that are outside quotes and brackets. Empty pieces are left out. */
export function split(text: string, separator: RegExp): Token[] {
  const tokens: Token[] = [];
  let start = 0;
  let depth = 0;
  let openQuote = "";
  const cut = (end: number): void => {
    const unclosed = depth > 0 || openQuote !== "";
    if (end > start) tokens.push({ text: text.slice(start, end), start, end, unclosed });
    start = end + 1;
  };
  for (let index = 0; index < text.length; index++) {
    const character = text.charAt(index);
    if (openQuote) {
      if (character === "\\") index++;
      else if (character === openQuote) openQuote = "";
    } else if (QUOTES.includes(character)) openQuote = character;
    else if ("([".includes(character)) depth++;
    else if (")]".includes(character)) depth = Math.max(0, depth - 1);
    else if (depth === 0 && separator.test(character)) cut(index);
  }
  cut(text.length);
  return tokens;
}

export function tokenize(query: string): Token[] {
  return split(query, /\s/);
}

export function splitAtCommas(text: string): string[] {
  return split(text, /,/)
    .map((piece) => piece.text.trim())
    .filter((piece) => piece !== "");
}

/** Takes the quotes off a value's ends, and the backslashes out of its quoted parts. Backticks stay. */
export function unquote(typed: string): string {
  let value = "";
  let openQuote = "";
  for (let index = 0; index < typed.length; index++) {
    const character = typed.charAt(index);
    if (openQuote && character === "\\") {
      value += typed.charAt(++index);
      continue;
    }
    const delimits = openQuote ? character === openQuote : QUOTES.includes(character);
    if (delimits) openQuote = openQuote ? "" : character;
    const atAnEnd = index === 0 || index === typed.length - 1;
    if (!delimits || !atAnEnd || character === "`") value += character;
  }
  return value;
}

/** Where in a token one of its parts was typed; the whole token if escapes hide it. */
export function partOf(token: Word, text: string): Word {
  const found = token.text.indexOf(text, token.text.indexOf(":") + 1);
  if (found < 0) return { ...token, text };
  return { text, start: token.start + found, end: token.start + found + text.length };
}

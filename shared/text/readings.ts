export type Span = Readonly<{ start: number; end: number }>;

/** One way to read a text, folded, with the means to find a part of it in the original. */
export type Reading = Readonly<{ text: string; inOriginal: (span: Span) => Span }>;

/** JSON within JSON is common in logs. */
const MAX_DECODINGS = 2;
const NOT_ASCII = /[^\0-\x7f]/gu;
const ESCAPE =
  /\\(?:u[\da-f]{4}|x[0-7][\da-f]|["'\\/bfnrt])|#0[0-3][0-7]|%[0-7][\da-f]|%[cd][\da-f]%[89ab][\da-f]|%e[\da-f](?:%[89ab][\da-f]){2}|%f[0-4](?:%[89ab][\da-f]){3}/gi;

/** By itself, since the case of a whole text depends on context, as for the Greek sigma. */
function foldCharacter(character: string): string {
  if (/\p{Cf}/u.test(character)) return "";
  return Array.from(character.normalize("NFKD").toLowerCase().toUpperCase(), (each) =>
    each.toLowerCase(),
  ).join("");
}

/** Without differences of case, width or composition, and without invisible characters. */
export function fold(text: string): string {
  return text.replace(NOT_ASCII, foldCharacter).toLowerCase();
}

function decodeEscape(escape: string): string {
  if (escape.startsWith("#")) return String.fromCharCode(parseInt(escape.slice(1), 8));
  if (escape.startsWith("%")) return Buffer.from(escape.replaceAll("%", ""), "hex").toString();
  if (escape.length > 2) return String.fromCharCode(parseInt(escape.slice(2), 16));
  const letter = escape.charAt(1);
  return { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" }[letter] ?? (/\w/.test(letter) ? escape : letter);
}

/** `from` with each match replaced. A span that takes part of a replacement takes all that it stands for. */
function rewritten(from: Reading, pattern: RegExp, replace: (match: string) => string): Reading {
  const edits: { before: Span; after: Span }[] = [];
  let shift = 0;
  const text = from.text.replace(pattern, (match: string, start: number) => {
    const replacement = replace(match);
    if (replacement.length !== match.length) {
      const after = { start: start + shift, end: start + shift + replacement.length };
      edits.push({ before: { start, end: start + match.length }, after });
      shift += replacement.length - match.length;
    }
    return replacement;
  });

  const sourceOf = (index: number): Span => {
    let [low, high] = [0, edits.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((edits[middle]?.after.start ?? 0) <= index) low = middle + 1;
      else high = middle;
    }
    const edit = edits[low - 1];
    if (edit && index < edit.after.end) return edit.before;
    const start = edit ? index - edit.after.end + edit.before.end : index;
    return { start, end: start + 1 };
  };
  return {
    text,
    inOriginal: ({ start, end }) =>
      from.inOriginal({ start: sourceOf(start).start, end: sourceOf(end - 1).end }),
  };
}

/**
 * The text as it stands, and then with the escapes of JSON, URLs and syslog undone. Each is worth a search, as
 * nothing tells whether the `\n` in `CORP\nas-1` is an escape.
 */
export function readingsOf(original: string): Reading[] {
  const readings: Reading[] = [];
  let level: Reading = { text: original, inOriginal: (span) => span };
  for (let decodings = 0; ; decodings++) {
    const { text, inOriginal } = rewritten(level, NOT_ASCII, foldCharacter);
    readings.push({ text: text.toLowerCase(), inOriginal });
    if (decodings === MAX_DECODINGS) return readings;
    const decoded = rewritten(level, ESCAPE, decodeEscape);
    if (decoded.text === level.text) return readings;
    level = decoded;
  }
}

/** Of a pattern with the flag `g`. With the flag `d` too, a span is that of its first group. */
export function spansOf(text: string, pattern: RegExp): Span[] {
  return Array.from(text.matchAll(pattern), (match) => {
    const [start, end] = match.indices?.[1] ?? [match.index, match.index + match[0].length];
    return { start, end };
  });
}

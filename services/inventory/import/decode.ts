import { isAscii, isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { invalid, type RookeryError } from "../../../shared/contracts/errors.ts";

const EXAMPLES =
  "windows-1252 (Western Europe), windows-1250, windows-1251, cp850, macintosh, shift_jis or gbk";
const MAX_SAMPLE_LENGTH = 100;
const UNDECODED = /\ufffd/;

/** How a file may start, and what it then is. UTF-32's mark begins with UTF-16's. */
const MARKS = [
  ["efbbbf", "utf-8"],
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
] as const;
const WORKBOOKS = ["504b0304", "d0cf11e0"];

const NOT_ASCII = /[^\0-\x7f]/;
/** What other code pages turn into as Windows-1252: rare signs, long runs, and capitals or marks inside a word. */
const NOT_WESTERN =
  /[^\0-\x7fÀ-ÏÑ-ÖØ-Üß-ïñ-öø-ü€–—’“”«»°\xa0]|[^\0-\x7f]{3}|\p{Ll}[À-Ü]|\p{L}[“”\xa0]\p{Ll}/u;

export type Decoded = Readonly<{ text: string; encoding: string; warnings: string[] }>;

function unclear(message: string): RookeryError {
  return invalid([{ field: "encoding", message }]);
}

function markedEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString("hex", 0, 4);
  if (WORKBOOKS.includes(start)) {
    throw invalid([{ field: "", message: "this is a workbook or an archive; save the sheet as CSV" }]);
  }
  const marked = MARKS.find(([mark]) => start.startsWith(mark))?.[1];
  if (marked !== undefined) return marked;
  // Without a mark, UTF-16 shows by the zero half of its commas, digits and line ends.
  const zeros = bytes
    .subarray(0, 4096)
    .reduce((lean, byte, at) => (byte === 0 ? lean + (at % 2 ? 1 : -1) : lean), 0);
  if (Math.abs(zeros) < 4) return undefined;
  return zeros > 0 ? "utf-16le" : "utf-16be";
}

function firstLineWith(wanted: RegExp, text: string): string {
  const lines = text.split(/\r\n?|\n/);
  const index = lines.findIndex((line) => wanted.test(line));
  const line = lines[index] ?? "";
  const start = Math.max(0, line.search(wanted) - MAX_SAMPLE_LENGTH / 2);
  return `line ${index + 1} (${line.slice(start, start + MAX_SAMPLE_LENGTH).toWellFormed()})`;
}

/** Excel's plain CSV is Windows-1252 in Western Europe and the Americas. */
function assumedEncoding(bytes: Buffer): string {
  return isUtf8(bytes) || NOT_WESTERN.test(iconv.decode(bytes, "windows-1252")) ? "utf-8" : "windows-1252";
}

/** A file that says what it is, is read as that. No code page says so, and a guess is never silent. */
export function decodeFile(bytes: Buffer, named: string | undefined): Decoded {
  const wanted = named?.toLowerCase();
  if (wanted !== undefined && (!iconv.encodingExists(wanted) || ["hex", "base64"].includes(wanted))) {
    throw unclear(`is not known; use one such as ${EXAMPLES}`);
  }
  const marked = markedEncoding(bytes);
  const encoding = marked ?? wanted ?? assumedEncoding(bytes);
  const isUnicode = /^(utf|ucs)/.test(encoding);
  const text = iconv.decode(bytes, encoding);

  if (/^utf-?16/.test(encoding) && bytes.length % 2 === 1)
    throw unclear("the file ends in the middle of a character; is it cut short?");
  if (UNDECODED.test(text) && !(encoding === "utf-8" && isUtf8(bytes))) {
    const advice = marked
      ? "save the file again"
      : `save the file as UTF-8, or give its code page (--encoding), such as ${EXAMPLES}`;
    throw unclear(`${firstLineWith(UNDECODED, text)} is not ${encoding.toUpperCase()}; ${advice}`);
  }
  const looksLikeUtf8 = !isUnicode && !isAscii(bytes) && isUtf8(bytes);
  const warnings = looksLikeUtf8 ? [`the file was read as ${encoding}, but looks like UTF-8`] : [];
  if (!isUnicode && wanted === undefined) {
    const sample = firstLineWith(NOT_ASCII, text);
    warnings.push(`read as ${encoding}; if ${sample} looks wrong, give the file's code page (--encoding)`);
  }
  // DOS ends a file with Ctrl-Z.
  const whole = text.endsWith("\x1a") ? text.slice(0, -1) : text;
  return { text: whole.toWellFormed().normalize("NFC").replace(/\r\n?/g, "\n"), encoding, warnings };
}

import type { QueryResult } from "../contracts/query.ts";

/** What a spreadsheet would run as a formula, also behind blanks and in full-width forms. */
const FORMULA = /^[\t\r\n]|^[\s\p{Cc}]*[=+\-@＝＋－＠]/u;
/** What it would turn into a number or a date, and lose digits of: `007`, `1e5`, `1.10`, `3/4`. */
const NUMBER = /^\s*\.?\d[\d,]*(?:[./-]\d+)?(?:e[+-]?\d+)?\s*$/i;

function cell(value: unknown): string {
  if (value === null || value === undefined) return "";
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  const text = typeof value === "string" ? value : JSON.stringify(value);
  const isRead = FORMULA.test(text) || (text.length < 400 && NUMBER.test(text));
  const safe = isRead ? `'${text}` : text;
  // Semicolons and tabs too, since a spreadsheet may split at them.
  return isRead || /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function line(values: readonly unknown[]): string {
  return `${values.map(cell).join(",")}\r\n`;
}

/** A page as RFC 4180 lines. A text that a spreadsheet would not leave alone gets an apostrophe before it. */
export function toCsv(
  { columns, results }: Pick<QueryResult, "columns" | "results">,
  withHeader: boolean,
): string {
  const names = columns.map(({ name }) => name);
  return (
    (withHeader ? line(names) : "") + results.map((row) => line(names.map((name) => row[name]))).join("")
  );
}

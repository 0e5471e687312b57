import type { QueryResult } from "../contracts/query.ts";

/** What a spreadsheet would run as a formula, also behind blanks and in full-width forms. */
const FORMULA = /^[\t\r\n]|^[\s\p{Cc}]*[=+\-@＝＋－＠]/u;
/** One that splits at semicolons or tabs does not see the quotes, so a cell can begin inside a text. */
const INNER_FORMULA = /(?<=[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])/gu;
/** What it would turn into something else, and not give back as it was. */
const CONVERTED = [
  /^[$€£]?\.?\d[\d,]*(?:[./-]\d+)?(?:e[+-]?\d+)?%?$/i, // 007, 1e5, 1.10, 3/4, 50%
  /^\d{1,4}([/-])\d\d?\1\d{1,4}$|^\d\d?:\d\d(?::\d\d)?$/, // 1/1/12, 12:30
  /^(?:jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)[ -]?\d{1,4}$|^(?:true|false)$/i,
];
const MAX_CONVERTED_LENGTH = 400;

function isMisread(text: string): boolean {
  if (FORMULA.test(text)) return true;
  return text.length < MAX_CONVERTED_LENGTH && CONVERTED.some((form) => form.test(text.trim()));
}

function cell(value: unknown): string {
  if (value === null || value === undefined) return "";
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  const text = typeof value === "string" ? value : JSON.stringify(value);
  const guarded = (isMisread(text) ? "'" : "") + text.replace(INNER_FORMULA, "'");
  return guarded !== text || /[",;\t\r\n]/.test(text) ? `"${guarded.replaceAll('"', '""')}"` : text;
}

/** A cell of an export without the apostrophes that kept it text. */
export function unguarded(text: string): string {
  const inner = text.replace(/(?<=[;\t\r\n])'(?=[ "]*[=+\-@＝＋－＠])/gu, "");
  return inner.startsWith("'") && isMisread(inner.slice(1)) ? inner.slice(1) : inner;
}

export const CSV_TYPE = "text/csv; charset=utf-8";

/** Without this mark, spreadsheets take UTF-8 for the local code page. */
export function asFile(csv: string): string {
  return `\uFEFF${csv}`;
}

export function csvLine(values: readonly unknown[]): string {
  return `${values.map(cell).join(",")}\r\n`;
}

/** A page as RFC 4180 lines. A text that a spreadsheet would not leave alone gets an apostrophe before it. */
export function toCsv(
  { columns, results }: Pick<QueryResult, "columns" | "results">,
  withHeader: boolean,
): string {
  const names = columns.map(({ name }) => name);
  return (
    (withHeader ? csvLine(names) : "") +
    results.map((row) => csvLine(names.map((name) => row[name]))).join("")
  );
}

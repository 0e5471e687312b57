import { request } from "../../shared/contracts/http-client.ts";
import { DEFAULT_LIMIT, runQuery, type QueryResult } from "../../shared/contracts/query.ts";
import { printable } from "../../shared/log.ts";
import type { Settings } from "../../shared/settings.ts";
import { toCsv } from "../../shared/srql/csv.ts";
import { pagesOf } from "../../shared/srql/pages.ts";
import { connectionOf } from "../client/connection.ts";
import { note, safeJson, table } from "../output.ts";

type Format = Readonly<{ page: (page: QueryResult, isFirst: boolean) => string; end?: string }>;

const MAX_CELL_LENGTH = 80;

function cell(value: unknown): string {
  if (value === null || value === undefined) return "";
  if (typeof value === "number")
    return String(Math.abs(value) < 1 ? Number(value.toPrecision(3)) : Number(value.toFixed(3)));
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return text.length > MAX_CELL_LENGTH ? `${text.slice(0, MAX_CELL_LENGTH - 1).toWellFormed()}…` : text;
}

const FORMATS = {
  table: {
    page: ({ columns, results }) => {
      const names = columns.filter(({ role }) => role !== "detail").map(({ name }) => name);
      const rows = results.map((row) => names.map((name) => cell(row[name])));
      return `${table([names.map((name) => name.toUpperCase()), ...rows]).join("\n")}\n`;
    },
  },
  json: {
    page: ({ results }, isFirst) =>
      (isFirst ? "[" : "") +
      results.map((row, index) => `${isFirst && index === 0 ? "" : ","}\n${safeJson(row)}`).join(""),
    end: "\n]\n",
  },
  csv: {
    // A terminal would obey the control characters in what a device said.
    page: (page, isFirst) =>
      process.stdout.isTTY
        ? toCsv(page, isFirst).split("\r\n").map(printable).join("\n")
        : toCsv(page, isFirst),
  },
} satisfies Record<string, Format>;

export async function query(
  settings: Settings,
  text: string,
  options: Readonly<{ format: keyof typeof FORMATS; all?: boolean }>,
): Promise<void> {
  const connection = await connectionOf(settings);
  const format: Format = FORMATS[options.format];
  const pages = pagesOf(text, options.all ? Infinity : DEFAULT_LIMIT, (place) =>
    request(connection, runQuery, { ...place, query: text }),
  );
  let last: QueryResult | undefined;
  for await (const page of pages) {
    if (!last) page.warnings.forEach(note);
    const failure = await new Promise((resolve) => process.stdout.write(format.page(page, !last), resolve));
    // The reader has had enough.
    if (failure) return;
    last = page;
  }
  process.stdout.write(format.end ?? "");
  if (last?.pagination.next_cursor) note("there are more rows; raise limit:, or use --all without one");
}

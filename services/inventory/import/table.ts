import { setImmediate as yieldToOthers } from "node:timers/promises";
import { CsvError, Parser } from "csv-parse";
import { normalAddress } from "../../../shared/contracts/addresses.ts";
import { invalid } from "../../../shared/contracts/errors.ts";
import { unguarded } from "../../../shared/srql/csv.ts";
import { shorten } from "../../../shared/srql/errors.ts";
import { columnsOf, type Column } from "./columns.ts";

const DELIMITERS = [",", ";", "\t", "|"];
const BYTES_AT_ONCE = 64 * 1024;
const MAX_ROW_BYTES = 256 * 1024;
const MAX_COLUMNS = 500;
/** How far down the header may be. */
const MAX_PREAMBLE_ROWS = 30;

export type Row = Readonly<{ line: number; cells: string[] }>;
export type Table = Readonly<{ columns: Column[]; rows: AsyncIterable<Row> }>;

/** Takes off what spreadsheets and exports add so that a cell stays text: `="007"` and `'007`. */
function plain(cell: string): string {
  const trimmed = cell.replace(/[\u200b\ufeff]/g, "").trim();
  const [, quoted] = /^="([^"]*)"$/.exec(trimmed) ?? [];
  return quoted ?? unguarded(trimmed).trim();
}

/** A cell, as a message quotes it. */
export function shown(cell: string): string {
  return JSON.stringify(shorten(cell));
}

function reasonOf(error: CsvError): string {
  if (error.code === "CSV_QUOTE_NOT_CLOSED") return "a quote is opened here and never closed";
  if (error.code === "CSV_MAX_RECORD_SIZE")
    return `the row is longer than ${MAX_ROW_BYTES / 1024} KiB; is a quote left open?`;
  return "the row is not CSV; look at its quotes";
}

/** The rows that hold anything, each with the line on which it starts. */
async function* rowsOf(bytes: Buffer, delimiter: string): AsyncGenerator<Row> {
  const ready: Row[] = [];
  let line = 1;
  const parser = new Parser({
    delimiter,
    record_delimiter: "\n",
    trim: delimiter !== "\t",
    relax_column_count: true,
    // An inch mark, as in `19" rack`.
    relax_quotes: true,
    max_record_size: MAX_ROW_BYTES,
    on_record: (record: string[], { lines }) => {
      const cells = record.map(plain);
      if (cells.some((cell) => cell !== "")) ready.push({ line, cells });
      line = lines + 1;
      return null;
    },
  });
  // The callbacks below get the error too.
  parser.on("error", () => undefined);

  for (let start = 0; start < bytes.length; start += BYTES_AT_ONCE) {
    const part = bytes.subarray(start, start + BYTES_AT_ONCE);
    const error = await new Promise((resolve) => {
      if (start + BYTES_AT_ONCE < bytes.length) parser.write(part, resolve);
      else parser.end(part, (failure?: unknown) => resolve(failure));
    });
    yield* ready.splice(0);
    if (error instanceof CsvError) throw invalid([{ field: `line ${line}`, message: reasonOf(error) }]);
    await yieldToOthers();
  }
}

type Header = Readonly<{ line: number; delimiter: string; columns: Column[]; known: number }>;

/** The rows above the first address that could be the header. */
async function headersWith(bytes: Buffer, delimiter: string): Promise<Header[]> {
  const headers: Header[] = [];
  let count = 0;
  try {
    for await (const { line, cells } of rowsOf(bytes.subarray(0, MAX_ROW_BYTES), delimiter)) {
      if (++count > MAX_PREAMBLE_ROWS || cells.some((cell) => normalAddress(cell) !== undefined)) break;
      const columns = columnsOf(cells.slice(0, MAX_COLUMNS));
      const known = columns.filter(({ field }) => field !== null).length;
      if (columns.some(({ field }) => field === "ip")) headers.push({ line, delimiter, columns, known });
    }
  } catch {
    // With a wrong delimiter quotes make no sense. With the right one, reading the rows reports it.
  }
  return headers;
}

/** Finds the delimiter and the header, which is the row in which most columns are known. */
export async function readTable(text: string): Promise<Table> {
  const [declaration = "", declared] = /^"?sep=([^\n"])"?[,;\t]*(?=\n)/i.exec(text) ?? [];
  const bytes = Buffer.from(text.slice(declaration.length));
  const candidates: Header[] = [];
  for (const delimiter of declared ? [declared] : DELIMITERS)
    candidates.push(...(await headersWith(bytes, delimiter)));

  const [header] = candidates.sort((a, b) => b.known - a.known || b.columns.length - a.columns.length);
  if (!header) {
    const found = text.trim() === "" ? "the file is empty" : "no row above the devices names a column `ip`";
    throw invalid([{ field: "", message: `${found}; start with a header such as ip,hostname,tags.role` }]);
  }
  const { line, delimiter, columns } = header;
  for (const [field, [first, second]] of Map.groupBy(columns, (column) => column.field)) {
    if (field === null || !first || !second) continue;
    const message = `the columns "${first.header}" and "${second.header}" are both ${field}; remove one`;
    throw invalid([{ field: `line ${line}`, message }]);
  }

  async function* body(): AsyncGenerator<Row> {
    for await (const row of rowsOf(bytes, delimiter)) {
      // Files that were joined repeat the header.
      if (row.line > line && !columns.every((column, index) => column.header === row.cells[index])) yield row;
    }
  }
  return { columns, rows: body() };
}

import { isDeepStrictEqual } from "node:util";
import { isRecord } from "../../../shared/collections.ts";
import { deviceKey } from "../../../shared/contracts/addresses.ts";
import { deviceSpec, type DeviceSpec } from "../../../shared/contracts/devices.ts";
import { RookeryError, type Problem } from "../../../shared/contracts/errors.ts";
import { validate, type Validated } from "../../../shared/contracts/validation.ts";
import { mergePatch } from "../../../shared/kinds/merge-patch.ts";
import type { Column } from "./columns.ts";
import { decodeFile } from "./decode.ts";
import { Omissions } from "./omissions.ts";
import { readTable, shown } from "./table.ts";

/** More than an answer shows. */
const ENOUGH_PROBLEMS = 1000;

/** The fields that have fields of their own. */
const GROUPS = ["tags", "metadata", "os", "hw_info"];
const FLAGS = new Map([
  ...["true", "yes", "y", "1"].map((word) => [word, true] as const),
  ...["false", "no", "n", "0"].map((word) => [word, false] as const),
]);

export type DeviceRow = Readonly<{ line: number; key: string; spec: DeviceSpec }>;
export type DeviceFile = Readonly<{
  encoding: string;
  columns: Column[];
  rows: DeviceRow[];
  problems: Problem[];
  warnings: string[];
}>;

/** `role=core; rack=12; critical`. A tag without a value has an empty one. */
function pairsIn(cell: string): Record<string, string> {
  const pairs = cell.split(cell.includes(";") ? /[;\n]/ : /[,|\n]/).filter((pair) => pair.trim() !== "");
  return Object.fromEntries(
    pairs.map((pair) => {
      const [key = "", value = ""] = pair.split(/[=:](.*)/);
      return [key.trim(), value.trim()];
    }),
  );
}

function jsonIn(cell: string): unknown {
  try {
    return JSON.parse(cell);
  } catch {
    return undefined;
  }
}

/** What one cell says of its device, or what is wrong with it. */
function readCell(field: string, cell: string): Readonly<Record<string, unknown>> | string {
  if (GROUPS.includes(field)) {
    if (!cell.startsWith("{")) return { [field]: field === "os" ? { name: cell } : pairsIn(cell) };
    const value = jsonIn(cell);
    return isRecord(value) ? { [field]: value } : "is not valid JSON";
  }
  if (cell.includes("\n") && field !== "description" && !field.includes("."))
    return "has a line break; is a quote left open?";
  if (/^\d[.,]\d+E\+\d\d$/.test(cell))
    return "is a number that the spreadsheet has rounded; format the column as text";
  if (field.startsWith("is_")) {
    const value = FLAGS.get(cell.toLowerCase());
    return value === undefined ? "must be true, false, yes, no, 1 or 0" : { [field]: value };
  }
  const [group = field, key] = field.split(".");
  if (key !== undefined) return { [group]: { [key]: cell } };
  return { [field]: field === "partition" ? cell.toLowerCase() : cell };
}

function readRow(
  columns: readonly Column[],
  cells: readonly string[],
  partition: string,
): Validated<DeviceSpec> {
  const extra = cells.slice(columns.length).find((cell) => cell !== "");
  if (extra !== undefined) {
    const message = `has more cells than the header, such as ${shown(extra)}; put a value with the delimiter in quotes`;
    return { ok: false, problems: [{ field: "", message }] };
  }
  const problems: Problem[] = [];
  const given = new Map<string, string>();
  let device: unknown = { partition };
  for (const [index, { field }] of columns.entries()) {
    const cell = cells[index] ?? "";
    // An export writes `{}` for no tags.
    if (field === null || cell === "" || (cell === "{}" && GROUPS.includes(field))) continue;
    given.set(field, cell);
    const read = readCell(field, cell);
    if (typeof read === "string") problems.push({ field, message: read });
    // Validation would drop it without a word.
    else if (Object.values(read).some((value) => isRecord(value) && Object.hasOwn(value, "__proto__")))
      problems.push({ field, message: "cannot have the key __proto__" });
    else device = mergePatch(device, read);
  }

  const validated = validate(deviceSpec, device);
  if (validated.ok && problems.length === 0) return validated;
  const all = [...problems, ...(validated.ok ? [] : validated.problems)].map(({ field, message }) => {
    const cell = given.get(field);
    return { field, message: cell === undefined ? message : `${shown(cell)} ${message}` };
  });
  return { ok: false, problems: all };
}

export function onLine(line: number, problems: readonly Problem[]): Problem[] {
  return problems.map(({ field, message }) => ({ field: `line ${line}${field && `, ${field}`}`, message }));
}

/** The devices of a CSV file, and what is wrong with its other rows. It throws if the file cannot be read at all. */
export async function readDevices(
  bytes: Buffer,
  options: Readonly<{ encoding?: string | undefined; partition: string; maxRows: number }>,
): Promise<DeviceFile> {
  const { text, encoding, warnings } = decodeFile(bytes, options.encoding);
  const { columns, rows } = await readTable(text);
  const deletedAt = columns.findIndex(({ field }) => field === "deleted_at");
  const byKey = new Map<string, DeviceRow>();
  const problems: Problem[] = [];
  const omissions = new Omissions(columns);

  for await (const { line, cells } of rows) {
    if (problems.length >= ENOUGH_PROBLEMS) break;
    if (byKey.size >= options.maxRows) {
      throw new RookeryError(
        "too_large",
        `a file can have at most ${options.maxRows.toLocaleString("en")} devices`,
      );
    }
    if (cells[deletedAt]) {
      omissions.leaveOut("are of deleted devices");
      continue;
    }
    omissions.lookAt({ line, cells });
    const read = readRow(columns, cells, options.partition);
    if (!read.ok) {
      problems.push(...onLine(line, read.problems));
      continue;
    }
    const key = deviceKey(read.value.partition, read.value.ip);
    const first = byKey.get(key);
    if (!first) byKey.set(key, { line, key, spec: read.value });
    else if (isDeepStrictEqual(first.spec, read.value)) omissions.leaveOut("repeat an earlier row");
    else problems.push(...onLine(line, [{ field: "ip", message: `${key} is also on line ${first.line}` }]));
  }

  return {
    encoding,
    columns,
    rows: [...byKey.values()],
    problems,
    warnings: [...warnings, ...omissions.warnings],
  };
}

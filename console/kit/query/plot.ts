import type { QueryResult, SavedQuery } from "../../../shared/contracts/query.ts";
import { formatCount, formatNumber, sum } from "../format.ts";

export type View = SavedQuery["view"];
export type ResultRow = QueryResult["results"][number];

export function textOf(value: unknown): string {
  if (value === null || value === undefined) return "";
  if (typeof value === "string") return value;
  if (Array.isArray(value) && value.every((each) => typeof each === "string")) return value.join(", ");
  return JSON.stringify(value);
}

export function formatValue(value: number): string {
  return Number.isInteger(value) || Math.abs(value) >= 1000 ? formatCount(value) : formatNumber(value);
}

export function keysOf({ columns }: QueryResult): string[] {
  return columns.filter(({ role }) => role === "key").map(({ name }) => name);
}

/** The aggregates that are numbers. */
export function measuresOf({ columns }: QueryResult): string[] {
  return columns
    .filter(({ role, type }) => role === "value" && (type === "number" || type === "integer"))
    .map(({ name }) => name);
}

/** The views that can show a result, the best first. */
export function viewsOf(result: QueryResult): readonly [View, ...View[]] {
  if (result.shape === "buckets") return ["chart", "table"];
  if (result.shape === "rows") return result.pagination.total === undefined ? ["table"] : ["table", "number"];
  if (measuresOf(result).length === 0) return ["table"];
  return keysOf(result).length > 0 ? ["chart", "table"] : ["number", "table"];
}

export function viewFor(result: QueryResult, wanted: View | undefined): View {
  const views = viewsOf(result);
  return views.find((view) => view === wanted) ?? views[0];
}

export type Lines = Readonly<{
  timesMs: number[];
  /** The largest first. */
  lines: { label: string; values: (number | null)[] }[];
  /** Series in all, of which `lines` may hold only some. */
  count: number;
}>;

/** Bucket rows as series on one time axis. Empty buckets are left out of a result, and become gaps here. */
export function toLines(rows: readonly ResultRow[], most: number): Lines {
  const timeOf = (row: ResultRow): number => Date.parse(textOf(row.timestamp));
  const present = [...new Set(rows.map(timeOf))].sort((a, b) => a - b);
  const stepMs = Math.min(...present.slice(1).map((ms, index) => ms - (present[index] ?? 0)));
  const timesMs = present.flatMap((ms, index) =>
    (present[index + 1] ?? ms) - ms > stepMs ? [ms, ms + stepMs] : [ms],
  );

  const series = [...Map.groupBy(rows, (row) => textOf(row.series))].map(([label, points]) => {
    const byTime = new Map(
      points.map((row) => [timeOf(row), typeof row.value === "number" ? row.value : null]),
    );
    return { label, byTime, size: sum([...byTime.values()].map((value) => Math.abs(value ?? 0))) };
  });
  const lines = series
    .sort((a, b) => b.size - a.size)
    .slice(0, most)
    .map(({ label, byTime }) => ({
      label: label || "value",
      values: timesMs.map((ms) => byTime.get(ms) ?? null),
    }));
  return { timesMs, lines, count: series.length };
}

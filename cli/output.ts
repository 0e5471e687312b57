import { printable } from "../shared/log.ts";

export function print(...lines: string[]): void {
  process.stdout.write(`${lines.join("\n")}\n`);
}

export function note(text: string): void {
  process.stderr.write(`rookery: ${printable(text)}\n`);
}

/** JSON leaves some control characters as they are, and a terminal would obey them. */
export function safeJson(value: unknown): string {
  return JSON.stringify(value).replace(
    /\p{Cc}/gu,
    (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Columns padded to their widest cell. */
export function table(rows: readonly (readonly (string | number)[])[]): string[] {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const widths =
    cells[0]?.map((_, column) => Math.max(...cells.map((row) => row[column]?.length ?? 0))) ?? [];
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

export function describeAdmin(password: string): string[] {
  return [
    "  User:      admin",
    `  Password:  ${password}`,
    "             It is shown only now; `rookery reset-password` makes a new one.",
  ];
}

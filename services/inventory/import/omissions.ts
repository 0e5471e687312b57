import { normalAddress } from "../../../shared/contracts/addresses.ts";
import { isDerived, type Column } from "./columns.ts";
import { shown, type Row } from "./table.ts";

/** Keeps track of what a file holds and an import does not take, so that nothing is dropped unsaid. */
export class Omissions {
  readonly #columns: readonly Column[];
  readonly #addressAt: number;
  /** The places of the columns that hold anything. */
  readonly #filled = new Set<number>();
  readonly #leftOut = new Map<string, number>();
  #swallowingLine: number | undefined;

  constructor(columns: readonly Column[]) {
    this.#columns = columns;
    this.#addressAt = columns.findIndex(({ field }) => field === "ip");
  }

  /** `why` completes "rows that …". */
  leaveOut(why: string): void {
    this.#leftOut.set(why, (this.#leftOut.get(why) ?? 0) + 1);
  }

  lookAt({ line, cells }: Row): void {
    for (const [index, cell] of cells.entries()) {
      if (cell !== "") this.#filled.add(index);
      if (cell.includes("\n") && this.#holdsRow(cell)) this.#swallowingLine ??= line;
    }
  }

  /** A quote that is left open is closed by the next one in the file, and all between becomes one cell. */
  #holdsRow(cell: string): boolean {
    const [, ...further] = cell.split("\n").map((line) => line.split(/[,;\t|]/));
    return further.some(
      (parts) => parts.length > 1 && normalAddress(parts[this.#addressAt]?.trim() ?? "") !== undefined,
    );
  }

  get warnings(): string[] {
    const unused = this.#columns.flatMap(({ header, field }, index) => {
      if (field !== null || !this.#filled.has(index) || isDerived(header)) return [];
      return header === "" ? `column ${index + 1}, which has no header` : shown(header);
    });
    const warnings = [...this.#leftOut].map(([why, count]) => `left out: rows that ${why} (${count})`);
    if (unused.length > 0)
      warnings.push(`not imported: ${unused.join(", ")}; a column named tags.NAME becomes a tag`);
    if (this.#swallowingLine !== undefined)
      warnings.push(
        `line ${this.#swallowingLine} has a cell that seems to hold further rows; is a quote left open?`,
      );
    return warnings;
  }
}

import { setImmediate as yieldToOthers } from "node:timers/promises";
import { chunks } from "../../../shared/collections.ts";
import type { FactTable } from "../../../shared/contracts/report-facts.ts";
import { csvLine } from "../../../shared/srql/csv.ts";

const ROWS_AT_ONCE = 2000;

export async function csvOf({ columns, rows }: FactTable): Promise<string> {
  const pieces = [csvLine(columns)];
  for (const some of chunks(rows, ROWS_AT_ONCE)) {
    pieces.push(some.map(csvLine).join(""));
    await yieldToOthers();
  }
  return pieces.join("");
}

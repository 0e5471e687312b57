import type { Cell, FactTable, Facts } from "../../shared/contracts/report-facts.ts";
import type {
  ReportContent,
  ReportRun,
  SectionName,
  SectionOutcome,
} from "../../shared/contracts/reports.ts";
import type { Steps } from "./period.ts";

export type Section = Facts & Readonly<{ name: SectionName }>;

/** What a run is of. */
export type Subject = Pick<ReportRun, "id" | "report" | "title" | "from" | "to" | "timezone"> &
  Readonly<{ tenant: string; content: ReportContent }>;

/** All that a report says, before it is given a form. */
export type Findings = Readonly<{
  run: Subject;
  madeAt: number;
  steps: Steps;
  sections: readonly Section[];
  summary?: Readonly<{ text: string; model: string }>;
  summaryError?: string;
}>;

export type Row = Readonly<Record<string, Cell>>;

export function firstRows({ columns, rows }: FactTable, count: number): Row[] {
  return rows
    .slice(0, count)
    .map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index] ?? null])));
}

export function outcomeOf({ name, figures, notes, tables }: Section): SectionOutcome {
  return {
    name,
    figures,
    notes,
    tables: tables.map((table) => ({ name: table.name, rows: table.rows.length })),
  };
}

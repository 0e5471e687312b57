import { NONE, formatCount } from "../../../shared/contracts/amounts.ts";
import type { FactTable } from "../../../shared/contracts/report-facts.ts";
import { wallClock } from "../calendar.ts";
import { firstRows, type Row } from "../findings.ts";
import { formatted } from "./amounts.ts";
import { TABLE_LAYOUTS, notesOf, type Column } from "./layouts.ts";
import { markup, type Content, type Markup } from "./markup.ts";
import { COLORS } from "./style.ts";

const MAX_TEXT = 200;
const BAR_WIDTH = 76;

function clipped(text: string): string {
  return text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT - 1)}…` : text;
}

function barOf(kind: NonNullable<Column["bar"]>, percent: number): Markup {
  const [color, rest] = {
    share: [COLORS.accent, COLORS.track],
    load: [percent > 80 ? COLORS.bad : percent > 60 ? COLORS.warning : COLORS.accent, COLORS.track],
    availability: [COLORS.good, COLORS.bad],
  }[kind];
  // Neither part vanishes while there is any of it.
  const exact = (BAR_WIDTH * percent) / 100;
  const width = percent <= 0 ? 0 : percent >= 100 ? BAR_WIDTH : Math.min(Math.ceil(exact), BAR_WIDTH - 2);
  return markup`<div style="width:${BAR_WIDTH}px;margin:1px 0 1px auto;background:${rest}"><div style="width:${width}px;height:4px;font-size:0;background:${color}"></div></div>`;
}

function classOf({ as, minor }: Column): string {
  return as === "text" ? "text" : minor ? "amount minor" : "amount";
}

function cellOf(column: Column, row: Row, zone: string): Markup {
  const { as, bar } = column;
  const value = row[column.field] ?? null;
  if (as === "text") {
    const notes = notesOf(column, row).map(clipped).join(" · ");
    return markup`<td class="text">${clipped(String(value ?? NONE))}${notes && markup`<div class="sub">${notes}</div>`}</td>`;
  }
  const text =
    as !== "time" ? formatted(as, value) : value === null ? NONE : wallClock(Date.parse(String(value)), zone);
  return markup`<td class="${classOf(column)}">${text}${bar && typeof value === "number" && barOf(bar, value)}</td>`;
}

export function tableOf(table: FactTable, zone: string): Content {
  if (table.rows.length === 0) return null;
  const { title, rows, order, columns } = TABLE_LAYOUTS[table.name];
  const extent =
    table.rows.length > rows
      ? `${rows} of ${formatCount(table.rows.length)}, ${order}; the CSV has the rest`
      : table.rows.length > 1 && order;
  const headers = columns.map(
    (column) => markup`<th scope="col" class="${classOf(column)}">${column.header}</th>`,
  );
  const lines = firstRows(table, rows).map(
    (row) => markup`<tr>${columns.map((column) => cellOf(column, row, zone))}</tr>\n`,
  );
  return markup`
    <div class="${lines.length <= 10 ? "whole" : ""}">
    <h3>${title} <span class="sub">${extent}</span></h3>
    <div class="wide"><table class="rows"><thead><tr>${headers}</tr></thead><tbody>${lines}</tbody></table></div>
    </div>`;
}

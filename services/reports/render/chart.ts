import { wallClock } from "../calendar.ts";
import type { Steps } from "../period.ts";
import { formatted, type Amount } from "./amounts.ts";
import { markup, type Markup } from "./markup.ts";
import { COLORS } from "./style.ts";

const SIZE = { width: 720, plot: 110, top: 10, left: 62, bottom: 22, widestColumn: 36 };
const MAX_LABELS = 8;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export type Chart = Readonly<{
  title: string;
  as: Amount;
  color: string;
  steps: Steps;
  zone: string;
  /** Null where nothing is known. */
  values: readonly (number | null)[];
}>;

/** A round number at or above the highest value, whose half is round too. */
export function ceilingOf(highest: number, as: Amount): number {
  const unit = as === "bytes" ? 1024 ** Math.floor(Math.log2(Math.max(highest, 1)) / 10) : 1;
  const scaled = Math.max(highest / unit, as === "fine_percent" ? 0.001 : 2);
  const power = 10 ** Math.floor(Math.log10(scaled));
  return unit * power * ([1, 2, 4, 6, 8].find((each) => each * power >= scaled) ?? 10);
}

function labelOf({ steps, zone }: Chart, index: number): string {
  const [, month, day, time = ""] = wallClock(steps.starts[index] ?? 0, zone).split(/[- ]/);
  const date = `${Number(day)} ${MONTHS[Number(month) - 1] ?? ""}`;
  return steps.unit === "hour" ? `${date} ${time}` : date;
}

/** A value that is not zero must show, however small. */
function heightOf(value: number, ceiling: number): number {
  return value > 0 ? Math.max(2, Math.round((SIZE.plot * value) / ceiling)) : 0;
}

function highestOf({ values }: Chart): number {
  return Math.max(0, ...values.map((value) => value ?? 0));
}

export function svgChart(chart: Chart): Markup {
  const { title, as, color, values } = chart;
  const { width, plot, top, left, bottom } = SIZE;
  const [ceiling, pitch] = [ceilingOf(highestOf(chart), as), (width - left) / values.length];
  const columnWidth = Math.min(pitch * 0.76, SIZE.widestColumn);
  const every = Math.ceil(values.length / MAX_LABELS);
  const grid = [0, 0.5, 1].map((share) => {
    const y = top + plot * (1 - share);
    return markup`<line x1="${left}" x2="${width}" y1="${y}" y2="${y}" stroke="${COLORS.rule}"/>
      <text x="${left - 6}" y="${y + 4}" text-anchor="end">${formatted(as, ceiling * share)}</text>`;
  });
  const columns = values.map((value, index) => {
    const middle = left + pitch * (index + 0.5);
    // Zero is a thin line, which tells it from a step of which nothing is known.
    const height = value === null ? 0 : Math.max(1, heightOf(value, ceiling));
    const isLabelled = index % every === 0 && middle < width - 32;
    return markup`<rect x="${(middle - columnWidth / 2).toFixed(1)}" y="${top + plot - height}" width="${columnWidth.toFixed(1)}" height="${height}" fill="${value ? color : COLORS.faint}"><title>${labelOf(chart, index)}: ${formatted(as, value)}</title></rect>
      ${isLabelled && markup`<text x="${middle.toFixed(1)}" y="${top + plot + 16}" text-anchor="middle">${labelOf(chart, index)}</text>`}`;
  });
  return markup`<svg viewBox="0 0 ${width} ${top + plot + bottom}" role="img" aria-label="${title}">${grid}${columns}</svg>`;
}

/** The same of table cells, as the most used mail clients drop SVG. */
export function cellChart(chart: Chart): Markup {
  const { as, color, values } = chart;
  const highest = highestOf(chart);
  const cells = values.map((value) => {
    const height = heightOf(value ?? 0, highest);
    return markup`<td valign="bottom" style="padding:0 1px">${height > 0 && markup`<div style="height:${height}px;line-height:${height}px;font-size:0;background:${color}">&nbsp;</div>`}</td>`;
  });
  return markup`
    <table role="presentation" style="table-layout:fixed;border-bottom:1px solid ${COLORS.rule}"><tr>${cells}</tr></table>
    <table role="presentation" class="sub"><tr>
    <td>${labelOf(chart, 0)}</td>
    <td align="center">Highest: ${formatted(as, highest)}</td>
    <td align="right">${labelOf(chart, values.length - 1)}</td>
    </tr></table>`;
}

import { REPORT_POLICY, SECTION_TITLES } from "../../../shared/contracts/reports.ts";
import { wallClock } from "../calendar.ts";
import type { Findings, Section } from "../findings.ts";
import { cellChart, svgChart } from "./chart.ts";
import { SECTION_LAYOUTS } from "./layouts.ts";
import { markup, type Content } from "./markup.ts";
import { COLORS, PRINT_STYLE, STYLE } from "./style.ts";
import { tableOf } from "./table.ts";
import { figuresOf, isEmpty, periodText, scopeText } from "./wording.ts";

export type Medium = "page" | "mail";

function chartOf({ name, series }: Section, { steps, run }: Findings, medium: Medium): Content {
  const layout = SECTION_LAYOUTS[name].chart;
  if (!layout) return null;
  const values = series.map((value) => (value === null ? null : (layout.of?.(value) ?? value)));
  if (values.length < 2 || !values.some(Boolean)) return null;
  const title = `${layout.title}, by ${steps.unit}`;
  const color = layout.isBad ? COLORS.bad : COLORS.accent;
  const draw = medium === "page" ? svgChart : cellChart;
  return markup`<h3>${title}</h3>${draw({ title, as: layout.as, color, steps, zone: run.timezone, values })}`;
}

function sectionOf(section: Section, findings: Findings, medium: Medium): Content {
  const { about, empty } = SECTION_LAYOUTS[section.name];
  const heading = markup`<h2>${SECTION_TITLES[section.name]}</h2>`;
  const notes = section.notes.map((note) => markup`<p class="note">${note}</p>`);
  if (isEmpty(section))
    return markup`<div class="whole">${heading}<p class="faint">${empty}</p>${notes}</div>`;
  const figures = figuresOf(section).map(
    ({ label, text }) => markup`<td><div class="figure">${text}</div><div class="sub">${label}</div></td>`,
  );
  return markup`
    <div class="whole">
    ${heading}
    <p class="faint">${about}</p>
    ${notes}
    <table class="figures" role="presentation"><tr>${figures}</tr></table>
    ${chartOf(section, findings, medium)}
    </div>
    ${section.tables.map((table) => tableOf(table, findings.run.timezone))}`;
}

function summaryOf({ summary, summaryError }: Findings): Content {
  if (!summary) return summaryError && markup`<p class="note">There is no summary: ${summaryError}</p>`;
  return markup`
    <h2>Summary</h2>
    <p class="faint">Written by the model ${summary.model} from the figures below. It may be wrong.</p>
    <p class="summary">${summary.text}</p>`;
}

/** One document that needs nothing else. `lead` goes under its heading. */
export function pageOf(findings: Findings, medium: Medium, lead?: Content): string {
  const { run, sections, madeAt } = findings;
  return markup`<!doctype html>
    <html lang="en">
    <head>
    <meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${REPORT_POLICY}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta name="color-scheme" content="only light">
    <title>${run.title}, ${periodText(run)}</title>
    <style>${STYLE}</style>
    ${medium === "page" && markup`<style>${PRINT_STYLE}</style>`}
    </head>
    <body>
    <div class="sheet" role="main">
    <h1>${run.title}</h1>
    <p class="period">${periodText(run)}</p>
    <p class="faint">${scopeText(run)}</p>
    ${lead}
    ${summaryOf(findings)}
    ${sections.map((section) => sectionOf(section, findings, medium))}
    <p class="foot sub">Made by Rookery at ${wallClock(madeAt, run.timezone)} · run ${run.id}</p>
    </div>
    </body>
    </html>
  `.source;
}

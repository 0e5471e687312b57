import type { ReactNode } from "react";
import type { QueryResult } from "../../../shared/contracts/query.ts";
import { Chart } from "../chart.tsx";
import { formatCount, formatNumber } from "../format.ts";
import { Stat } from "../page.tsx";
import { formatValue, keysOf, measuresOf, textOf, toLines } from "./plot.ts";
import { MAX_SERIES, paletteTone, stateTone, stateTones } from "./tones.ts";

type Props = Readonly<{ label: string; result: QueryResult }>;

/** A lone bucket needs some axis around it. */
const LONE_MARGIN_MS = 60_000;

export function TimeSeries({ label, result, height }: Props & Readonly<{ height: number }>): ReactNode {
  const { timesMs, lines, count } = toLines(result.results, MAX_SERIES);
  const margin = timesMs.length === 1 ? LONE_MARGIN_MS : 0;
  // By name, so that a series keeps its colour when another overtakes it.
  lines.sort((a, b) => a.label.localeCompare(b.label));
  const tones = stateTones(lines.map((line) => line.label));
  const series = lines.map((line, index) => ({
    ...line,
    tone: tones?.[index] ?? paletteTone(index),
    style: count === 1 ? ("area" as const) : ("line" as const),
  }));
  return (
    <>
      <Chart
        label={`${label} over time`}
        fromMs={(timesMs[0] ?? 0) - margin}
        toMs={(timesMs.at(-1) ?? 0) + margin}
        timesMs={timesMs}
        series={series}
        format={formatNumber}
        height={height}
        axisWidth={48}
      />
      {count > lines.length && (
        <p className="muted footnote">
          The {lines.length} largest of {formatCount(count)} series. The table has them all.
        </p>
      )}
    </>
  );
}

/** A bar for each group and aggregate. Each aggregate has its own scale, since their units differ. */
export function Bars({ label, result }: Props): ReactNode {
  const keys = keysOf(result);
  const measures = measuresOf(result).map((name) => ({
    name,
    most: Math.max(...result.results.map((row) => Math.abs(Number(row[name]))), Number.MIN_VALUE),
  }));
  const groups = result.results.map((row) => keys.map((key) => textOf(row[key]) || "–").join(" · "));
  const ofStates = groups.every((group) => stateTone(group) !== undefined);
  return (
    <table className="bars" aria-label={`${label} as bars`}>
      <thead>
        <tr>
          {[keys.join(" · "), ...measures.map(({ name }) => name)].map((name) => (
            <th key={name} scope="col">
              {name}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {result.results.map((row, index) => {
          const group = groups[index] ?? "";
          return (
            <tr key={index}>
              <th scope="row" className="clip" title={group}>
                {group}
              </th>
              {measures.map(({ name, most }, place) => {
                const value = row[name];
                return (
                  <td key={name} data-tone={ofStates ? stateTone(group) : paletteTone(place)}>
                    <i style={{ width: `calc((100% - 72px) * ${Math.abs(Number(value)) / most})` }} />
                    {typeof value === "number" ? formatValue(value) : "–"}
                  </td>
                );
              })}
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}

export function Numbers({ result }: Pick<Props, "result">): ReactNode {
  const figures: [string, unknown][] =
    result.shape === "rows"
      ? [[result.entity, result.pagination.total]]
      : measuresOf(result).map((name) => [name, result.results[0]?.[name]]);
  return (
    <div className="stats figures">
      {figures.map(([name, value]) => (
        <Stat key={name} label={name} value={typeof value === "number" ? formatValue(value) : "–"} />
      ))}
    </div>
  );
}

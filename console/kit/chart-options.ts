import uPlot from "uplot";
import type { Tone } from "./badge.tsx";

export type SeriesLook = Readonly<{ label: string; tone: Tone; style: "area" | "line" | "bar" }>;

const FONT = '11px "Inter Variable", sans-serif';
const DAY_SECONDS = 86_400;
const clock = new Intl.DateTimeFormat("sv", { timeStyle: "medium" });
const day = new Intl.DateTimeFormat("en", { month: "short", day: "numeric" });

function timeTick(seconds: number, stepSeconds: number): string {
  if (stepSeconds >= DAY_SECONDS) return day.format(seconds * 1000);
  const time = clock.format(seconds * 1000);
  if (time === "00:00:00") return day.format(seconds * 1000);
  return stepSeconds < 60 ? time : time.slice(0, 5);
}

/** A canvas cannot read CSS variables, so the options hold the colours of the theme of the moment. */
export function chartOptions(
  looks: readonly SeriesLook[],
  format: (value: number) => string,
): Omit<uPlot.Options, "width" | "height"> {
  const tokens = getComputedStyle(document.documentElement);
  const colour = (name: string): string => tokens.getPropertyValue(`--${name}`).trim();
  const axis = { font: FONT, stroke: colour("muted"), ticks: { show: false } };
  const bars = uPlot.paths.bars?.({ size: [0.72, 24] });

  const toSeries = ({ label, tone, style }: SeriesLook): uPlot.Series => {
    const stroke = colour(tone);
    if (style === "bar") return { label, fill: stroke, width: 0, paths: bars, points: { show: false } };
    return {
      label,
      stroke,
      width: style === "area" ? 1.75 : 1,
      fill: style === "area" ? `${stroke}1f` : undefined,
      // A value between two gaps has no line to show it.
      points: {
        show: false,
        size: 4,
        fill: stroke,
        filter: (plot, index) => lonePoints(plot.data[index] ?? []),
      },
    };
  };

  return {
    padding: [10, 12, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
    scales: {
      y: { range: (_, min: number | null, max: number | null) => [Math.min(min ?? 0, 0), (max || 1) * 1.1] },
    },
    axes: [
      {
        ...axis,
        size: 26,
        space: 80,
        grid: { show: false },
        values: (_, ticks, _axis, _space, step) => ticks.map((tick) => timeTick(tick, step)),
      },
      {
        ...axis,
        size: 58,
        space: 36,
        grid: { stroke: colour("border"), width: 1 },
        values: (_, ticks) => ticks.map(format),
      },
    ],
    series: [{}, ...looks.map(toSeries)],
  };
}

function lonePoints(values: ArrayLike<number | null | undefined>): number[] {
  const has = (index: number): boolean => typeof values[index] === "number";
  return Array.from(values, (_, index) => index).filter(
    (index) => has(index) && !has(index - 1) && !has(index + 1),
  );
}

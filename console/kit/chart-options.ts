import uPlot from "uplot";
import type { Tone } from "./badge.tsx";

export type SeriesLook = Readonly<{
  label: string;
  tone: Tone;
  style: "area" | "line" | "level" | "bar" | "stack";
}>;

/** Right of the plot, for half of the last time label. */
export const PLOT_PADDING = 24;

const FONT = '11px "Inter Variable", sans-serif';
/** In pixels. Less is a click. */
const MIN_DRAG = 6;
const DAY_SECONDS = 86_400;
const TICK_SECONDS = [
  ...[1, 5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => minutes * 60),
  ...[1, 2, 7, 14, 30, 90].map((days) => days * DAY_SECONDS),
];
const clock = new Intl.DateTimeFormat("sv", { timeStyle: "short" });
const fineClock = new Intl.DateTimeFormat("sv", { timeStyle: "medium" });
const day = new Intl.DateTimeFormat("en", { month: "short", day: "numeric" });

function timeTick(seconds: number, stepSeconds: number): string {
  if (stepSeconds >= DAY_SECONDS) return day.format(seconds * 1000);
  if (stepSeconds < 60) return fineClock.format(seconds * 1000);
  const time = clock.format(seconds * 1000);
  return time === "00:00" ? day.format(seconds * 1000) : time;
}

/** A canvas cannot read CSS variables, so the options hold the colours of the theme of the moment. */
export function chartOptions(
  looks: readonly SeriesLook[],
  format: (value: number) => string,
  axisWidth: number,
  zooms: boolean,
): Omit<uPlot.Options, "width" | "height"> {
  const tokens = getComputedStyle(document.documentElement);
  const colour = (name: string): string => tokens.getPropertyValue(`--${name}`).trim();
  const axis = { font: FONT, stroke: colour("muted"), ticks: { show: false } };
  const bars = uPlot.paths.bars?.({ size: [0.72, 24] });

  const toSeries = ({ label, tone, style }: SeriesLook): uPlot.Series => {
    const stroke = colour(tone);
    if (style === "bar")
      return {
        label,
        fill: colour(`${tone}-mark`) || stroke,
        width: 0,
        paths: bars,
        points: { show: false },
      };
    if (style === "level") return { label, stroke, width: 1, dash: [5, 4], points: { show: false } };
    if (style === "stack") return { label, stroke, width: 1, fill: `${stroke}80`, points: { show: false } };
    return {
      label,
      stroke,
      width: tone === "neutral" ? 1 : 1.75,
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
    padding: [10, PLOT_PADDING, 0, 0],
    legend: { show: false },
    cursor: {
      y: false,
      drag: { x: zooms, y: false, setScale: false, dist: MIN_DRAG },
      points: { show: false },
    },
    scales: {
      y: { range: (_, min: number | null, max: number | null) => [Math.min(min ?? 0, 0), (max || 1) * 1.1] },
    },
    axes: [
      {
        ...axis,
        size: 26,
        space: 64,
        incrs: TICK_SECONDS,
        grid: { show: false },
        values: (_, ticks, _axis, _space, step) => ticks.map((tick) => timeTick(tick, step)),
      },
      {
        ...axis,
        size: axisWidth,
        space: 28,
        grid: { stroke: colour("border"), width: 1 },
        values: (_, ticks) => ticks.map(format),
      },
    ],
    series: [{}, ...looks.map(toSeries)],
    // Each layer is filled only down to the next.
    bands: looks
      .slice(1)
      .flatMap(({ style }, index): uPlot.Band[] =>
        style === "stack" ? [{ series: [index + 1, index + 2] }] : [],
      ),
  };
}

function lonePoints(values: ArrayLike<number | null | undefined>): number[] {
  const has = (index: number): boolean => typeof values[index] === "number";
  return Array.from(values, (_, index) => index).filter(
    (index) => has(index) && !has(index - 1) && !has(index + 1),
  );
}

import { Activity } from "lucide-react";
import { useState, type ReactNode } from "react";
import type { OutputOf } from "../../../shared/contracts/action.ts";
import type { Check } from "../../../shared/contracts/checks.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { getHistory } from "../../../shared/contracts/results.ts";
import { useRead } from "../../data/read.ts";
import { PLOT_PADDING } from "../../kit/chart-options.ts";
import { Chart } from "../../kit/chart.tsx";
import { Filter } from "../../kit/filters.tsx";
import { formatTime, listed, metricLabel } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { Empty, Loaded } from "../../kit/states.tsx";
import { Strip } from "../../kit/strip.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { useHistoryRange } from "./history-range.tsx";
import { useScales } from "./plugin-runs.ts";
import { firstMetric, levelsOf, unitOf, type Scale } from "./scales.ts";
import { SLOT_TONES, everyStep, withGaps, worstOf } from "./slots.ts";

type History = OutputOf<typeof getHistory>;

const AXIS_WIDTH = 58;
/** A level further above the values than this many times would flatten them, and is only named. */
const LEVEL_REACH = 4;

type ViewProps = Readonly<{
  history: History;
  metric: string;
  scale: Scale | undefined;
  intervalMs: number;
  height: number;
}>;

function HistoryView({ history, metric, scale, intervalMs, height }: ViewProps): ReactNode {
  const steps = withGaps(history, intervalMs);
  const valuesOf = (statistic: "avg" | "max"): (number | null)[] =>
    steps.map(({ point }) => point?.metrics[metric]?.[statistic] ?? null);
  const { format, legend } = unitOf(metric, scale);
  const highest = Math.max(...valuesOf("max").map((value) => Math.abs(value ?? 0)));
  const { drawn = [], named = [] } = Object.groupBy(levelsOf(scale), ({ value }) =>
    Math.abs(value) <= highest * LEVEL_REACH ? "drawn" : "named",
  );
  const cells = everyStep(history).map(({ timeMs, point }) => {
    const counts = SLOT_TONES.flatMap((tone) => (point?.[tone] ? [`${point[tone]} ${tone}`] : []));
    return {
      tone: point && worstOf(point),
      title: `${formatTime(timeMs)} · ${counts.join(", ") || "no runs"}`,
    };
  });
  return (
    <div>
      <div style={{ marginLeft: AXIS_WIDTH, marginRight: PLOT_PADDING }}>
        <Strip size="timeline" label="Status over time" cells={cells} />
      </div>
      {valuesOf("avg").every((value) => value === null) ? (
        <p className="muted footnote" style={{ marginLeft: AXIS_WIDTH }}>
          No run from {formatTime(history.from)} on measured {metricLabel(metric).toLowerCase()}.
        </p>
      ) : (
        <Chart
          label={`${metricLabel(metric)}${scale?.unit ? ` in ${scale.unit}` : ""} over time`}
          fromMs={Date.parse(history.from)}
          toMs={Date.parse(history.to)}
          timesMs={steps.map(({ timeMs }) => timeMs)}
          series={[
            { label: `Highest${legend}`, tone: "neutral", style: "line", values: valuesOf("max") },
            { label: `Average${legend}`, tone: "accent", style: "area", values: valuesOf("avg") },
            ...drawn.map(({ label, tone, value }) => ({
              label,
              tone,
              style: "level" as const,
              values: steps.map(() => value),
            })),
          ]}
          format={format}
          height={height}
          axisWidth={AXIS_WIDTH}
        />
      )}
      {named.length > 0 && (
        <p className="muted chart-note">
          Off the chart: {listed(...named.map(({ label, value }) => `${label} ${format(value)}`))}
        </p>
      )}
    </div>
  );
}

type Props = Readonly<{
  check: Check;
  title?: string;
  /** The one to show first. */
  metric?: string | undefined;
  /** A time that the first range must reach back to. */
  since?: string;
  height?: number;
}>;

export function CheckHistory({
  check,
  title = "History",
  metric: asked,
  since,
  height = 270,
}: Props): ReactNode {
  // A cron schedule has no one interval, so no pause in it counts as a gap.
  const intervalMs = check.interval === undefined ? Infinity : durationMs(check.interval);
  const [pastMs] = useState(() => (since === undefined ? 0 : Date.now() - Date.parse(since)));
  const { range, points, paceMs, picker } = useHistoryRange(intervalMs, pastMs);
  const query = useRead(getHistory, { name: check.name, range, points }, { topics: ["results"], paceMs });
  const metrics = new Set(query.data?.points.flatMap((point) => Object.keys(point.metrics)));
  const scales = useScales(check);
  const usual = asked ?? firstMetric(check.type, [...metrics], scales);
  const others = [...metrics].filter((name) => name !== usual).sort();
  const metric = useUrlState("metric", others);

  return (
    <Card
      title={title}
      actions={
        <>
          {others.length > 0 && (
            <Filter
              label="Metric"
              unset={metricLabel(usual)}
              options={others}
              labelOf={metricLabel}
              state={metric}
            />
          )}
          {picker}
        </>
      }
    >
      <Loaded query={query}>
        {(history) =>
          history.points.length === 0 ? (
            <Empty icon={Activity} title={`No scheduled runs in the last ${range}`}>
              {check.paused ? "Resume the check" : "Wait for the next run"}, or choose a longer range.
            </Empty>
          ) : (
            <HistoryView
              history={history}
              metric={metric[0] ?? usual}
              scale={scales.get(metric[0] ?? usual)}
              intervalMs={intervalMs}
              height={height}
            />
          )
        }
      </Loaded>
    </Card>
  );
}

import type { ReactNode } from "react";
import { z } from "zod";
import { runQuery } from "../../../shared/contracts/query.ts";
import type { VirtualKind, VirtualMetric } from "../../../shared/contracts/virtual-facts.ts";
import { useRead } from "../../data/read.ts";
import { Chart } from "../../kit/chart.tsx";
import { Card } from "../../kit/page.tsx";
import { stepFor } from "../../kit/query/steps.ts";
import { Loaded } from "../../kit/states.tsx";
import { useTimeWindow, type TimeWindow } from "../../kit/time-window.tsx";
import { withBreaks } from "./breaks.ts";

const POINTS = 360;

type Line = readonly [label: string, metric: VirtualMetric];
export type Plot = Readonly<{
  title: string;
  format: (value: number) => string;
  lines: readonly [Line, Line?];
}>;

const buckets = z.array(z.object({ timestamp: z.string(), value: z.number() }));

type PlotProps = Readonly<{ subject: string; plot: Plot; window: TimeWindow }>;

function MetricChart({ subject, plot: { title, format, lines }, window }: PlotProps): ReactNode {
  const inputOf = (line: Line | undefined): { query: string; limit: number } => ({
    query: `in:virtual_metrics ${subject} ${window.term} bucket:${stepFor(window.spanMs, POINTS)} value_field:${line?.[1] ?? ""}`,
    limit: 2 * POINTS,
  });
  const freshness = window.freshness("virtualization");
  const first = useRead(runQuery, inputOf(lines[0]), freshness);
  const second = useRead(runQuery, inputOf(lines[1]), { ...freshness, enabled: lines[1] !== undefined });
  const [ones, others] = [first, second].map(
    ({ data }) =>
      new Map(
        buckets.safeParse(data?.results).data?.map(({ timestamp, value }) => [Date.parse(timestamp), value]),
      ),
  );
  const timesMs = withBreaks([...(ones?.keys() ?? [])]);
  const valuesOf = (found: typeof ones): (number | null)[] => timesMs.map((ms) => found?.get(ms) ?? null);
  const toMs = window.toMs ?? first.dataUpdatedAt;
  return (
    <div>
      <h3>{title}</h3>
      <Loaded query={first}>
        {() =>
          timesMs.length === 0 ? (
            <p className="muted">No reading in this range measured it.</p>
          ) : (
            <Chart
              label={`${title} over time`}
              fromMs={toMs - window.spanMs}
              toMs={toMs}
              timesMs={timesMs}
              series={[
                {
                  label: lines[0][0],
                  tone: lines[1] ? "stream" : "accent",
                  style: "area",
                  values: valuesOf(ones),
                },
                ...(lines[1]
                  ? [{ label: lines[1][0], tone: "rose", style: "line", values: valuesOf(others) } as const]
                  : []),
              ]}
              format={format}
              height={110}
              axisWidth={72}
              onZoom={window.zoom}
            />
          )
        }
      </Loaded>
    </div>
  );
}

export function HistoryCard({
  kind,
  id,
  plots,
}: Readonly<{ kind: VirtualKind; id: string; plots: readonly Plot[] }>): ReactNode {
  const window = useTimeWindow("1h");
  return (
    <Card title="Load" actions={window.picker}>
      <div className="charts">
        {plots.map((plot) => (
          <MetricChart key={plot.title} subject={`kind:${kind} id:${id}`} plot={plot} window={window} />
        ))}
      </div>
    </Card>
  );
}

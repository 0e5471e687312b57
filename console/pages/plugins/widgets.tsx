import { Suspense, lazy, type ReactNode } from "react";
import type { TONES, Widget } from "../../../shared/contracts/plugin-report.ts";
import { StatusBadge, type Tone } from "../../kit/badge.tsx";
import { formatValue } from "../checks/scales.ts";

// The parser is large, and most checks' pages have no use for it.
const Markdown = lazy(() => import("../../kit/markdown.ts"));

const WIDGET_TONES: Readonly<Record<(typeof TONES)[number], Tone | undefined>> = {
  success: "ok",
  warning: "warning",
  error: "critical",
  info: "accent",
  plain: undefined,
};

function Sparkline({ values, tone }: Readonly<{ values: readonly number[]; tone: Tone }>): ReactNode {
  const last = values.at(-1);
  if (last === undefined) return <p className="muted">No values</p>;
  const [low, high] = [Math.min(...values), Math.max(...values)];
  // Halves, so that the span of two huge values is still finite.
  const heightOf = (value: number): number => (value / 2 - low / 2) / (high / 2 - low / 2);
  const drawn = values.length === 1 ? [last, last] : values;
  const line = drawn
    .map(
      (value, at) =>
        `${(100 * at) / (drawn.length - 1)},${high / 2 === low / 2 ? 50 : 95 - 90 * heightOf(value)}`,
    )
    .join(" ");
  const range = `${formatValue(low)} to ${formatValue(high)}`;
  return (
    <div className="sparkline" data-tone={tone}>
      <svg
        viewBox="0 0 100 100"
        preserveAspectRatio="none"
        role="img"
        aria-label={`${values.length} values from ${range}`}
      >
        <polygon points={`0,100 ${line} 100,100`} />
        <polyline points={line} />
      </svg>
      <div>
        <strong>{formatValue(last)}</strong>
        <div className="muted">{range}</div>
      </div>
    </div>
  );
}

function Content({ widget }: Readonly<{ widget: Widget }>): ReactNode {
  switch (widget.widget) {
    case "status_badge":
      return (
        <div className="row">
          <StatusBadge status={widget.status} />
          {widget.uptime && <span className="muted">Uptime {widget.uptime}</span>}
        </div>
      );
    case "stat_card":
      return (
        <strong className="widget-value toned" data-tone={WIDGET_TONES[widget.tone]}>
          {widget.value}
        </strong>
      );
    case "table":
      return (
        <dl className="facts">
          {widget.rows.map(({ key, value }, index) => (
            <div key={index}>
              <dt>{key}</dt>
              <dd>{value}</dd>
            </div>
          ))}
        </dl>
      );
    case "sparkline":
      return <Sparkline values={widget.values} tone={WIDGET_TONES[widget.tone] ?? "accent"} />;
    case "markdown":
      return (
        <Suspense>
          <Markdown text={widget.content} />
        </Suspense>
      );
  }
}

export function Widgets({ widgets }: Readonly<{ widgets: readonly Widget[] }>): ReactNode {
  return (
    widgets.length > 0 && (
      <div className="widgets">
        {widgets.map((widget, index) => (
          <div
            key={index}
            role="group"
            aria-label={widget.label || undefined}
            className="widget"
            data-layout={widget.layout}
          >
            {widget.label && <h3>{widget.label}</h3>}
            <Content widget={widget} />
          </div>
        ))}
      </div>
    )
  );
}

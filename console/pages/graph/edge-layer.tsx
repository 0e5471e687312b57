import type { ReactNode } from "react";
import { formatCount, formatMs, formatRate } from "../../kit/format.ts";
import { toPath } from "./curves.ts";
import type { Layout } from "./layout.ts";
import { carriesData, type Edge } from "./model.ts";
import type { Route } from "./routing.ts";

const LOOKS = ["data", "call", "query", "failing"] as const;

function lookOf(edge: Edge): (typeof LOOKS)[number] {
  if (edge.error_rate > 0) return "failing";
  if (carriesData(edge)) return "data";
  return edge.kind === "rpc" ? "call" : "query";
}

function secondLine({ error_rate, lag, p95_ms }: Edge): string | undefined {
  if (error_rate > 0) return `${formatRate(error_rate)} fail`;
  if (lag) return `lag ${formatCount(lag)}`;
  return p95_ms === null ? undefined : formatMs(p95_ms);
}

type Props = Readonly<{
  layout: Layout;
  edges: readonly Edge[];
  routes: ReadonlyMap<string, Route>;
  /** The vertex whose edges stand out. */
  focus: string | undefined;
}>;

/** Hidden from screen readers: the inspector lists the same edges as a table. */
export function EdgeLayer({ layout: { bands, bounds }, edges, routes, focus }: Props): ReactNode {
  const drawn = edges.flatMap((edge) => {
    const route = routes.get(edge.id);
    const touches = edge.from === focus || edge.to === focus;
    const state = {
      className: `edge ${lookOf(edge)}`,
      "data-emphasis": focus === undefined ? undefined : touches ? "high" : "low",
      "data-idle": edge.rate === 0,
    };
    return route ? [{ edge, route, state }] : [];
  });

  return (
    <svg className="edge-layer" width={bounds.width} height={bounds.height} aria-hidden>
      <defs>
        {LOOKS.map((look) => (
          <marker
            key={look}
            id={`arrow-${look}`}
            className={`edge ${look}`}
            markerUnits="userSpaceOnUse"
            markerWidth={8}
            markerHeight={8}
            refX={7.5}
            refY={4}
            orient="auto"
          >
            <path d="M0,0.5 L8,4 L0,7.5 z" />
          </marker>
        ))}
      </defs>
      {bands.map(({ title, y, height }) => (
        <g key={title} className="band">
          <rect y={y} width={bounds.width} height={height} rx={10} />
          <text x={16} y={y + 20}>
            {title}
          </text>
        </g>
      ))}
      {drawn.map(({ edge, route, state }) => (
        <path
          key={edge.id}
          {...state}
          data-edge={edge.id}
          d={toPath(route.curve)}
          markerEnd={`url(#arrow-${lookOf(edge)})`}
        />
      ))}
      {drawn.map(({ edge, route: { label }, state }) => {
        const second = secondLine(edge);
        const height = second ? 28 : 16;
        const width = Math.max(formatRate(edge.rate).length, second?.length ?? 0) * 5.6 + 8;
        return (
          <g key={edge.id} {...state} transform={`translate(${label.x} ${label.y})`}>
            <rect x={-width / 2} y={-height / 2} width={width} height={height} rx={5} />
            <text y={second ? -2 : 4}>{formatRate(edge.rate)}</text>
            <text y={10}>{second}</text>
          </g>
        );
      })}
    </svg>
  );
}

import { ReactFlow, ReactFlowProvider, ViewportPortal, useReactFlow, type Node } from "@xyflow/react";
import "@xyflow/react/dist/base.css";
import { Scan, ZoomIn, ZoomOut } from "lucide-react";
import { useEffect, useEffectEvent, useMemo, useRef, useState, type ReactNode } from "react";
import { IconButton } from "../../kit/button.tsx";
import { EdgeLayer } from "./edge-layer.tsx";
import { layOut, type Layout, type Topology } from "./layout.ts";
import type { Graph } from "./model.ts";
import { routeEdges, type Route } from "./routing.ts";
import { CardsContext, VertexCard } from "./vertex-card.tsx";

const NODE_TYPES = { vertex: VertexCard };
const FIT_PADDING = 12;
const MAX_FIT_ZOOM = 1.6;

type Picture = Readonly<{ layout: Layout; routes: ReadonlyMap<string, Route>; nodes: Node[] }>;

function draw(topology: Topology): Picture {
  const layout = layOut(topology);
  const nodes = [...layout.boxes]
    // Tab follows the order in which the picture is read.
    .sort(([, a], [, b]) => a.y - b.y || a.x - b.x)
    .map(([id, { x, y, width, height }]) => ({
      id,
      type: "vertex",
      position: { x, y },
      width,
      height,
      data: {},
    }));
  return { layout, nodes, routes: routeEdges(topology.edges, layout.boxes) };
}

/** Measurements arrive every two seconds; the picture is worked out again only when its topology changes. */
function usePicture({ vertices, edges }: Graph): Picture {
  const topology = JSON.stringify({
    vertices: vertices.map(({ id, kind }) => ({ id, kind })),
    edges: edges.map(({ id, from, to, kind }) => ({ id, from, to, kind })),
  } satisfies Topology);
  return useMemo(() => draw(JSON.parse(topology) as Topology), [topology]);
}

type Props = Readonly<{
  graph: Graph;
  selected: string | undefined;
  /** The services of the selected node. */
  hosted: readonly string[] | undefined;
  onSelect: (id: string | undefined) => void;
}>;

function Viewport({ graph, selected, hosted, onSelect }: Props): ReactNode {
  const { layout, routes, nodes } = usePicture(graph);
  const flow = useReactFlow();
  const frame = useRef<HTMLDivElement>(null);
  const [ready, setReady] = useState(false);
  const [hovered, setHovered] = useState<string>();

  const { width, height } = layout.bounds;
  const fit = (): void => {
    if (!frame.current) return;
    const { clientWidth, clientHeight } = frame.current;
    const zoom = Math.min(
      (clientWidth - 2 * FIT_PADDING) / width,
      (clientHeight - 2 * FIT_PADDING) / height,
      MAX_FIT_ZOOM,
    );
    void flow.setViewport({
      x: (clientWidth - width * zoom) / 2,
      y: (clientHeight - height * zoom) / 2,
      zoom,
    });
  };
  const refit = useEffectEvent(fit);
  useEffect(() => {
    if (!ready || !frame.current) return;
    const resizes = new ResizeObserver(() => refit());
    resizes.observe(frame.current);
    return () => resizes.disconnect();
  }, [ready, width, height]);

  const focus = [hovered, selected].find((id) => id !== undefined && layout.boxes.has(id));
  const neighbours = graph.edges.flatMap(({ from, to }) =>
    from === focus || to === focus ? [from, to] : [],
  );
  const lit = focus === undefined ? hosted?.map((name) => `service:${name}`) : [focus, ...neighbours];

  return (
    <section className="card graph" aria-label="Graph">
      <div className="graph-frame" ref={frame} data-ready={ready}>
        <CardsContext
          value={{
            vertices: graph.vertices,
            selected,
            lit: lit && new Set(lit),
            onSelect,
            onHover: setHovered,
          }}
        >
          <ReactFlow
            nodes={nodes}
            nodeTypes={NODE_TYPES}
            nodesDraggable={false}
            nodesConnectable={false}
            nodesFocusable={false}
            elementsSelectable={false}
            // Space must press the focused card.
            panActivationKeyCode={null}
            minZoom={0.2}
            proOptions={{ hideAttribution: true }}
            onInit={() => setReady(true)}
            onPaneClick={() => onSelect(undefined)}
          >
            <ViewportPortal>
              <EdgeLayer layout={layout} edges={graph.edges} routes={routes} focus={focus} />
            </ViewportPortal>
          </ReactFlow>
        </CardsContext>
      </div>
      <footer>
        <span className="key edge data">Data</span>
        <span className="key edge call">Calls</span>
        <span className="key edge query">Queries</span>
        <span className="key edge failing">Failing</span>
        <span className="clip">Rate and p95 over 30 s. Point at a box to label its calls</span>
        <div>
          <IconButton icon={ZoomOut} label="Zoom out" onClick={() => void flow.zoomOut()} />
          <IconButton icon={ZoomIn} label="Zoom in" onClick={() => void flow.zoomIn()} />
          <IconButton icon={Scan} label="Fit to view" onClick={fit} />
        </div>
      </footer>
    </section>
  );
}

export function Canvas(props: Props): ReactNode {
  return (
    <ReactFlowProvider>
      <Viewport {...props} />
    </ReactFlowProvider>
  );
}

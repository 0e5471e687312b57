import type { Node, NodeProps } from "@xyflow/react";
import { Box, Database, Layers, RadioTower, type LucideIcon } from "lucide-react";
import { createContext, use, type ReactNode } from "react";
import type { Vertex } from "./model.ts";

const ICONS: Readonly<Record<Vertex["kind"], LucideIcon>> = {
  service: Box,
  stream: Layers,
  engine: Database,
  agent: RadioTower,
};

export type Cards = Readonly<{
  vertices: readonly Vertex[];
  selected: string | undefined;
  /** Unset when nothing is dimmed. */
  lit: ReadonlySet<string> | undefined;
  onSelect: (id: string | undefined) => void;
  onHover: (id: string | undefined) => void;
}>;

/** Measurements reach the cards this way, so that React Flow's nodes change only with the layout. */
export const CardsContext = createContext<Cards | null>(null);

export function VertexCard({ id }: NodeProps<Node<Record<string, never>>>): ReactNode {
  const cards = use(CardsContext);
  const vertex = cards?.vertices.find((each) => each.id === id);
  if (!cards || !vertex) return null;
  const { kind, name, tone, status, facts } = vertex;
  const Icon = ICONS[kind];
  const selected = cards.selected === id;
  return (
    <button
      type="button"
      className="vertex nopan"
      data-kind={kind}
      data-tone={tone}
      data-dim={cards.lit?.has(id) === false}
      aria-label={`${kind} ${name}, ${status}`}
      aria-pressed={selected}
      onClick={() => cards.onSelect(selected ? undefined : id)}
      onPointerEnter={() => cards.onHover(id)}
      onPointerLeave={() => cards.onHover(undefined)}
    >
      <span className="vertex-name">
        <Icon size={14} aria-hidden />
        <b className="clip" title={name}>
          {name}
        </b>
        <span className="dot" />
      </span>
      <span className="vertex-facts">
        <span className="clip">{facts[0]}</span>
        <span>{facts[1]}</span>
      </span>
    </button>
  );
}

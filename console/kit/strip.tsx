import type { ReactNode } from "react";
import type { Tone } from "./badge.tsx";

/** A cell without a tone had nothing in it. */
export type Cell = Readonly<{ tone?: Tone | undefined; title?: string; weight?: number }>;

type Props = Readonly<{ label: string; cells: readonly Cell[]; size: "ticks" | "timeline" | "meter" }>;

/** A row of coloured cells: states over time, or the shares of a whole. */
export function Strip({ label, cells, size }: Props): ReactNode {
  return (
    <div className={`strip ${size}`} role="img" aria-label={label}>
      {cells.map(({ tone, title, weight }, index) => (
        <i
          key={index}
          data-tone={tone}
          title={title}
          style={weight === undefined ? undefined : { flexGrow: weight }}
        />
      ))}
    </div>
  );
}

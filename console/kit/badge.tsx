import {
  CircleCheck,
  CircleDashed,
  CirclePause,
  CircleQuestionMark,
  OctagonX,
  TriangleAlert,
  type LucideIcon,
} from "lucide-react";
import type { ReactNode } from "react";
import type { CheckState } from "../../shared/contracts/checks.ts";

/** Each is a colour in tokens.css. An element with `data-tone` has it as `--tone`. */
export type Tone =
  "ok" | "warning" | "critical" | "unknown" | "neutral" | "accent" | "stream" | "rose" | "olive";

/** Every state has a shape as well as a colour. */
export const STATE_LOOKS: Readonly<
  Record<CheckState, Readonly<{ label: string; tone: Tone; icon: LucideIcon }>>
> = {
  CRITICAL: { label: "Critical", tone: "critical", icon: OctagonX },
  WARNING: { label: "Warning", tone: "warning", icon: TriangleAlert },
  UNKNOWN: { label: "Unknown", tone: "unknown", icon: CircleQuestionMark },
  OK: { label: "OK", tone: "ok", icon: CircleCheck },
  PENDING: { label: "Pending", tone: "neutral", icon: CircleDashed },
  PAUSED: { label: "Paused", tone: "neutral", icon: CirclePause },
};

export const STATES_WORST_FIRST = Object.keys(STATE_LOOKS) as CheckState[];

export function Badge({
  tone = "neutral",
  children,
}: Readonly<{ tone?: Tone; children: ReactNode }>): ReactNode {
  return (
    <span className="badge" data-tone={tone}>
      {children}
    </span>
  );
}

export function StatusBadge({ status }: Readonly<{ status: CheckState }>): ReactNode {
  const { label, tone, icon: Icon } = STATE_LOOKS[status];
  return (
    <Badge tone={tone}>
      <Icon size={13} aria-hidden />
      {label}
    </Badge>
  );
}

/** Quieter than a badge. The children say in words what the colour says. */
export function Dot({ tone, children }: Readonly<{ tone: Tone; children: ReactNode }>): ReactNode {
  return (
    <span className="dot" data-tone={tone}>
      {children}
    </span>
  );
}

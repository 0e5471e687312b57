import type { ReactNode } from "react";
import { Badge, type Tone } from "./badge.tsx";
import { capitalised } from "./format.ts";

const TONES = {
  queued: "neutral",
  running: "accent",
  completed: "ok",
  partial: "warning",
  failed: "critical",
  cancelled: "neutral",
} satisfies Record<string, Tone>;

type Run = Readonly<{ status: keyof typeof TONES; reason: string | null }>;

export function RunStatus({ run: { status, reason } }: Readonly<{ run: Run }>): ReactNode {
  return (
    <span title={reason ?? undefined}>
      <Badge tone={TONES[status]}>{capitalised(status)}</Badge>
    </span>
  );
}

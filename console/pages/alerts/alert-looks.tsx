import { BellOff, BellRing, CircleCheck, Hourglass, UserCheck, type LucideIcon } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import type { z } from "zod";
import type { Severity } from "../../../shared/contracts/alert-rules.ts";
import { alert, type AlertStatus } from "../../../shared/contracts/alerts.ts";
import { checkPath } from "../../data/paths.ts";
import { Badge, Dot, type Tone } from "../../kit/badge.tsx";
import { capitalised } from "../../kit/format.ts";

export const alertRow = alert.pick({
  id: true,
  rule: true,
  source_type: true,
  status: true,
  severity: true,
  title: true,
  description: true,
  labels: true,
  suppressed_by: true,
  cause: true,
  flapping: true,
  triggered_at: true,
  resolved_at: true,
});
export type AlertRow = z.output<typeof alertRow>;

export const ALERT_LOOKS: Readonly<Record<AlertStatus, Readonly<{ tone: Tone; icon: LucideIcon }>>> = {
  firing: { tone: "critical", icon: BellRing },
  acknowledged: { tone: "accent", icon: UserCheck },
  pending: { tone: "warning", icon: Hourglass },
  suppressed: { tone: "neutral", icon: BellOff },
  resolved: { tone: "ok", icon: CircleCheck },
};
export const MOST_URGENT_FIRST = Object.keys(ALERT_LOOKS) as AlertStatus[];

const SEVERITY_TONES: Readonly<Record<Severity, Tone>> = {
  info: "accent",
  warning: "warning",
  critical: "critical",
  emergency: "critical",
};

export function AlertBadge({ status }: Readonly<{ status: AlertStatus }>): ReactNode {
  const { tone, icon: Icon } = ALERT_LOOKS[status];
  return (
    <Badge tone={tone}>
      <Icon size={13} aria-hidden />
      {capitalised(status)}
    </Badge>
  );
}

export function SeverityDot({ severity }: Readonly<{ severity: Severity }>): ReactNode {
  return <Dot tone={SEVERITY_TONES[severity]}>{capitalised(severity)}</Dot>;
}

/** Why a suppressed alert tells nobody. */
export function Cause({ alert: { suppressed_by, cause } }: Readonly<{ alert: AlertRow }>): ReactNode {
  const link = (to: string, text: string | null): ReactNode => (
    <Link className="link" to={to}>
      {text}
    </Link>
  );
  if (suppressed_by === "dependency") return <>Behind the failure of {link(checkPath(cause ?? ""), cause)}</>;
  if (suppressed_by === "maintenance") return <>In the maintenance window {link("/maintenance", cause)}</>;
  return <>Muted by {link("/maintenance", "a silence")}</>;
}

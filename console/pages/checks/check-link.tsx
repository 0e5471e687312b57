import type { ReactNode } from "react";
import { Link } from "react-router";
import { z } from "zod";
import { checkState } from "../../../shared/contracts/checks.ts";
import { checkPath } from "../../data/paths.ts";
import { Stacked } from "../../kit/table.tsx";

const maybe = z.string().nullish();
/** What a list shows of a check. */
export const checkRow = z.object({
  name: z.string(),
  type: z.string(),
  target: z.string(),
  status: checkState,
  summary: maybe,
  partition: z.string(),
  interval: maybe,
  cron: maybe,
  paused: z.boolean(),
  devices: maybe,
  generated_by: maybe,
});
export type CheckRow = z.output<typeof checkRow>;

export function checkTypeLabel(type: string): string {
  if (type === "plugin") return "Plugin";
  return type === "snmp_device" ? "Device poll" : type.toUpperCase();
}

export function CheckLink({ check }: Readonly<{ check: CheckRow }>): ReactNode {
  return (
    <Stacked
      note={`${checkTypeLabel(check.type)} · ${check.devices ? `devices with ${check.devices}` : check.target}`}
    >
      <Link to={checkPath(check.name)}>{check.name}</Link>
    </Stacked>
  );
}

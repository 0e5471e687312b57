import type { ReactNode } from "react";
import type { PluginVersion } from "../../../shared/contracts/plugins.ts";
import { Badge } from "../../kit/badge.tsx";
import { Ago } from "../../kit/time.tsx";

export function VersionBadge({
  version: { status, active },
}: Readonly<{ version: PluginVersion }>): ReactNode {
  if (active) return <Badge tone="ok">Active</Badge>;
  if (status === "staged") return <Badge tone="accent">Waits for approval</Badge>;
  return status === "revoked" ? <Badge tone="critical">Revoked</Badge> : <Badge>Approved</Badge>;
}

export function ByWhom({ at, by }: Readonly<{ at: string | null; by: string | null }>): ReactNode {
  return (
    <>
      <Ago at={at} /> {by && <span className="muted">by {by}</span>}
    </>
  );
}

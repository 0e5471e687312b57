import type { ReactNode } from "react";
import { summarizeAlerts } from "../../shared/contracts/alerts.ts";
import { useRead } from "../data/read.ts";
import { Badge } from "../kit/badge.tsx";
import { formatCount } from "../kit/format.ts";

/** Of the whole tenant: choosing a partition must not hide that something fires. */
export function FiringCount(): ReactNode {
  const firing = useRead(summarizeAlerts, {}, { topics: ["alerts"] }).data?.firing ?? 0;
  return (
    firing > 0 && (
      <Badge tone="critical">
        {formatCount(firing)}
        <span className="unseen"> firing</span>
      </Badge>
    )
  );
}

import { RadioTower } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import type { OutputOf } from "../../../shared/contracts/action.ts";
import { listAgents } from "../../../shared/contracts/agents.ts";
import type { summarizeChecks } from "../../../shared/contracts/checks.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { STATES_WORST_FIRST, STATE_LOOKS } from "../../kit/badge.tsx";
import { countOf, formatCount } from "../../kit/format.ts";
import { Stat } from "../../kit/page.tsx";

export type Summary = OutputOf<typeof summarizeChecks>;

export function headline({ total, counts }: Summary): string {
  const problems = counts.CRITICAL + counts.WARNING + counts.UNKNOWN;
  if (total === 0) return "No checks yet.";
  if (problems === 0) return `No problems in ${countOf(total, "check")}.`;
  return `${formatCount(problems)} of ${countOf(total, "check")} ${problems === 1 ? "needs" : "need"} attention.`;
}

function AgentsTile(): ReactNode {
  const { partition } = useSession();
  const freshness = { topics: ["agents"] } as const;
  const all = useRead(listAgents, { partition, limit: 1 }, freshness).data?.pagination.total;
  const online = useRead(listAgents, { partition, status: "online", limit: 1 }, freshness).data?.pagination
    .total;
  const known = all !== undefined && online !== undefined;
  return (
    <Link to="/agents">
      <Stat
        label={
          <>
            <RadioTower size={14} aria-hidden /> Agents online
          </>
        }
        value={known ? `${formatCount(online)} of ${formatCount(all)}` : "–"}
        tone={known && online < all ? (online === 0 ? "critical" : "warning") : undefined}
      />
    </Link>
  );
}

export function StatusTiles({ summary: { counts } }: Readonly<{ summary: Summary }>): ReactNode {
  return (
    <div className="stats">
      {STATES_WORST_FIRST.filter((state) => state !== "PENDING").map((state) => {
        const { label, tone, icon: Icon } = STATE_LOOKS[state];
        return (
          <Link key={state} to={`/checks?status=${state}`}>
            <Stat
              label={
                <>
                  <Icon size={14} aria-hidden /> {label}
                </>
              }
              value={formatCount(counts[state])}
              tone={counts[state] > 0 ? tone : undefined}
            />
          </Link>
        );
      })}
      <AgentsTile />
    </div>
  );
}

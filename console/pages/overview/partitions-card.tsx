import type { ReactNode } from "react";
import { Link } from "react-router";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import { partitions } from "../../../shared/contracts/partitions.ts";
import { useRead } from "../../data/read.ts";
import { STATES_WORST_FIRST, STATE_LOOKS } from "../../kit/badge.tsx";
import { countOf, formatCount } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { Strip } from "../../kit/strip.tsx";
import { AgentsOnline } from "../partitions/agents-online.tsx";
import type { Summary } from "./summary.tsx";

const SHOWN = 6;

export function PartitionsCard({ summary }: Readonly<{ summary: Summary }>): ReactNode {
  const { data } = useRead(
    partitions.actions.list,
    { limit: MAX_PAGE_SIZE },
    { topics: ["partitions", "agents"] },
  );
  const worst = summary.partitions
    .toSorted((a, b) => b.counts.CRITICAL - a.counts.CRITICAL || b.counts.UNKNOWN - a.counts.UNKNOWN)
    .slice(0, SHOWN)
    .sort((a, b) => a.name.localeCompare(b.name));
  if (worst.length === 0) return null;

  return (
    <Card
      title="Partitions"
      actions={
        <Link className="link" to="/partitions">
          All {data && formatCount(data.results.length)}
        </Link>
      }
    >
      <div className="stack">
        {worst.map(({ name, total, counts }) => {
          const partition = data?.results.find((each) => each.name === name);
          const cells = STATES_WORST_FIRST.filter((state) => counts[state] > 0).map((state) => ({
            tone: STATE_LOOKS[state].tone,
            title: `${formatCount(counts[state])} ${STATE_LOOKS[state].label}`,
            weight: counts[state],
          }));
          return (
            <div key={name} className="partition-line">
              <b className="clip">{name}</b>
              <span className="muted">{countOf(total, "check")}</span>
              <span className="muted">{partition && <AgentsOnline partition={partition} />}</span>
              <Strip size="meter" label={cells.map(({ title }) => title).join(", ")} cells={cells} />
            </div>
          );
        })}
      </div>
    </Card>
  );
}

import type { ReactNode } from "react";
import { Link } from "react-router";
import { checks } from "../../../shared/contracts/checks.ts";
import { checkPath } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { STATE_LOOKS } from "../../kit/badge.tsx";
import { formatCount } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { Loaded } from "../../kit/states.tsx";
import { RecentRuns, lastLatency, useActivity } from "../checks/activity.tsx";

const SHOWN = 60;

export function CheckWall(): ReactNode {
  const { partition } = useSession();
  const query = useRead(
    checks.actions.list,
    { partition, sort: "severity", limit: SHOWN },
    { topics: ["checks"] },
  );
  const activity = useActivity(query.data?.results);
  const total = query.data?.pagination.total ?? 0;
  return (
    <Card
      title={total > SHOWN ? `The first ${SHOWN} checks, worst first` : "Checks"}
      actions={
        <Link className="link" to="/checks">
          All {formatCount(total)}
        </Link>
      }
    >
      <Loaded query={query}>
        {({ results }) => (
          <div className="wall">
            {results.map(({ name, status, target }) => {
              const { label, tone, icon: Icon } = STATE_LOOKS[status];
              return (
                <Link key={name} to={checkPath(name)} data-tone={tone} title={`${name} · ${target}`}>
                  <Icon size={13} role="img" aria-label={label} />
                  <b className="clip">{name}</b>
                  <span className="muted number">{lastLatency(activity.get(name))}</span>
                  <RecentRuns activity={activity.get(name)} />
                </Link>
              );
            })}
          </div>
        )}
      </Loaded>
    </Card>
  );
}

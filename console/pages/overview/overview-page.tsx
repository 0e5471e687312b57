import { Activity } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { summarizeChecks } from "../../../shared/contracts/checks.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useDialog } from "../../kit/dialog.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { Empty, Loaded } from "../../kit/states.tsx";
import { DeliveryNotice } from "../channels/delivery-notice.tsx";
import { NewCheckButton } from "../checks/check-actions.tsx";
import { CheckWall } from "./check-wall.tsx";
import { ClusterCard } from "./cluster-card.tsx";
import { FiringAlerts } from "./firing-alerts.tsx";
import "./overview.css";
import { PartitionsCard } from "./partitions-card.tsx";
import { Problems } from "./problems.tsx";
import { StatusTiles, headline } from "./summary.tsx";
import { Throughput } from "./throughput.tsx";

export default function OverviewPage(): ReactNode {
  const { partition, can } = useSession();
  const [dialog, open] = useDialog();
  const query = useRead(summarizeChecks, { partition }, { topics: ["checks"] });
  return (
    <Page
      title="Overview"
      description={query.data && headline(query.data)}
      actions={<NewCheckButton open={open} />}
    >
      <Loaded query={query}>
        {(summary) => (
          <>
            <DeliveryNotice />
            <StatusTiles summary={summary} />
            <div className="split">
              {summary.total === 0 ? (
                <Card>
                  <Empty icon={Activity} title="Nothing is monitored here yet">
                    <Link to="/agents">Connect an agent</Link> inside the network, then{" "}
                    {can("checks:write") ? "choose New check" : "ask an operator to add a check"}.
                  </Empty>
                </Card>
              ) : (
                <div className="stack">
                  <FiringAlerts open={open} />
                  <Problems />
                  <CheckWall />
                </div>
              )}
              <div className="stack">
                <Throughput />
                <PartitionsCard summary={summary} />
                <ClusterCard />
              </div>
            </div>
          </>
        )}
      </Loaded>
      {dialog}
    </Page>
  );
}

import { CircleCheck } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { SEVERITIES } from "../../../shared/contracts/alert-rules.ts";
import { summarizeAlerts } from "../../../shared/contracts/alerts.ts";
import { useQueriedList } from "../../data/lists.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { contains, equals } from "../../data/srql.ts";
import { useDialog } from "../../kit/dialog.tsx";
import { Filter, SearchBox } from "../../kit/filters.tsx";
import { capitalised, formatCount } from "../../kit/format.ts";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { DeliveryNotice } from "../channels/delivery-notice.tsx";
import { AcknowledgeAll } from "./alert-actions.tsx";
import { ALERTS, alertColumns } from "./alert-list.tsx";
import { MOST_URGENT_FIRST } from "./alert-looks.tsx";

const STATUS_FILTERS = ["open", ...MOST_URGENT_FIRST] as const;

function headline(counts: Readonly<Partial<Record<string, number>>>): string {
  const parts = MOST_URGENT_FIRST.flatMap((status) =>
    counts[status] ? [`${formatCount(counts[status])} ${status}`] : [],
  );
  return parts.length > 0 ? `In all partitions: ${parts.join(", ")}.` : "None is open.";
}

export default function AlertsPage(): ReactNode {
  const { partition } = useSession();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const status = useUrlState("status", STATUS_FILTERS);
  const severity = useUrlState("severity", SEVERITIES);
  const filters = [
    contains("title", search[0]),
    status[0] === "open" ? "!status:resolved" : equals("status", status[0]),
    equals("severity", severity[0]),
  ];
  const list = useQueriedList({ ...ALERTS, terms: [...filters, equals("partition", partition)] });
  const counts = useRead(summarizeAlerts, {}, { topics: ["alerts"] }).data;

  return (
    <Page
      title="Alerts"
      description={counts && headline(counts)}
      actions={<AcknowledgeAll alerts={list.paged?.query.data?.results ?? []} open={open} />}
    >
      <DeliveryNotice />
      <Card flush>
        <ListView
          label="Alerts"
          list={list}
          example="rule:check-down time:last_24h"
          columns={alertColumns(open)}
          rowKey={({ id }) => id}
          filtered={filters.some(Boolean)}
          empty={
            <Empty
              icon={CircleCheck}
              tone="ok"
              title={partition ? `No alerts in ${partition}` : "No alerts yet"}
            >
              The <Link to="/rules">alert rules</Link> decide what raises one.
            </Empty>
          }
        >
          <SearchBox label="Search titles" state={search} />
          <Filter
            label="Status"
            unset="Any status"
            options={STATUS_FILTERS}
            labelOf={capitalised}
            state={status}
          />
          <Filter
            label="Severity"
            unset="Any severity"
            options={SEVERITIES}
            labelOf={capitalised}
            state={severity}
          />
        </ListView>
      </Card>
      {dialog}
    </Page>
  );
}

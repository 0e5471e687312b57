import { History } from "lucide-react";
import type { ReactNode } from "react";
import { useQueriedList } from "../../data/lists.ts";
import { useSession } from "../../data/session.ts";
import { contains, equals, hasKey } from "../../data/srql.ts";
import { useDialog } from "../../kit/dialog.tsx";
import { Filter, SearchBox } from "../../kit/filters.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { EVENTS, EVENT_TONES, eventColumns } from "./event-list.tsx";

const SEVERITIES = Object.keys(EVENT_TONES);
const RANGES = ["1h", "7d", "30d", "90d"] as const;
const USUAL_RANGE = "24h";

export default function EventsPage(): ReactNode {
  const { partition } = useSession();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const severity = useUrlState("severity", SEVERITIES);
  const range = useUrlState("range", RANGES);
  const ownTime = hasKey(useUrlState("q")[0] ?? "", "time", "timeframe");
  const filters = [contains("message", search[0]), equals("severity", severity[0])];
  const last = range[0] ?? USUAL_RANGE;
  const list = useQueriedList({
    ...EVENTS,
    terms: [!ownTime && `time:last_${last}`, ...filters, equals("partition", partition)],
  });

  return (
    <Page
      title="Events"
      description="Every change of state, Rookery's own included. Choose one to see its OCSF record."
    >
      <Card flush>
        <ListView
          label="Events"
          list={list}
          example="state:CRITICAL stats:count() as n by check"
          columns={eventColumns(open)}
          rowKey={({ id }) => id}
          filtered={filters.some(Boolean)}
          empty={
            <Empty icon={History} title={`No events in the last ${last}`}>
              Choose a longer range{partition && ", or all partitions"}.
            </Empty>
          }
        >
          <SearchBox label="Search messages" state={search} />
          <Filter label="Severity" unset="Any severity" options={SEVERITIES} state={severity} />
          {!ownTime && (
            <Filter
              label="Range"
              unset={`Last ${USUAL_RANGE}`}
              options={RANGES}
              labelOf={(value) => `Last ${value}`}
              state={range}
            />
          )}
        </ListView>
      </Card>
      {dialog}
    </Page>
  );
}

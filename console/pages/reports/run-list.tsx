import { History } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import type { z } from "zod";
import { RUN_STATUSES, listReportRuns, reportRun } from "../../../shared/contracts/reports.ts";
import { useLongList } from "../../data/lists.ts";
import { reportRunPath } from "../../data/paths.ts";
import { equals } from "../../data/srql.ts";
import { Filter } from "../../kit/filters.tsx";
import { capitalised, formatTime } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { RunStatus } from "../../kit/run-status.tsx";
import { Empty } from "../../kit/states.tsx";
import { Stacked, type Column } from "../../kit/table.tsx";
import { Time } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";

const row = reportRun.pick({
  id: true,
  report: true,
  title: true,
  status: true,
  reason: true,
  from: true,
  to: true,
  created_by: true,
  created_at: true,
});

const COLUMNS: readonly Column<z.output<typeof row>>[] = [
  {
    header: "Run",
    kind: "wide",
    cell: ({ id, title, report, reason }) => (
      <Stacked note={reason ?? report ?? "One-off"}>
        <Link to={reportRunPath(id)}>{title}</Link>
      </Stacked>
    ),
  },
  { header: "Status", cell: (run) => <RunStatus run={run} /> },
  {
    header: "Period",
    minor: true,
    cell: ({ from, to }) => [from, to].map((time) => formatTime(time).slice(0, -":00".length)).join(" to "),
  },
  { header: "Started by", minor: true, cell: ({ created_by }) => created_by ?? "Its schedule" },
  { header: "Time", cell: ({ created_at }) => <Time at={created_at} /> },
];

export function RunList(): ReactNode {
  const status = useUrlState("status", RUN_STATUSES);
  const terms = [equals("status", status[0])];
  const list = useLongList(
    listReportRuns,
    { status: status[0] },
    { entity: "report_runs", row, terms, param: "runs", limit: 20, topics: ["reports"] },
  );
  return (
    <Card flush title="Runs">
      <ListView
        label="Runs"
        list={list}
        example="report:monthly time:last_90d"
        columns={COLUMNS}
        rowKey={({ id }) => id}
        filtered={terms.some(Boolean)}
        empty={
          <Empty icon={History} title="No report has been made yet">
            Each run shows here, to read or download again.
          </Empty>
        }
      >
        <Filter
          label="Status"
          unset="Any status"
          options={RUN_STATUSES}
          labelOf={capitalised}
          state={status}
        />
      </ListView>
    </Card>
  );
}

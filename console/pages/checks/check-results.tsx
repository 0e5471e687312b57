import { FileText, Inbox } from "lucide-react";
import type { ReactNode } from "react";
import type { z } from "zod";
import type { Check } from "../../../shared/contracts/checks.ts";
import { STATUSES } from "../../../shared/contracts/probes.ts";
import { listResults, type Trigger } from "../../../shared/contracts/results.ts";
import { useLongList } from "../../data/lists.ts";
import { equals } from "../../data/srql.ts";
import { STATE_LOOKS, StatusBadge } from "../../kit/badge.tsx";
import { IconButton } from "../../kit/button.tsx";
import type { OpenDialog } from "../../kit/dialog.tsx";
import { Filter } from "../../kit/filters.tsx";
import { formatMs, formatTime } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import type { Column } from "../../kit/table.tsx";
import { Time } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { ReportDialog } from "../plugins/report.tsx";
import { COSTS, costOf } from "./plugin-runs.ts";

const TRIGGER_LABELS: Readonly<Record<Trigger, string>> = {
  schedule: "Schedule",
  manual: "Run now",
  change: "Saved",
  confirm: "Confirming",
};

const resultRow = listResults.output.shape.results.element.pick({
  status: true,
  scheduled_at: true,
  summary: true,
  agent_id: true,
  missed: true,
  trigger: true,
  backfilled: true,
  metrics: true,
});

type ResultColumn = Column<z.output<typeof resultRow>>;

const COLUMNS: readonly ResultColumn[] = [
  { header: "Status", cell: ({ status }) => <StatusBadge status={status} /> },
  { header: "Time", cell: ({ scheduled_at }) => <Time at={scheduled_at} /> },
  { header: "Summary", kind: "wide", cell: ({ summary }) => <div className="wrap">{summary}</div> },
  {
    header: "Agent",
    cell: ({ agent_id, missed }) =>
      agent_id ?? <span className="muted">{missed === "backoff" ? "Backed off" : "Missed"}</span>,
  },
  {
    header: "Trigger",
    minor: true,
    cell: ({ trigger, backfilled }) => (
      <span className="muted">{backfilled ? "Standby" : TRIGGER_LABELS[trigger]}</span>
    ),
  },
];

function measuredColumns({ name, type }: Check, open: OpenDialog): ResultColumn[] {
  if (type !== "plugin")
    return [{ header: "Latency", kind: "number", cell: ({ metrics }) => formatMs(metrics.latency_ms) }];
  return [
    ...COSTS.map(({ label, metric }): ResultColumn => ({
      header: label,
      kind: "number",
      cell: ({ metrics }) => costOf(metrics, metric),
    })),
    {
      header: "Report",
      kind: "actions",
      cell: (run) =>
        !run.missed && (
          <IconButton
            icon={FileText}
            label={`Report: ${formatTime(run.scheduled_at)}`}
            onClick={() => open((close) => <ReportDialog name={name} run={run} onClose={close} />)}
          />
        ),
    },
  ];
}

export function CheckResults({ check, open }: Readonly<{ check: Check; open: OpenDialog }>): ReactNode {
  const { name } = check;
  const status = useUrlState("status", STATUSES);
  const list = useLongList(
    listResults,
    { name, runs: "all", status: status[0] },
    {
      entity: "services",
      row: resultRow,
      terms: [equals("service_name", name), "include_unscheduled:true", equals("status", status[0])],
      topics: ["results"],
      limit: 20,
    },
  );
  return (
    <Card flush title="Results">
      <ListView
        label="Results"
        list={list}
        example="duration_ms:>100 time:last_24h"
        columns={[...COLUMNS, ...measuredColumns(check, open)]}
        rowKey={({ scheduled_at, trigger }) => scheduled_at + trigger}
        filtered={status[0] !== undefined}
        empty={
          <Empty icon={Inbox} title="No results yet">
            They appear here as they arrive.
          </Empty>
        }
      >
        <Filter
          label="Status"
          unset="Any status"
          options={STATUSES}
          labelOf={(value) => STATE_LOOKS[value].label}
          state={status}
        />
      </ListView>
    </Card>
  );
}

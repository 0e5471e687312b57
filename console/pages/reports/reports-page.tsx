import { FileChartColumn, Play, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { SECTIONS, SECTION_TITLES, reports, type Report } from "../../../shared/contracts/reports.ts";
import { useShortList } from "../../data/lists.ts";
import { reportRunPath } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button, IconButton } from "../../kit/button.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { SearchBox } from "../../kit/filters.tsx";
import { listed } from "../../kit/format.ts";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { EditAndDelete } from "../../kit/row-actions.tsx";
import { RunStatus } from "../../kit/run-status.tsx";
import { Empty } from "../../kit/states.tsx";
import { Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { OneOffDialog, ReportDialog, RunDialog } from "./report-dialogs.tsx";
import { periodChoice, periodLabel } from "./report-fields.ts";
import { RunList } from "./run-list.tsx";

const COLUMNS: readonly Column<Report>[] = [
  {
    header: "Report",
    kind: "wide",
    cell: ({ name, title, description }) => <Stacked note={description ?? title}>{name}</Stacked>,
  },
  {
    header: "Shows",
    kind: "wide",
    minor: true,
    cell: ({ sections, partition, devices, checks }) => (
      <Stacked note={listed(partition, devices, checks)}>
        {sections.length === SECTIONS.length
          ? "All sections"
          : sections.map((name) => SECTION_TITLES[name]).join(", ")}
      </Stacked>
    ),
  },
  {
    header: "Period",
    cell: (report) => (
      <Stacked note={report.timezone}>
        {report.from === undefined
          ? periodLabel(periodChoice(report))
          : `${report.from} to ${report.to ?? "now"}`}
      </Stacked>
    ),
  },
  {
    header: "Next run",
    minor: true,
    cell: ({ next_run_at, cron, channels }) => (
      <Stacked note={listed(cron, channels.join(", "))}>
        <Ago at={next_run_at} never="On demand" />
      </Stacked>
    ),
  },
  {
    header: "Last run",
    cell: ({ last_run }) =>
      last_run ? (
        <Link to={reportRunPath(last_run.id)}>
          <RunStatus run={last_run} />
        </Link>
      ) : (
        <span className="muted">Never</span>
      ),
  },
];

export default function ReportsPage(): ReactNode {
  const writable = useSession().can("reports:write");
  const write = useWrite();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const list = useShortList(
    reports.actions.list,
    { search: search[0] },
    { entity: "reports", key: "name", topics: ["reports"] },
  );
  const actions: Column<Report> = {
    header: "Actions",
    kind: "actions",
    cell: (report) => (
      <>
        <IconButton
          icon={Play}
          label={`Run: ${report.name}`}
          onClick={() => open((close) => <RunDialog report={report} onClose={close} />)}
        />
        {writable && (
          <EditAndDelete
            noun="report"
            name={report.name}
            open={open}
            editor={(close) => <ReportDialog report={report} onClose={close} />}
            remove={() => write(reports.actions.delete, { name: report.name })}
          >
            Its past runs stay until they expire.
          </EditAndDelete>
        )}
      </>
    ),
  };

  return (
    <Page
      title="Reports"
      description="Availability, traffic, alerts and changes over a period, to print, download or mail."
      actions={
        <>
          <Button icon={Play} onClick={() => open((close) => <OneOffDialog onClose={close} />)}>
            One-off report
          </Button>
          {writable && (
            <Button
              icon={Plus}
              variant="primary"
              onClick={() => open((close) => <ReportDialog onClose={close} />)}
            >
              New report
            </Button>
          )}
        </>
      }
    >
      <Card flush>
        <ListView
          label="Reports"
          list={list}
          example="has:cron sections:availability"
          columns={[...COLUMNS, actions]}
          rowKey={({ name }) => name}
          filtered={search[0] !== undefined}
          empty={
            <Empty icon={FileChartColumn} title="No saved reports">
              A saved report can run on a schedule and be mailed. A one-off report needs no saving.
            </Empty>
          }
        >
          <SearchBox label="Search reports" state={search} />
        </ListView>
      </Card>
      <RunList />
      {dialog}
    </Page>
  );
}

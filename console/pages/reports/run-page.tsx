import { CircleAlert, Download, Hourglass, Printer, Send, Trash } from "lucide-react";
import { useRef, type ReactNode, type RefObject } from "react";
import { useNavigate, useParams } from "react-router";
import { listNotifications } from "../../../shared/contracts/channels.ts";
import { send } from "../../../shared/contracts/http-client.ts";
import {
  deleteReportRun,
  getReportCsv,
  getReportHtml,
  getReportRun,
  type ReportRun,
  type TableName,
} from "../../../shared/contracts/reports.ts";
import { usePaged } from "../../data/paged.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button } from "../../kit/button.tsx";
import { Confirm } from "../../kit/confirm.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { saveAs } from "../../kit/download.ts";
import { capitalised, countOf, formatTime, listed } from "../../kit/format.ts";
import { Card, Facts, Page, type Fact } from "../../kit/page.tsx";
import { Resource, existing } from "../../kit/resource.tsx";
import { RunStatus } from "../../kit/run-status.tsx";
import { Empty } from "../../kit/states.tsx";
import { PagedTable } from "../../kit/table.tsx";
import { useTask } from "../../kit/task.ts";
import { NOTIFICATION_COLUMNS } from "../channels/delivery-log.tsx";
import { Sheet } from "./sheet.tsx";

/** Saves a table of a run as CSV, or else its page. */
function useDownload(id: string): (table?: TableName) => void {
  const client = { url: "", tenant: useSession().tenant };
  const { run } = useTask();
  return (table) =>
    run(async () => {
      const answer = await (table
        ? send(client, getReportCsv, { id, table })
        : send(client, getReportHtml, { id }));
      const [, fileName = "report"] =
        /filename="(.+)"/.exec(answer.headers.get("content-disposition") ?? "") ?? [];
      saveAs(fileName, await answer.blob());
      return `Saved ${fileName}`;
    });
}

function Deliveries({ id }: Pick<ReportRun, "id">): ReactNode {
  const paged = usePaged(listNotifications, { report_run: id }, { topics: ["notifications"] });
  return (
    <Card flush title="Mail">
      <PagedTable
        label="Mail"
        paged={paged}
        columns={NOTIFICATION_COLUMNS.filter(({ header }) => header !== "Reason" && header !== "Message")}
        rowKey={(each) => each.id}
        filtered={false}
        empty={
          <Empty icon={Send} title="The delivery log has nothing of it">
            Its channels have been deleted, or it is older than the log.
          </Empty>
        }
      />
    </Card>
  );
}

function RunView({
  run,
  frame,
}: Readonly<{ run: ReportRun; frame: RefObject<HTMLIFrameElement | null> }>): ReactNode {
  const { id, status, reason, sections, channels } = run;
  const download = useDownload(id);
  if (run.finished_at === null) {
    return (
      <Empty
        icon={Hourglass}
        title={status === "running" ? "The report is being made" : "The report waits its turn"}
      >
        {reason === null ? "It will show here by itself." : `It will be tried again, after: ${reason}`}
      </Empty>
    );
  }
  const tables = sections
    .flatMap((section) => section.tables)
    .map(({ name, rows }): Fact => {
      const label = capitalised(name.replaceAll("_", " "));
      return [
        label,
        <button
          type="button"
          className="text-button link"
          aria-label={`${label} as CSV, ${countOf(rows, "row")}`}
          onClick={() => download(name)}
        >
          {countOf(rows, "row")}
        </button>,
      ];
    });
  return (
    <>
      {channels.length > 0 && <Deliveries id={id} />}
      {status === "failed" ? (
        <Empty icon={CircleAlert} tone="critical" title="The report could not be made">
          {reason}
        </Empty>
      ) : (
        <div className="split top">
          <Sheet id={id} frame={frame} />
          <Card title="Download as CSV">
            <Facts facts={tables} />
          </Card>
        </div>
      )}
    </>
  );
}

export default function RunPage(): ReactNode {
  const { id = "" } = useParams();
  const [write, navigate, download] = [useWrite(), useNavigate(), useDownload(id)];
  const writable = useSession().can("reports:write");
  const [dialog, open] = useDialog();
  const frame = useRef<HTMLIFrameElement>(null);
  const query = useRead(getReportRun, { id }, { topics: ["reports"] });
  const run = existing(query);
  const remove = async (): Promise<void> => {
    await write(deleteReportRun, { id });
    await navigate("/reports");
  };
  const confirm = (close: () => void): ReactNode => (
    <Confirm verb="Delete" noun="this run of" name={run?.title ?? ""} action={remove} onClose={close}>
      Its page and its CSV files go with it.
    </Confirm>
  );
  return (
    <Page
      title={run?.title ?? "Report"}
      badge={run && run.status !== "completed" && <RunStatus run={run} />}
      description={
        run &&
        listed(
          run.report ?? "One-off",
          `started by ${run.created_by ?? "its schedule"}`,
          formatTime(run.created_at),
        )
      }
      actions={
        <>
          {run?.status === "completed" && (
            <>
              <Button icon={Printer} onClick={() => frame.current?.contentWindow?.print()}>
                Print
              </Button>
              <Button icon={Download} onClick={() => download()}>
                Download HTML
              </Button>
            </>
          )}
          {run && writable && (
            <Button icon={Trash} onClick={() => open(confirm)}>
              Delete
            </Button>
          )}
        </>
      }
    >
      <Resource noun="report" query={query}>
        {(found) => <RunView run={found} frame={frame} />}
      </Resource>
      {dialog}
    </Page>
  );
}

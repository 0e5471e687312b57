import { Rocket } from "lucide-react";
import { useEffect, type ReactNode } from "react";
import { getAwxJob, listAwxJobs, type AwxJob } from "../../../shared/contracts/awx.ts";
import { usePaged } from "../../data/paged.ts";
import { useRead } from "../../data/read.ts";
import { Badge, type Tone } from "../../kit/badge.tsx";
import { Dialog, type Closable, type OpenDialog } from "../../kit/dialog.tsx";
import { capitalised } from "../../kit/format.ts";
import { Card, Facts } from "../../kit/page.tsx";
import { Empty, Notice } from "../../kit/states.tsx";
import { Clipped, PagedTable, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";

const FOLLOW_EVERY_MS = 3000;
const TONES: Readonly<Record<string, Tone>> = {
  running: "accent",
  successful: "ok",
  failed: "critical",
  error: "critical",
};

/** AWX is asked only while someone looks. */
function useFollowed(job: AwxJob): AwxJob {
  const { data, refetch } = useRead(
    getAwxJob,
    { id: job.id },
    { topics: [], enabled: job.finished_at === null },
  );
  const latest = job.finished_at === null ? (data ?? job) : job;
  const hasEnded = latest.finished_at !== null;
  useEffect(() => {
    if (hasEnded) return undefined;
    const timer = setInterval(() => void refetch({ cancelRefetch: false }), FOLLOW_EVERY_MS);
    return () => clearInterval(timer);
  }, [hasEnded, refetch]);
  return latest;
}

function statusBadge({ status }: AwxJob): ReactNode {
  return <Badge tone={TONES[status] ?? "neutral"}>{capitalised(status)}</Badge>;
}

function JobStatus({ job }: Readonly<{ job: AwxJob }>): ReactNode {
  return statusBadge(useFollowed(job));
}

export function JobDialog({ job: given, onClose }: Closable & Readonly<{ job: AwxJob }>): ReactNode {
  const job = useFollowed(given);
  return (
    <Dialog title={`Job ${job.job_id}: ${job.template}`} onClose={onClose}>
      <div className="form-body">
        {job.problem && <Notice tone="warning">This may be out of date: {job.problem}</Notice>}
        {job.ignored.length > 0 && (
          <Notice tone="warning">AWX did not take all of: {job.ignored.join(", ")}</Notice>
        )}
        <Facts
          facts={[
            ["Status", <span role="status">{statusBadge(job)}</span>],
            ["Explanation", job.explanation ?? undefined],
            ["Hosts", job.hosts.join(", ")],
            [
              "Launched",
              <>
                <Ago at={job.created_at} /> by {job.launched_by}
              </>,
            ],
            [
              "Output",
              <a href={job.url} target="_blank" rel="noreferrer">
                Open in AWX
              </a>,
            ],
          ]}
        />
      </div>
    </Dialog>
  );
}

export function JobsCard({
  integration,
  open,
}: Readonly<{ integration: string; open: OpenDialog }>): ReactNode {
  const paged = usePaged(listAwxJobs, { integration }, { topics: ["integrations"], limit: 10 });
  const columns: Column<AwxJob>[] = [
    {
      header: "Job",
      cell: (job) => (
        <button
          type="button"
          className="text-button number"
          onClick={() => open((close) => <JobDialog job={job} onClose={close} />)}
        >
          {job.job_id}
        </button>
      ),
    },
    { header: "Status", cell: (job) => <JobStatus job={job} /> },
    { header: "Template", kind: "wide", cell: ({ template }) => <Clipped text={template} /> },
    { header: "Hosts", kind: "wide", cell: ({ hosts }) => <Clipped text={hosts.join(", ")} /> },
    { header: "Launched", minor: true, cell: ({ created_at }) => <Ago at={created_at} /> },
  ];
  return (
    <Card flush title="Jobs">
      <PagedTable
        label="Jobs"
        paged={paged}
        columns={columns}
        rowKey={({ id }) => id}
        filtered={false}
        empty={
          <Empty icon={Rocket} title="No jobs yet">
            Narrow the list of devices, and choose Launch job there.
          </Empty>
        }
      />
    </Card>
  );
}

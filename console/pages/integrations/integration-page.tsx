import { Blocks } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useNavigate, useParams } from "react-router";
import {
  integrations,
  listIntegrationRuns,
  type Integration,
  type IntegrationRun,
} from "../../../shared/contracts/integrations.ts";
import { usePaged } from "../../data/paged.ts";
import { pathWith } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { useDialog, type OpenDialog } from "../../kit/dialog.tsx";
import { formatCount, formatMs, formatTime, listed } from "../../kit/format.ts";
import { Card, Facts, Page, Stat, type Fact } from "../../kit/page.tsx";
import { Resource, existing } from "../../kit/resource.tsx";
import { RunStatus } from "../../kit/run-status.tsx";
import { Empty, Notice } from "../../kit/states.tsx";
import { Clipped, PagedTable, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { PrefixesCard } from "../discovery/prefixes-card.tsx";
import { JobsCard } from "./awx-jobs.tsx";
import { IntegrationActions } from "./integration-actions.tsx";
import { trustOf, TYPE_LABELS } from "./integration-fields.ts";
import { countLabel, OUTCOME_LABELS, outcomeOf } from "./run-looks.ts";

const TRUST_WORDS: Readonly<Record<string, string>> = {
  verify: "Verified",
  ca: "Verified with its own CA",
  pin: "Pinned",
  skip: "Not verified",
};

function factsOf(integration: Integration): Fact[] {
  const { type, url, next_run_at, paused } = integration;
  return [
    ["URL", url],
    ["Credential", integration.credential],
    [
      "Certificate",
      url?.startsWith("http:") ? "None: the token is sent in the clear" : TRUST_WORDS[trustOf(integration)],
    ],
    ["Partition", integration.partition],
    ["Agent", integration.agent],
    ["Runs every", integration.interval],
    ["Last completed", <Ago at={integration.last_success_at} never="Never" />],
    ["Next run", <Ago at={next_run_at} never={paused ? "Suspended" : "After this one"} />],
    [
      "Devices",
      type === "awx" ? undefined : (
        <Link className="link" to={pathWith("/devices", { q: `source:${type}` })}>
          source:{type}
        </Link>
      ),
    ],
  ];
}

function RunSummary({ run }: Readonly<{ run: IntegrationRun }>): ReactNode {
  const { status, reason, counts } = run;
  const warnings = run.warnings.filter((warning) => warning !== reason);
  const outcomes = Object.keys(OUTCOME_LABELS).filter((name) => name in counts);
  return (
    <>
      {reason && (
        <Notice tone={status === "failed" ? "critical" : status === "partial" ? "warning" : "neutral"}>
          {reason}
        </Notice>
      )}
      {warnings.length > 0 && <Notice tone="warning">{warnings.join("\n")}</Notice>}
      {outcomes.length > 0 && (
        <div className="stats">
          {outcomes.map((name) => (
            <Stat key={name} label={countLabel(name)} value={formatCount(counts[name] ?? 0)} />
          ))}
        </div>
      )}
    </>
  );
}

function IntegrationView({
  integration,
  open,
}: Readonly<{ integration: Integration; open: OpenDialog }>): ReactNode {
  const { name, type, last_run } = integration;
  const [chosen, choose] = useUrlState("run");
  const runs = usePaged(listIntegrationRuns, { integration: name }, { topics: ["integrations"], limit: 10 });
  const run = runs.query.data?.results.find(({ id }) => id === chosen) ?? last_run;
  const read = Object.entries(run?.counts ?? {}).filter(([count]) => !(count in OUTCOME_LABELS));
  const columns: Column<IntegrationRun>[] = [
    {
      header: "Time",
      cell: ({ id, created_at }) => (
        <button
          type="button"
          className="text-button number"
          aria-current={id === run?.id}
          onClick={() => choose(id === last_run?.id ? undefined : id)}
        >
          {formatTime(created_at)}
        </button>
      ),
    },
    { header: "Status", cell: (each) => <RunStatus run={each} /> },
    { header: "Outcome", kind: "widest", cell: (each) => <Clipped text={outcomeOf(each)} /> },
    {
      header: "Took",
      kind: "number",
      cell: ({ started_at, finished_at }) =>
        started_at && finished_at && formatMs(Date.parse(finished_at) - Date.parse(started_at)),
    },
  ];
  return (
    <>
      {run && <RunSummary run={run} />}
      <div className="split top">
        <div className="stack">
          {type === "awx" && <JobsCard integration={name} open={open} />}
          <Card flush title="Runs">
            <PagedTable
              label="Runs"
              paged={runs}
              columns={columns}
              rowKey={({ id }) => id}
              filtered={false}
              empty={
                <Empty icon={Blocks} title="It has not run yet">
                  Each run shows here, with what it changed.
                </Empty>
              }
            />
          </Card>
          <PrefixesCard integration={name} open={open} />
        </div>
        <div className="stack">
          <Card title="Settings">
            <Facts facts={factsOf(integration)} />
          </Card>
          {read.length > 0 && (
            <Card title="Read by this run">
              <Facts
                facts={[
                  ...read.map(([count, value]): Fact => [countLabel(count), formatCount(value)]),
                  ["Through", run?.agents.join(", ")],
                ]}
              />
            </Card>
          )}
        </div>
      </div>
    </>
  );
}

export default function IntegrationPage(): ReactNode {
  const { name = "" } = useParams();
  const navigate = useNavigate();
  const [dialog, open] = useDialog();
  const query = useRead(integrations.actions.get, { name }, { topics: ["integrations"] });
  const found = existing(query);
  return (
    <Page
      title={name}
      badge={found?.last_run && <RunStatus run={found.last_run} />}
      description={found && listed(TYPE_LABELS[found.type], found.description)}
      actions={
        found && (
          <IntegrationActions
            integration={found}
            open={open}
            labelled
            onDeleted={() => void navigate("/integrations")}
          />
        )
      }
    >
      <Resource noun="integration" query={query}>
        {(integration) => <IntegrationView integration={integration} open={open} />}
      </Resource>
      {dialog}
    </Page>
  );
}

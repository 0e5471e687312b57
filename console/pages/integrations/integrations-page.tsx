import { Blocks, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { integrations, type Integration } from "../../../shared/contracts/integrations.ts";
import { useShortList } from "../../data/lists.ts";
import { integrationPath } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import { equals } from "../../data/srql.ts";
import { Button } from "../../kit/button.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { RunStatus } from "../../kit/run-status.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { IntegrationActions, IntegrationDialog } from "./integration-actions.tsx";
import { TYPE_LABELS } from "./integration-fields.ts";
import { outcomeOf } from "./run-looks.ts";

const COLUMNS: readonly Column<Integration>[] = [
  {
    header: "Integration",
    kind: "wide",
    cell: ({ name, description, url }) => (
      <Stacked note={description ?? url}>
        <Link to={integrationPath(name)}>{name}</Link>
      </Stacked>
    ),
  },
  { header: "Type", cell: ({ type }) => TYPE_LABELS[type] },
  { header: "Partition", minor: true, cell: ({ partition }) => partition },
  {
    header: "Last run",
    cell: ({ last_run: run }) =>
      run ? (
        <>
          <RunStatus run={run} />{" "}
          <span className="muted">{run.finished_at && <Ago at={run.finished_at} />}</span>
        </>
      ) : (
        <span className="muted">Never</span>
      ),
  },
  {
    header: "Outcome",
    kind: "wide",
    cell: ({ last_run }) => last_run && <Clipped text={outcomeOf(last_run)} />,
  },
  {
    header: "Next run",
    minor: true,
    cell: ({ next_run_at, paused }) => <Ago at={next_run_at} never={paused ? "Suspended" : "–"} />,
  },
];

export default function IntegrationsPage(): ReactNode {
  const { partition, can } = useSession();
  const writable = can("integrations:write");
  const [dialog, open] = useDialog();
  const list = useShortList(
    integrations.actions.list,
    { partition },
    {
      entity: "integrations",
      key: "name",
      terms: [equals("partition", partition)],
      topics: ["integrations"],
    },
  );
  return (
    <Page
      title="Integrations"
      description="Other systems that know your devices. Agents make the calls."
      actions={
        writable && (
          <Button
            icon={Plus}
            variant="primary"
            onClick={() => open((close) => <IntegrationDialog onClose={close} />)}
          >
            New integration
          </Button>
        )
      }
    >
      <Card flush>
        <ListView
          label="Integrations"
          list={list}
          example="status:failed"
          columns={[
            ...COLUMNS,
            {
              header: "Actions",
              kind: "actions",
              cell: (each) => <IntegrationActions integration={each} open={open} />,
            },
          ]}
          rowKey={({ name }) => name}
          filtered={false}
          empty={
            <Empty
              icon={Blocks}
              title={partition ? `No integrations in ${partition}` : "No integrations yet"}
            >
              {writable ? "Choose New integration" : "Ask an administrator"} to connect one of:{" "}
              {Object.values(TYPE_LABELS).join(", ")}.
            </Empty>
          }
        />
      </Card>
      {dialog}
    </Page>
  );
}

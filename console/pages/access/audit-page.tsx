import { ScrollText } from "lucide-react";
import type { ReactNode } from "react";
import { listAudit, type AuditEntry } from "../../../shared/contracts/identity.ts";
import { useLongList } from "../../data/lists.ts";
import { useSession } from "../../data/session.ts";
import { contains, equals } from "../../data/srql.ts";
import { Badge, Dot } from "../../kit/badge.tsx";
import { Button } from "../../kit/button.tsx";
import { Dialog, useDialog, type Closable } from "../../kit/dialog.tsx";
import { Filter, SearchBox } from "../../kit/filters.tsx";
import { Card, Facts, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, type Column } from "../../kit/table.tsx";
import { Time } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";

const OUTCOMES = ["success", "failure"] as const;

function EntryDialog({ entry, onClose }: Closable & Readonly<{ entry: AuditEntry }>): ReactNode {
  return (
    <Dialog title={entry.action} onClose={onClose}>
      <div className="form-body">
        <Facts
          facts={[
            ["Time", <Time at={entry.time} />],
            ["Outcome", entry.outcome],
            ["Target", entry.target],
            ["Actor", `${entry.actor} (${entry.actor_type})`],
            ["Actor's tenant", entry.actor_tenant],
            ["Actor's ID", entry.actor_id ? <code>{entry.actor_id}</code> : undefined],
            ["From", entry.source_address ?? undefined],
            ["Trace", entry.trace_id ? <code>{entry.trace_id}</code> : undefined],
          ]}
        />
        {Object.keys(entry.details).length > 0 && <pre>{JSON.stringify(entry.details, null, 2)}</pre>}
      </div>
      <footer>
        <Button onClick={onClose}>Done</Button>
      </footer>
    </Dialog>
  );
}

export default function AuditPage(): ReactNode {
  const { tenant } = useSession();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const outcome = useUrlState("outcome", OUTCOMES);
  const filters = { search: search[0], outcome: outcome[0] };
  const list = useLongList(listAudit, filters, {
    entity: "audit",
    row: listAudit.output.shape.results.element,
    terms: [contains("search", search[0]), equals("outcome", outcome[0])],
    topics: ["audit"],
  });

  const columns: Column<AuditEntry>[] = [
    { header: "Time", cell: ({ time }) => <Time at={time} /> },
    {
      header: "Actor",
      kind: "wide",
      cell: ({ actor, actor_tenant }) => (
        <Clipped text={actor_tenant === tenant ? actor : `${actor} of ${actor_tenant}`} />
      ),
    },
    {
      header: "Kind",
      minor: true,
      cell: ({ actor_type }) => <span className="muted">{actor_type.replace("api_key", "API key")}</span>,
    },
    {
      header: "Action",
      cell: (entry) => (
        <button
          type="button"
          className="text-button link"
          onClick={() => open((close) => <EntryDialog entry={entry} onClose={close} />)}
        >
          {entry.action}
        </button>
      ),
    },
    { header: "Target", kind: "wide", cell: ({ target }) => <Clipped text={target} /> },
    {
      header: "Outcome",
      cell: (entry) =>
        entry.outcome === "success" ? <Dot tone="ok">Success</Dot> : <Badge tone="critical">Failure</Badge>,
    },
    {
      header: "From",
      minor: true,
      cell: ({ source_address }) => <span className="muted">{source_address ?? "–"}</span>,
    },
  ];

  return (
    <Page title="Audit log" description="Every write and sign-in: who, what, when and from where.">
      <Card flush>
        <ListView
          label="Audit log"
          list={list}
          example="action:check.% time:last_7d"
          columns={columns}
          rowKey={({ id }) => id}
          filtered={Object.values(filters).some(Boolean)}
          empty={
            <Empty icon={ScrollText} title="Nothing has happened yet">
              The first change or sign-in in this tenant will show here.
            </Empty>
          }
        >
          <SearchBox label="Search actors, actions and targets" state={search} />
          <Filter
            label="Outcome"
            unset="Any outcome"
            options={OUTCOMES}
            labelOf={(value) => (value === "success" ? "Success" : "Failure")}
            state={outcome}
          />
        </ListView>
      </Card>
      {dialog}
    </Page>
  );
}

import { CircleCheck } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { useQueriedList, type List } from "../../data/lists.ts";
import type { Terms } from "../../data/srql.ts";
import { Badge } from "../../kit/badge.tsx";
import type { OpenDialog } from "../../kit/dialog.tsx";
import { formatSpan } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { ListRows } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { AlertActions } from "./alert-actions.tsx";
import {
  AlertBadge,
  Cause,
  SeverityDot,
  alertPath,
  alertRow,
  rulePath,
  type AlertRow,
} from "./alert-looks.tsx";

/** Open ones first, and a cause above all that it suppresses. */
export function useAlerts(terms: Terms, limit?: number): List<AlertRow> {
  return useQueriedList({
    entity: "alerts",
    row: alertRow,
    terms,
    sort: "urgency:desc,triggered_at:desc",
    limit,
    topics: ["alerts"],
  });
}

export function alertColumns(open: OpenDialog): Column<AlertRow>[] {
  return [
    { header: "Status", cell: ({ status }) => <AlertBadge status={status} /> },
    {
      header: "Alert",
      kind: "widest",
      cell: (alert) => (
        <>
          <Stacked>
            <Link to={alertPath(alert.id)}>{alert.title}</Link>{" "}
            {alert.flapping && <Badge tone="warning">Flapping</Badge>}
          </Stacked>
          {alert.status === "suppressed" ? (
            <div className="clip muted">
              <Cause alert={alert} />
            </div>
          ) : (
            <Clipped text={alert.description} muted />
          )}
        </>
      ),
    },
    { header: "Severity", cell: ({ severity }) => <SeverityDot severity={severity} /> },
    { header: "Rule", minor: true, cell: ({ rule }) => <Link to={rulePath(rule)}>{rule}</Link> },
    { header: "Partition", minor: true, cell: ({ labels }) => labels.partition },
    { header: "Began", kind: "number", cell: ({ triggered_at }) => <Ago at={triggered_at} /> },
    {
      header: "Lasted",
      kind: "number",
      minor: true,
      cell: ({ triggered_at, resolved_at }) =>
        resolved_at && formatSpan(Date.parse(resolved_at) - Date.parse(triggered_at)),
    },
    {
      header: "Actions",
      kind: "actions",
      cell: (alert) => <AlertActions alert={alert} open={open} compact />,
    },
  ];
}

const CARD_ROWS = 5;

/** The alerts of one check or device. */
export function AlertsCard({ terms, open }: Readonly<{ terms: Terms; open: OpenDialog }>): ReactNode {
  const list = useAlerts(terms, CARD_ROWS);
  return (
    <Card flush title="Alerts">
      <ListRows
        label="Alerts"
        list={list}
        columns={alertColumns(open).filter(({ header }) => header !== "Partition")}
        rowKey={({ id }) => id}
        filtered={false}
        empty={
          <Empty icon={CircleCheck} tone="ok" title="No alerts">
            The <Link to="/rules">alert rules</Link> decide what raises one.
          </Empty>
        }
      />
    </Card>
  );
}

import type { ReactNode } from "react";
import { Link } from "react-router";
import { useQueriedList } from "../../data/lists.ts";
import { alertPath, rulePath } from "../../data/paths.ts";
import type { Terms } from "../../data/srql.ts";
import { Badge } from "../../kit/badge.tsx";
import type { OpenDialog } from "../../kit/dialog.tsx";
import { formatSpan } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { ListRows } from "../../kit/query/list.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { AlertActions } from "./alert-actions.tsx";
import { SuppressedCount } from "./suppressed.tsx";
import { AlertBadge, Cause, SeverityDot, alertRow, type AlertRow } from "./alert-looks.tsx";

export const ALERTS = {
  entity: "alerts",
  row: alertRow,
  // Open ones first, and a cause above all that it suppresses.
  sort: "urgency:desc,severity:desc,triggered_at:desc",
  topics: ["alerts"],
} as const;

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
            {alert.flapping && <Badge tone="warning">Flapping</Badge>} <SuppressedCount alert={alert} />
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

type CardProps = Readonly<{ title?: string; terms: Terms; open: OpenDialog }>;

/** The alerts of one check, device or cause. It takes no room while there are none. */
export function AlertsCard({ title = "Alerts", terms, open }: CardProps): ReactNode {
  const list = useQueriedList({ ...ALERTS, terms, limit: CARD_ROWS, param: "alerts" });
  const { data, error } = list.paged?.query ?? {};
  if (!error && !data?.results.length && !list.paged?.previous) return null;
  return (
    <Card flush title={title}>
      <ListRows
        label={title}
        list={list}
        columns={alertColumns(open).filter(({ header }) => header !== "Partition" && header !== "Rule")}
        rowKey={({ id }) => id}
        filtered={false}
        empty={null}
      />
    </Card>
  );
}

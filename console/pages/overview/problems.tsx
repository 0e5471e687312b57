import { CircleCheck } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { checks, type Check } from "../../../shared/contracts/checks.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { StatusBadge } from "../../kit/badge.tsx";
import { formatCount } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { Empty, Loaded } from "../../kit/states.tsx";
import { Clipped, Table, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { CheckLink } from "../checks/check-link.tsx";

const SHOWN = 8;

const COLUMNS: readonly Column<Check>[] = [
  { header: "Status", cell: ({ status }) => <StatusBadge status={status} /> },
  { header: "Check", kind: "wide", cell: (check) => <CheckLink check={check} /> },
  {
    header: "Cause",
    kind: "wide",
    cell: ({ summary }) => (
      <div className="cause" title={summary ?? undefined}>
        {summary}
      </div>
    ),
  },
  { header: "Partition", minor: true, cell: ({ partition }) => <Clipped text={partition} /> },
  { header: "For", kind: "number", cell: ({ status_since }) => <Ago at={status_since} bare /> },
];

export function Problems(): ReactNode {
  const { partition } = useSession();
  const query = useRead(
    checks.actions.list,
    { partition, status: "PROBLEM", sort: "severity", limit: SHOWN },
    { topics: ["checks"] },
  );
  const total = query.data?.pagination.total ?? 0;
  return (
    <Card
      flush
      title="Needs attention"
      actions={
        total > SHOWN && (
          <Link className="link" to="/checks?status=PROBLEM">
            All {formatCount(total)}
          </Link>
        )
      }
    >
      <Loaded query={query}>
        {({ results }) =>
          results.length > 0 ? (
            <Table label="Problems" columns={COLUMNS} rows={results} rowKey={({ name }) => name} />
          ) : (
            <Empty icon={CircleCheck} tone="ok" title="All clear">
              A check that fails shows here within seconds.
            </Empty>
          )
        }
      </Loaded>
    </Card>
  );
}

import type { ReactNode } from "react";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { checks, type Check } from "../../../shared/contracts/checks.ts";
import { usePaged } from "../../data/paged.ts";
import { StatusBadge } from "../../kit/badge.tsx";
import { Card } from "../../kit/page.tsx";
import { Clipped, PagedTable, type Column } from "../../kit/table.tsx";
import { RecentRuns, lastLatency, useActivity } from "./activity.tsx";
import { CheckLink } from "./check-link.tsx";

type Props = Readonly<{ filters: InputOf<typeof checks.actions.list>; empty: ReactNode }>;

/** The checks of a device or of a selection, worst first. */
export function ChecksCard({ filters, empty }: Props): ReactNode {
  const paged = usePaged(
    checks.actions.list,
    { ...filters, sort: "severity" },
    { topics: ["checks"], limit: 10 },
  );
  const activity = useActivity(paged.query.data?.results);
  const columns: Column<Check>[] = [
    { header: "Status", cell: ({ status }) => <StatusBadge status={status} /> },
    { header: "Check", kind: "wide", cell: (check) => <CheckLink check={check} /> },
    {
      header: "Last result",
      kind: "wide",
      minor: true,
      cell: ({ name, summary }) => <Clipped text={activity.get(name)?.summary ?? summary} muted />,
    },
    { header: "Recent runs", cell: ({ name }) => <RecentRuns activity={activity.get(name)} /> },
    { header: "Latency", kind: "number", cell: ({ name }) => lastLatency(activity.get(name)) },
  ];
  return (
    <Card flush title="Checks">
      <PagedTable
        label="Checks"
        paged={paged}
        columns={columns}
        rowKey={({ name }) => name}
        filtered={false}
        empty={empty}
      />
    </Card>
  );
}

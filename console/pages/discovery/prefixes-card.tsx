import type { ReactNode } from "react";
import { Link } from "react-router";
import { listOfferedPrefixes } from "../../../shared/contracts/integrations.ts";
import { usePaged, type RowOf } from "../../data/paged.ts";
import { integrationPath } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import type { OpenDialog } from "../../kit/dialog.tsx";
import { listed } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { Clipped, PagedTable, type Column } from "../../kit/table.tsx";
import { MakeRangeButton } from "./suggestions-card.tsx";

type Prefix = RowOf<typeof listOfferedPrefixes>;

const ORIGIN: readonly Column<Prefix>[] = [
  { header: "Partition", minor: true, cell: ({ partition }) => partition },
  { header: "From", cell: ({ integration }) => <Link to={integrationPath(integration)}>{integration}</Link> },
];

/** Of one integration, or of all. It takes no room while there are none. */
export function PrefixesCard({
  integration,
  open,
}: Readonly<{ integration?: string; open: OpenDialog }>): ReactNode {
  const { partition } = useSession();
  const paged = usePaged(
    listOfferedPrefixes,
    { partition, integration },
    { topics: ["integrations", "discovery"], paceMs: 2000, limit: 10 },
  );
  if (!paged.query.error && !paged.query.data?.results.length && !paged.previous) return null;

  const columns: Column<Prefix>[] = [
    { header: "Network", cell: ({ cidr }) => <code>{cidr}</code> },
    {
      header: "Site and description",
      kind: "wide",
      cell: ({ site, description }) => <Clipped text={listed(site, description)} />,
    },
    ...(integration === undefined ? ORIGIN : []),
    {
      header: "Actions",
      kind: "actions",
      cell: (each) => (
        <MakeRangeButton neighbour={{ ip: each.cidr, partition: each.partition }} open={open} />
      ),
    },
  ];
  return (
    <Card
      flush
      title="Suggested prefixes"
      actions={<span className="muted">In no range, so they get no packet</span>}
    >
      <PagedTable
        label="Suggested prefixes"
        paged={paged}
        columns={columns}
        rowKey={(each) => `${each.cidr}@${each.integration}`}
        filtered={false}
        empty={null}
      />
    </Card>
  );
}

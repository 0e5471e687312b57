import { Plus } from "lucide-react";
import type { ReactNode } from "react";
import { listSuggestions } from "../../../shared/contracts/topology.ts";
import { usePaged, type RowOf } from "../../data/paged.ts";
import { useSession } from "../../data/session.ts";
import { Button } from "../../kit/button.tsx";
import type { OpenDialog } from "../../kit/dialog.tsx";
import { listed } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { Clipped, PagedTable, Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { RangeDialog } from "./range-actions.tsx";

type Neighbour = Readonly<{ ip: string; partition: string }>;

/** Starts a range of this address or network, which the form can widen. */
export function MakeRangeButton({
  neighbour: { ip, partition },
  open,
}: Readonly<{ neighbour: Neighbour; open: OpenDialog }>): ReactNode {
  if (!useSession().can("discovery:write")) return null;
  const preset = { name: ip.replace(/[:/]+/g, "-"), cidr: ip, partition };
  return (
    <Button
      icon={Plus}
      aria-label={`Make a range: ${ip}`}
      onClick={() => open((close) => <RangeDialog preset={preset} onClose={close} />)}
    >
      Make a range
    </Button>
  );
}

/** It takes no room while there are none. */
export function SuggestionsCard({ open }: Readonly<{ open: OpenDialog }>): ReactNode {
  const { partition } = useSession();
  const paged = usePaged(
    listSuggestions,
    { partition },
    { topics: ["topology", "discovery"], paceMs: 2000, limit: 10 },
  );
  if (!paged.query.error && !paged.query.data?.results.length && !paged.previous) return null;

  const columns: Column<RowOf<typeof listSuggestions>>[] = [
    {
      header: "Neighbour",
      kind: "wide",
      cell: ({ ip, sys_name, platform, capabilities }) => (
        <Stacked note={listed(platform, capabilities.join(", ").replaceAll("_", " "))}>
          {sys_name ?? ip}
        </Stacked>
      ),
    },
    { header: "Address", cell: ({ ip }) => <code>{ip}</code> },
    { header: "Partition", minor: true, cell: (each) => each.partition },
    { header: "Seen by", kind: "wide", cell: ({ seen_by }) => <Clipped text={seen_by.join(", ")} /> },
    { header: "First seen", minor: true, cell: ({ first_seen_time }) => <Ago at={first_seen_time} /> },
    { header: "Actions", kind: "actions", cell: (each) => <MakeRangeButton neighbour={each} open={open} /> },
  ];
  return (
    <Card
      flush
      title="Suggested neighbours"
      actions={<span className="muted">In no range, so they get no packet</span>}
    >
      <PagedTable
        label="Suggested neighbours"
        paged={paged}
        columns={columns}
        rowKey={({ ip, partition: place }) => `${ip}@${place}`}
        filtered={false}
        empty={null}
      />
    </Card>
  );
}

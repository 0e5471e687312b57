import { Boxes } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import type { z } from "zod";
import { GUEST_STATES } from "../../../shared/contracts/virtual-facts.ts";
import { GUEST_TYPES } from "../../../shared/contracts/virtual-roles.ts";
import { virtualGuest } from "../../../shared/contracts/virtualization.ts";
import { useQueriedList } from "../../data/lists.ts";
import { guestPath } from "../../data/paths.ts";
import { contains, equals, type Terms } from "../../data/srql.ts";
import { Filter, SearchBox } from "../../kit/filters.tsx";
import { capitalised, formatBps, listed } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { Stacked, type Column } from "../../kit/table.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { FRESH, GUEST_NOUNS, guestTitle, HostLink, LOAD_COLUMNS, State, uptime } from "./looks.tsx";

const guestRow = virtualGuest.omit({ nics: true, volumes: true, device_uid: true });

const COLUMNS: readonly Column<z.output<typeof guestRow>>[] = [
  { header: "Status", cell: (guest) => <State of={guest} /> },
  {
    header: "Guest",
    kind: "wide",
    cell: (guest) => (
      <Stacked note={listed(`${GUEST_NOUNS[guest.type]} ${guest.vmid}`, guest.lock, ...guest.tags)}>
        <Link to={guestPath(guest.id)}>{guestTitle(guest)}</Link>
      </Stacked>
    ),
  },
  { header: "Host", cell: (guest) => <HostLink of={guest} /> },
  { header: "Address", cell: ({ ip }) => ip && <code>{ip}</code> },
  ...LOAD_COLUMNS,
  { header: "In", kind: "number", minor: true, cell: ({ in_bps }) => in_bps !== null && formatBps(in_bps) },
  {
    header: "Out",
    kind: "number",
    minor: true,
    cell: ({ out_bps }) => out_bps !== null && formatBps(out_bps),
  },
  { header: "Up for", kind: "number", minor: true, cell: ({ uptime_seconds }) => uptime(uptime_seconds) },
];
const ON_ONE_HOST = COLUMNS.filter(({ header, minor }) => header !== "Host" && !minor);

export function GuestsCard({
  terms,
  onOneHost = false,
}: Readonly<{ terms: Terms; onOneHost?: boolean }>): ReactNode {
  const search = useUrlState("search");
  const status = useUrlState("status", GUEST_STATES);
  const type = useUrlState("type", GUEST_TYPES);
  const filters = [contains("search", search[0]), equals("status", status[0]), equals("type", type[0])];
  const list = useQueriedList({
    ...FRESH,
    entity: "virtual_guests",
    row: guestRow,
    terms: [...terms, ...filters],
    limit: 20,
  });
  return (
    <Card flush title="Guests">
      <ListView
        label="Guests"
        list={list}
        example="cpu_percent:>50 sort:memory_percent"
        columns={onOneHost ? ON_ONE_HOST : COLUMNS}
        rowKey={({ id }) => id}
        filtered={filters.some(Boolean)}
        empty={
          <Empty icon={Boxes} title="No guests">
            Virtual machines and containers show here, if the token may see them.
          </Empty>
        }
      >
        <SearchBox label="Search guests" state={search} />
        <Filter
          label="Status"
          unset="Any status"
          options={GUEST_STATES}
          labelOf={capitalised}
          state={status}
        />
        <Filter
          label="Type"
          unset="Any type"
          options={GUEST_TYPES}
          labelOf={(each) => GUEST_NOUNS[each]}
          state={type}
        />
      </ListView>
    </Card>
  );
}

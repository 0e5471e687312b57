import type { ReactNode } from "react";
import { Link, useParams } from "react-router";
import { z } from "zod";
import type { GuestNic } from "../../../shared/contracts/virtual-facts.ts";
import { getVirtualGuest, type VirtualGuest } from "../../../shared/contracts/virtualization.ts";
import { useRows } from "../../data/lists.ts";
import { endpointPath } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { equals, joinTerms, oneOf } from "../../data/srql.ts";
import { useDialog } from "../../kit/dialog.tsx";
import { capitalised, formatBps, formatBytes, listed } from "../../kit/format.ts";
import { Card, Facts, Page, type Fact } from "../../kit/page.tsx";
import { existing, Resource } from "../../kit/resource.tsx";
import { Stacked, Table, type Column } from "../../kit/table.tsx";
import { Tags } from "../../kit/tags.tsx";
import { PortLink } from "../endpoints/endpoint-looks.tsx";
import { EventsCard } from "../events/event-list.tsx";
import { HistoryCard, type Plot } from "./history.tsx";
import { bytes, FRESH, GUEST_NOUNS, guestTitle, HostLink, StateBadge } from "./looks.tsx";
import { DeviceButton, LOAD_PLOTS, LoadStats, placeFacts } from "./subject.tsx";

const PLOTS: readonly Plot[] = [
  ...LOAD_PLOTS,
  {
    title: "Network",
    format: formatBps,
    lines: [
      ["In", "in_bps"],
      ["Out", "out_bps"],
    ],
  },
  {
    title: "Disks",
    format: (rate) => `${formatBytes(rate)}/s`,
    lines: [
      ["Read", "read_bytes_per_second"],
      ["Written", "write_bytes_per_second"],
    ],
  },
];
const SOURCES = {
  agent: "Its guest agent",
  container: "Its interfaces",
  config: "Its configuration",
  arp: "ARP tables",
} as const;
const VOLUME_COLUMNS: readonly Column<VirtualGuest["volumes"][number]>[] = [
  { header: "Disk", kind: "wide", cell: ({ name }) => name },
  { header: "Storage", cell: ({ storage }) => storage },
  { header: "Size", kind: "number", cell: ({ size_bytes }) => bytes(size_bytes) },
];

const maybe = z.string().nullable();
const endpointRow = z.object({ mac: z.string(), switch_id: maybe, switch: maybe, port: maybe });

function NicsCard({ guest: { nics, macs, partition } }: Readonly<{ guest: VirtualGuest }>): ReactNode {
  const endpoints = useRows(
    joinTerms(["in:endpoints", oneOf("mac", macs), equals("partition", partition)]),
    endpointRow,
    {
      topics: ["endpoints"],
      enabled: macs.length > 0,
    },
  );
  const endpointOf = ({ mac }: GuestNic): (typeof endpoints)[number] | undefined =>
    endpoints.find((each) => each.mac === mac);
  const columns: Column<GuestNic>[] = [
    { header: "Interface", kind: "wide", cell: ({ name, model }) => <Stacked note={model}>{name}</Stacked> },
    {
      header: "MAC",
      cell: (nic) =>
        nic.mac !== null && endpointOf(nic) ? (
          <Link className="link" to={endpointPath(nic.mac, partition)}>
            <code>{nic.mac}</code>
          </Link>
        ) : (
          <code>{nic.mac}</code>
        ),
    },
    { header: "Bridge", cell: ({ network }) => network },
    { header: "VLAN", kind: "number", cell: ({ vlan }) => vlan },
    {
      header: "Switch port",
      cell: (nic) => (
        <PortLink place={{ ...endpointOf(nic), switch_uid: endpointOf(nic)?.switch_id ?? null }} />
      ),
    },
  ];
  return (
    <Card flush title="Network interfaces">
      <Table label="Network interfaces" columns={columns} rows={nics} rowKey={(_, index) => index} />
    </Card>
  );
}

function factsOf(guest: VirtualGuest): Fact[] {
  const { addresses, address_source, tags, starts_on_boot, uuid } = guest;
  return [
    ["Host", <HostLink of={guest} />],
    ["Addresses", addresses.length > 0 ? <code>{addresses.join("\n")}</code> : "None known"],
    ["Known from", address_source === null ? undefined : SOURCES[address_source]],
    ["System", guest.os_type ?? undefined],
    ["Starts with host", starts_on_boot === null ? undefined : starts_on_boot ? "Yes" : "No"],
    ["High availability", guest.ha_state === null ? undefined : capitalised(guest.ha_state)],
    ["Locked by", guest.lock ?? undefined],
    ["Pool", guest.pool ?? undefined],
    [
      "Tags",
      tags.length > 0 ? <Tags tags={Object.fromEntries(tags.map((tag) => [tag, ""]))} wrap /> : undefined,
    ],
    ...placeFacts(guest),
    ["UUID", uuid === null ? undefined : <code>{uuid}</code>],
  ];
}

export default function GuestPage(): ReactNode {
  const { id = "" } = useParams();
  const [dialog, open] = useDialog();
  const query = useRead(getVirtualGuest, { id }, FRESH);
  const found = existing(query);
  return (
    <Page
      title={found ? guestTitle(found) : "Guest"}
      badge={found && <StateBadge of={found} />}
      description={found && listed(`${GUEST_NOUNS[found.type]} ${found.vmid} on ${found.host}`, found.ip)}
      actions={found && <DeviceButton of={found} />}
    >
      <Resource noun="guest" list="/virtualization" query={query}>
        {(guest) => (
          <>
            {!guest.is_template && <LoadStats of={guest} />}
            <div className="split top">
              <div className="stack">
                {!guest.is_template && <HistoryCard kind="guest" id={id} plots={PLOTS} />}
                {guest.nics.length > 0 && <NicsCard guest={guest} />}
                {guest.volumes.length > 0 && (
                  <Card flush title="Disks">
                    <Table
                      label="Disks"
                      columns={VOLUME_COLUMNS}
                      rows={guest.volumes}
                      rowKey={({ name }) => name}
                    />
                  </Card>
                )}
                <EventsCard
                  terms={["log_name:virtualization", equals("unmapped.id", id)]}
                  open={open}
                  expected="Each migration and change of its state"
                />
              </div>
              <Card title="Details">
                <Facts facts={factsOf(guest)} />
              </Card>
            </div>
          </>
        )}
      </Resource>
      {dialog}
    </Page>
  );
}

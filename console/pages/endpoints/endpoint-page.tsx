import type { ReactNode } from "react";
import { Link, useParams } from "react-router";
import type { OutputOf } from "../../../shared/contracts/action.ts";
import { getEndpoint, type Endpoint } from "../../../shared/contracts/endpoints.ts";
import { devicePath, pathWith } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { Badge } from "../../kit/badge.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { listed } from "../../kit/format.ts";
import { Card, Facts, Page, type Fact } from "../../kit/page.tsx";
import { Resource, existing } from "../../kit/resource.tsx";
import { Notice } from "../../kit/states.tsx";
import { Table, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { VirtualCard } from "../virtualization/virtual-card.tsx";
import { FINDING_LOOKS, PortLink } from "./endpoint-looks.tsx";
import { Timeline } from "./timeline.tsx";
import { UnwatchButton, WatchButton } from "./watchlist.tsx";

const LEARNT: readonly Column<OutputOf<typeof getEndpoint>["learnt_on"][number]>[] = [
  { header: "Port", cell: (place) => <PortLink place={place} /> },
  { header: "VLAN", kind: "number", cell: ({ vlan }) => vlan },
  {
    header: "Role",
    cell: ({ is_uplink }) => (is_uplink ? <Badge>Uplink</Badge> : <Badge tone="accent">Access</Badge>),
  },
];

function factsOf(endpoint: Endpoint): Fact[] {
  const { ips, ip, device_uid } = endpoint;
  const addresses = ips.join("\n") || ip;
  return [
    [endpoint.is_present ? "Is on" : "Was on", <PortLink place={endpoint} />],
    ["VLAN", endpoint.vlan ?? undefined],
    [ips.length > 0 ? "Addresses" : "Last address", addresses ? <code>{addresses}</code> : undefined],
    ["Class", endpoint.type ?? undefined],
    [
      "Device",
      device_uid ? (
        <Link className="link" to={devicePath(device_uid)}>
          Open the device
        </Link>
      ) : undefined,
    ],
    ["Partition", endpoint.partition],
    ["First seen", <Ago at={endpoint.first_seen_time} />],
    ["Last seen", <Ago at={endpoint.last_seen_time} />],
  ];
}

function Findings({ endpoint: { findings, ip } }: Readonly<{ endpoint: Endpoint }>): ReactNode {
  return findings.map((finding) => (
    <Notice key={finding} tone={FINDING_LOOKS[finding].tone}>
      <b>{FINDING_LOOKS[finding].label}.</b> {FINDING_LOOKS[finding].meaning}{" "}
      {finding === "address_conflict" && ip && (
        <Link className="link" to={pathWith("/endpoints", { search: ip, show: finding })}>
          See which
        </Link>
      )}
    </Notice>
  ));
}

export default function EndpointPage(): ReactNode {
  const { mac = "" } = useParams();
  const [partition] = useUrlState("partition");
  const [dialog, open] = useDialog();
  const query = useRead(getEndpoint, { mac, partition }, { topics: ["endpoints"] });
  const found = existing(query);
  return (
    <Page
      title={found?.mac ?? mac}
      badge={
        found && (
          <>
            {found.is_present ? <Badge tone="ok">Present</Badge> : <Badge>Gone</Badge>}
            {found.watched && <Badge tone="accent">Watched</Badge>}
          </>
        )
      }
      description={found && listed(found.hostname, found.vendor)}
      actions={
        found &&
        (found.watched ? <UnwatchButton mac={found.mac} /> : <WatchButton mac={found.mac} open={open} />)
      }
    >
      <Resource noun="endpoint" query={query}>
        {(endpoint) => (
          <>
            <Findings endpoint={endpoint} />
            <div className="split top">
              <Timeline endpoint={endpoint} />
              <div className="stack">
                <Card title="Where it is">
                  <Facts facts={factsOf(endpoint)} />
                </Card>
                <VirtualCard of={{ mac: endpoint.mac, partition: endpoint.partition }} />
                {endpoint.learnt_on.length > 0 && (
                  <Card flush title="Learnt on">
                    <Table
                      label="Learnt on"
                      columns={LEARNT}
                      rows={endpoint.learnt_on}
                      rowKey={(_, index) => index}
                    />
                  </Card>
                )}
              </div>
            </div>
          </>
        )}
      </Resource>
      {dialog}
    </Page>
  );
}

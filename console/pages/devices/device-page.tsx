import { Activity, FileText, Map as MapIcon, Shuffle, SquareTerminal } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useNavigate, useParams } from "react-router";
import { deviceKey } from "../../../shared/contracts/addresses.ts";
import { devices, type Device } from "../../../shared/contracts/devices.ts";
import { devicePath, pathWith, pickedPath } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { equals } from "../../data/srql.ts";
import { useDialog } from "../../kit/dialog.tsx";
import { toText, valueAt } from "../../kit/form/values.ts";
import { LinkButton } from "../../kit/link-button.tsx";
import { Card, Facts, Page, type Fact } from "../../kit/page.tsx";
import { Resource, existing } from "../../kit/resource.tsx";
import { Empty, Notice } from "../../kit/states.tsx";
import { Tags } from "../../kit/tags.tsx";
import { Ago } from "../../kit/time.tsx";
import { AlertsCard } from "../alerts/alert-list.tsx";
import { AskLink } from "../assistant/ask-link.tsx";
import { NewCheckButton } from "../checks/check-actions.tsx";
import { ChecksCard } from "../checks/checks-card.tsx";
import { SwitchEndpoints } from "../endpoints/endpoint-list.tsx";
import { EventsCard } from "../events/event-list.tsx";
import { VirtualCard } from "../virtualization/virtual-card.tsx";
import { DeviceActions } from "./device-actions.tsx";
import { HealthCharts } from "./device-charts.tsx";
import { DETAIL_FIELDS } from "./device-fields.ts";
import { Availability, deviceTitle } from "./device-looks.tsx";
import { Interfaces } from "./interfaces.tsx";
import { MergeButton, MergesCard } from "./merges.tsx";
import { NeighboursCard } from "./neighbours-card.tsx";
import { PollNowButton, PollStats, SnmpCard } from "./poll.tsx";

function factsOf(device: Device): Fact[] {
  return [
    ["Address", <code>{device.ip}</code>],
    ["Other addresses", device.addresses.length > 0 ? <code>{device.addresses.join("\n")}</code> : undefined],
    ["Partition", device.partition],
    ["Name", device.name],
    ["Type", device.type],
    ["Vendor", device.vendor_name],
    ["Model", device.model],
    ...DETAIL_FIELDS.map((field): Fact => [
      field.label,
      toText(field, valueAt(device, field.path)) || undefined,
    ]),
    ["Tags", device.tags && <Tags tags={device.tags} wrap />],
    ["Sources", device.discovery_sources.join(", ")],
    ["First seen", <Ago at={device.first_seen_time} />],
    ["Last seen", <Ago at={device.last_seen_time} />],
    ["ID", <code>{device.uid}</code>],
  ];
}

function isPolled({ snmp, deleted_at }: Device): boolean {
  return snmp !== undefined && deleted_at === null;
}

export default function DevicePage(): ReactNode {
  const { uid: name = "" } = useParams();
  const { can } = useSession();
  const navigate = useNavigate();
  const [dialog, open] = useDialog();
  const query = useRead(devices.actions.get, { name }, { topics: ["devices"] });
  const found = existing(query);
  return (
    <Page
      title={found ? deviceTitle(found) : "Device"}
      badge={found && <Availability device={found} />}
      description={found && [found.ip, found.description].filter(Boolean).join(" · ")}
      actions={
        found && (
          <>
            {!found.deleted_at && (
              <AskLink
                question={`How is the device ${deviceKey(found.partition, found.ip)} doing, and what has changed on it lately?`}
              />
            )}
            {found.tables_at && !found.deleted_at && (
              <LinkButton icon={MapIcon} to={pathWith("/map", { select: found.uid })}>
                On the map
              </LinkButton>
            )}
            {can("flows:read") && (
              <LinkButton icon={Shuffle} to={pickedPath("/flows", "device_id", found.uid)}>
                Flows
              </LinkButton>
            )}
            {can("logs:read") && (
              <LinkButton icon={FileText} to={pickedPath("/logs", "device_id", found.uid)}>
                Logs
              </LinkButton>
            )}
            {can("ssh:open") && !found.deleted_at && (
              <LinkButton icon={SquareTerminal} to={`${devicePath(found.uid)}/terminal`}>
                Terminal
              </LinkButton>
            )}
            <PollNowButton device={found} />
            <MergeButton device={found} open={open} />
            <DeviceActions device={found} open={open} labelled onDeleted={() => void navigate("/devices")} />
            <NewCheckButton
              open={open}
              preset={{ type: "icmp", host: found.ip, partition: found.partition }}
            />
          </>
        )
      }
    >
      <Resource noun="device" query={query}>
        {(device) => (
          <>
            {device.merged_into && (
              <Notice tone="neutral">
                This turned out to be{" "}
                <Link className="link" to={devicePath(device.merged_into)}>
                  another device
                </Link>
                , and was merged into it.
              </Notice>
            )}
            {isPolled(device) && <PollStats device={device} />}
            <div className="split top">
              <div className="stack">
                <AlertsCard terms={[equals("device_uid", device.uid)]} open={open} />
                {isPolled(device) && (
                  <>
                    <HealthCharts device={device} />
                    <Interfaces device={device} />
                    <NeighboursCard uid={device.uid} />
                    <SwitchEndpoints uid={device.uid} />
                  </>
                )}
                <ChecksCard
                  filters={{ device_uid: device.uid }}
                  empty={
                    <Empty icon={Activity} title="Nothing checks this device">
                      A check shows here if it names this address, or selects the device.
                    </Empty>
                  }
                />
                <MergesCard device={device} />
                <EventsCard terms={[equals("device_uid", device.uid)]} open={open} />
              </div>
              <div className="stack">
                <Card title="Details">
                  <Facts facts={factsOf(device)} />
                </Card>
                <VirtualCard of={{ device_uid: device.uid }} />
                <SnmpCard device={device} />
              </div>
            </div>
          </>
        )}
      </Resource>
      {dialog}
    </Page>
  );
}

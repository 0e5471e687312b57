import { Activity } from "lucide-react";
import type { ReactNode } from "react";
import { useNavigate, useParams } from "react-router";
import { devices, type Device } from "../../../shared/contracts/devices.ts";
import { useRead } from "../../data/read.ts";
import { equals } from "../../data/srql.ts";
import { useDialog } from "../../kit/dialog.tsx";
import { toText, valueAt } from "../../kit/form/values.ts";
import { Card, Facts, Page, type Fact } from "../../kit/page.tsx";
import { Resource, existing } from "../../kit/resource.tsx";
import { Empty } from "../../kit/states.tsx";
import { Tags } from "../../kit/tags.tsx";
import { Ago } from "../../kit/time.tsx";
import { AlertsCard } from "../alerts/alert-list.tsx";
import { NewCheckButton } from "../checks/check-actions.tsx";
import { ChecksCard } from "../checks/checks-card.tsx";
import { EventsCard } from "../events/event-list.tsx";
import { DeviceActions } from "./device-actions.tsx";
import { DETAIL_FIELDS } from "./device-fields.ts";
import { Availability, deviceTitle } from "./device-looks.tsx";

function factsOf(device: Device): Fact[] {
  return [
    ["Address", <code>{device.ip}</code>],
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

export default function DevicePage(): ReactNode {
  const { uid: name = "" } = useParams();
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
          <div className="split top">
            <div className="stack">
              <ChecksCard
                filters={{ device_uid: device.uid }}
                empty={
                  <Empty icon={Activity} title="Nothing checks this device">
                    A check shows here if it names this address, or selects the device.
                  </Empty>
                }
              />
              <AlertsCard terms={[equals("device_uid", device.uid)]} open={open} />
              <EventsCard terms={[equals("device_uid", device.uid)]} open={open} />
            </div>
            <Card title="Details">
              <Facts facts={factsOf(device)} />
            </Card>
          </div>
        )}
      </Resource>
      {dialog}
    </Page>
  );
}

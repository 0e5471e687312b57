import type { ReactNode } from "react";
import type { z } from "zod";
import {
  listVirtualDisks,
  listVirtualNetworks,
  type virtualDisk,
} from "../../../shared/contracts/virtualization.ts";
import { Dot } from "../../kit/badge.tsx";
import { Dialog, type OpenDialog } from "../../kit/dialog.tsx";
import { listed } from "../../kit/format.ts";
import { Gauge } from "../../kit/gauge.tsx";
import { Clipped, Stacked, Table, type Column } from "../../kit/table.tsx";
import { ListCard } from "./list-card.tsx";
import { bytes, State } from "./looks.tsx";

type Disk = z.output<typeof virtualDisk>;

const SMART_COLUMNS: readonly Column<Disk["smart"][number]>[] = [
  {
    header: "Attribute",
    cell: ({ name, is_failing }) => (is_failing ? <Dot tone="critical">{name} fails</Dot> : name),
  },
  { header: "Raw value", kind: "wide", cell: ({ raw }) => <Clipped text={raw} /> },
  { header: "Value", kind: "number", cell: ({ value }) => value },
  { header: "Threshold", kind: "number", cell: ({ threshold }) => threshold },
];

export function HardwareCards({ host_id, open }: Readonly<{ host_id: string; open: OpenDialog }>): ReactNode {
  const showSmart = ({ name, smart }: Disk): void =>
    open((close) => (
      <Dialog title={`SMART of ${name}`} onClose={close}>
        <Table label="SMART attributes" columns={SMART_COLUMNS} rows={smart} rowKey={(_, index) => index} />
      </Dialog>
    ));
  return (
    <>
      <ListCard
        title="Disks"
        contract={listVirtualDisks}
        filters={{ host_id }}
        columns={[
          { header: "Health", cell: ({ health }) => <State of={{ status: health }} /> },
          {
            header: "Disk",
            kind: "wide",
            cell: (disk) => (
              <Stacked note={listed(disk.type, disk.model, disk.serial_number)}>
                {disk.smart.length === 0 ? (
                  disk.name
                ) : (
                  <button
                    type="button"
                    className="text-button"
                    title="Show SMART"
                    onClick={() => showSmart(disk)}
                  >
                    {disk.name}
                  </button>
                )}
              </Stacked>
            ),
          },
          { header: "Used for", minor: true, cell: ({ used_for }) => used_for },
          { header: "Size", kind: "number", cell: ({ size_bytes }) => bytes(size_bytes) },
          {
            header: "Heat",
            kind: "number",
            minor: true,
            cell: ({ temperature_celsius: heat }) => heat !== null && `${heat} °C`,
          },
          { header: "Bad sectors", kind: "number", minor: true, cell: ({ bad_sectors }) => bad_sectors },
          { header: "Wear", kind: "number", cell: ({ wear_percent }) => <Gauge percent={wear_percent} /> },
        ]}
      />
      <ListCard
        title="Networks"
        contract={listVirtualNetworks}
        filters={{ host_id }}
        columns={[
          {
            header: "Status",
            cell: ({ is_active }) => (
              <Dot tone={is_active ? "ok" : "neutral"}>{is_active ? "Up" : "Inactive"}</Dot>
            ),
          },
          {
            header: "Interface",
            kind: "wide",
            cell: ({ name, type, comment }) => <Stacked note={listed(type, comment)}>{name}</Stacked>,
          },
          {
            header: "Addresses",
            cell: ({ addresses }) => addresses.length > 0 && <code>{addresses.join(" ")}</code>,
          },
          { header: "Ports", minor: true, cell: ({ ports }) => ports.join(", ") },
          { header: "VLAN", kind: "number", minor: true, cell: ({ vlan }) => vlan },
          { header: "MTU", kind: "number", minor: true, cell: ({ mtu }) => mtu },
        ]}
      />
    </>
  );
}

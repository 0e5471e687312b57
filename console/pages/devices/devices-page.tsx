import { Activity, Plus, Server, Upload } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { devices } from "../../../shared/contracts/devices.ts";
import { useLongList } from "../../data/lists.ts";
import { devicePath } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import { contains, equals, hasKey, joinTerms, orderOf, orderedBy } from "../../data/srql.ts";
import { Button } from "../../kit/button.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { Filter, SearchBox } from "../../kit/filters.tsx";
import { capitalised } from "../../kit/format.ts";
import { Gauge } from "../../kit/gauge.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { Stacked, type Column } from "../../kit/table.tsx";
import { Tags } from "../../kit/tags.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { CheckDialog } from "../checks/check-dialog.tsx";
import { LaunchButton } from "../integrations/launch-dialog.tsx";
import { DeviceActions, DeviceDialog } from "./device-actions.tsx";
import { Availability, deviceRow, deviceTitle, type DeviceRow } from "./device-looks.tsx";
import { ImportDialog } from "./import-dialog.tsx";
import { useReadings } from "./readings.ts";

const STATUSES = ["up", "down"] as const;

export default function DevicesPage(): ReactNode {
  const { partition, can } = useSession();
  const writable = can("devices:write");
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const status = useUrlState("status", STATUSES);
  const is_available = status[0] && status[0] === "up";
  const filters = [contains("search", search[0]), equals("is_available", is_available?.toString())];
  const list = useLongList(
    devices.actions.list,
    { search: search[0], is_available, partition },
    {
      entity: "devices",
      row: deviceRow,
      terms: [...filters, equals("partition", partition)],
      topics: ["devices"],
    },
  );

  const readings = useReadings(list.paged?.query.data?.results);

  // Not the status: a check that selects by its own outcome would come and go with it.
  const selection = joinTerms([filters[0], equals("partition", partition), list.typed[0]]);
  const checkThese = (): void =>
    open((close) => <CheckDialog preset={{ type: "icmp", devices: selection }} onClose={close} />);

  const [typed = "", type] = list.typed;
  const order = orderOf(typed);
  const loadColumn = (header: string, field: "cpu_percent" | "memory_percent"): Column<DeviceRow> => {
    const direction = order?.field === field ? order.direction : undefined;
    return {
      header,
      kind: "number",
      cell: ({ uid }) => <Gauge percent={readings.get(uid)?.[field]} />,
      sort: {
        direction: direction && `${direction}ending`,
        toggle: () =>
          type(orderedBy(typed, { field, direction: direction === "desc" ? "asc" : "desc" }).trim()),
      },
    };
  };

  const columns: Column<DeviceRow>[] = [
    { header: "Status", cell: (device) => <Availability device={device} /> },
    {
      header: "Device",
      kind: "wide",
      cell: (device) => (
        <Stacked
          note={[device.hostname && device.name, device.vendor_name, device.model]
            .filter(Boolean)
            .join(" · ")}
        >
          <Link to={devicePath(device.uid)}>{deviceTitle(device)}</Link>
        </Stacked>
      ),
    },
    { header: "Address", cell: ({ ip }) => <code>{ip}</code> },
    { header: "Partition", cell: (device) => device.partition },
    { header: "Type", minor: true, cell: ({ type }) => type },
    loadColumn("CPU", "cpu_percent"),
    loadColumn("Memory", "memory_percent"),
    { header: "Tags", kind: "wide", cell: ({ tags }) => <Tags tags={tags ?? {}} /> },
    { header: "Last seen", minor: true, cell: ({ last_seen_time }) => <Ago at={last_seen_time} /> },
    { header: "Actions", kind: "actions", cell: (device) => <DeviceActions device={device} open={open} /> },
  ];

  return (
    <Page
      title="Devices"
      description="What is in your networks. One check can cover every device that a query selects."
      actions={
        writable && (
          <>
            {selection !== "" && !hasKey(typed, "sort") && list.paged && can("checks:write") && (
              <Button icon={Activity} onClick={checkThese}>
                Check these
              </Button>
            )}
            <LaunchButton devices={list.paged?.query.data?.results} open={open} />
            <Button icon={Upload} onClick={() => open((close) => <ImportDialog onClose={close} />)}>
              Import CSV
            </Button>
            <Button
              icon={Plus}
              variant="primary"
              onClick={() => open((close) => <DeviceDialog onClose={close} />)}
            >
              New device
            </Button>
          </>
        )
      }
    >
      <Card flush>
        <ListView
          label="Devices"
          list={list}
          example="tags.role:core ip:10.0.0.0/8"
          columns={columns}
          rowKey={({ uid }) => uid}
          filtered={filters.some(Boolean)}
          empty={
            <Empty icon={Server} title={partition ? `No devices in ${partition}` : "No devices yet"}>
              {writable
                ? "Choose Import CSV to load a spreadsheet, or New device to add one."
                : "Ask an operator to import a spreadsheet of them."}
            </Empty>
          }
        >
          <SearchBox label="Search devices" state={search} />
          <Filter label="Status" unset="Any status" options={STATUSES} labelOf={capitalised} state={status} />
        </ListView>
      </Card>
      {dialog}
    </Page>
  );
}

import { Router, SlidersHorizontal } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { z } from "zod";
import { COLLECTORS, type CollectorName } from "../../../shared/contracts/collector-problems.ts";
import type { Sender } from "../../../shared/contracts/collectors.ts";
import { flowExporters, type FlowExporter } from "../../../shared/contracts/flow-exporters.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import { useRows } from "../../data/lists.ts";
import { usePagesOf } from "../../data/paged.ts";
import { devicePath, pickedPath } from "../../data/paths.ts";
import { useRead, type Reading } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { oneOf } from "../../data/srql.ts";
import { IconButton } from "../../kit/button.tsx";
import type { OpenDialog } from "../../kit/dialog.tsx";
import { Filter, SearchBox, Toolbar } from "../../kit/filters.tsx";
import { countOf, formatCount, formatRate } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { Empty } from "../../kit/states.tsx";
import { PagedTable, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { COLLECTOR_LOOKS, isRecent } from "./collectors.ts";
import { ExporterDialog } from "./exporter-settings.tsx";
import { Problems, type Troubled } from "./problems.tsx";

const ROWS = 25;
const deviceRow = z.object({
  uid: z.string(),
  ip: z.string(),
  partition: z.string(),
  hostname: z.string().nullish(),
});
const PAGES = {
  flows: "/flows",
  syslog: "/logs",
  traps: "/logs",
  otlp: "/logs",
  bmp: "/logs/bmp",
} as const satisfies Record<CollectorName, string>;

export function troublesOfSender({ address, collector, problems }: Sender): Troubled {
  return { name: `${COLLECTOR_LOOKS[collector].label} from ${address}`, problems };
}

function samplingOf({ collector, sampling_rates = [] }: Sender, entry: FlowExporter | undefined): ReactNode {
  if (collector !== "flows") return null;
  const oneIn = (rate: number): string => `1:${rate}`;
  if (entry?.sampling_rate)
    return (
      <>
        {oneIn(entry.sampling_rate)} <span className="muted">forced</span>
      </>
    );
  if (sampling_rates.length > 0) return sampling_rates.map(oneIn).join(", ");
  if (entry?.default_sampling_rate)
    return (
      <>
        {oneIn(entry.default_sampling_rate)} <span className="muted">assumed</span>
      </>
    );
  return <span className="muted">Not stated</span>;
}

export function SendersCard({
  senders,
  open,
}: Readonly<{ senders: Reading<Sender[]>; open: OpenDialog }>): ReactNode {
  const writable = useSession().can("flows:write");
  const search = useUrlState("search");
  const kind = useUrlState("collector", COLLECTORS);
  const now = senders.dataUpdatedAt;
  const urgency = ({ problems }: Sender): number => Number(problems.some((each) => isRecent(each, now)));
  // Not by rate, or the rows would change places with every report.
  const data = senders.data
    ?.filter(
      ({ collector, address }) => (kind[0] ?? collector) === collector && address.includes(search[0] ?? ""),
    )
    .sort(
      (a, b) =>
        urgency(b) - urgency(a) ||
        COLLECTORS.indexOf(a.collector) - COLLECTORS.indexOf(b.collector) ||
        a.address.localeCompare(b.address, "en", { numeric: true }),
    );
  const paged = usePagesOf({ ...senders, data }, ROWS, JSON.stringify([search[0], kind[0]]));

  const addresses = [...new Set(paged.query.data?.results.map(({ address }) => address))].sort();
  const devices = useRows(`in:devices ${oneOf("ip", addresses)}`, deviceRow, {
    topics: ["devices"],
    paceMs: 30_000,
    enabled: addresses.length > 0,
    limit: 10 * ROWS,
  });
  const entries = useRead(
    flowExporters.actions.list,
    { limit: MAX_PAGE_SIZE },
    { topics: ["flow_exporters"] },
  ).data?.results;
  const entryOf = ({ collector, address, partition }: Sender): FlowExporter | undefined =>
    entries?.find(
      (each) => collector === "flows" && each.address === address && each.partition === partition,
    );
  const deviceOf = ({ address, partition }: Sender): (typeof devices)[number] | undefined =>
    devices.find((each) => each.ip === address && each.partition === partition);

  const columns: Column<Sender>[] = [
    {
      header: "Sender",
      kind: "wide",
      cell: (sender) => {
        const device = deviceOf(sender);
        const name = entryOf(sender)?.name ?? device?.hostname ?? sender.address;
        return (
          <div className="clip">
            <b>{device ? <Link to={devicePath(device.uid)}>{name}</Link> : name}</b>{" "}
            {name !== sender.address && <span className="muted">{sender.address}</span>}
          </div>
        );
      },
    },
    {
      header: "Sends",
      cell: ({ collector, address, protocols }) => (
        <>
          <Link className="link" to={pickedPath(PAGES[collector], "source_address", address)}>
            {COLLECTOR_LOOKS[collector].label}
          </Link>{" "}
          <span className="muted">{protocols.join(", ")}</span>
        </>
      ),
    },
    { header: "Agent", minor: true, cell: ({ agent }) => agent },
    { header: "Rate", kind: "number", cell: ({ items_per_second }) => formatRate(items_per_second) },
    {
      header: "In all",
      kind: "number",
      minor: true,
      cell: ({ items, messages }) => (
        <span title={`In ${countOf(messages, "message")}`}>{formatCount(items)}</span>
      ),
    },
    { header: "Templates", kind: "number", minor: true, cell: ({ templates }) => templates || null },
    { header: "Sampling", cell: (sender) => samplingOf(sender, entryOf(sender)) },
    {
      header: "Problems",
      kind: "wide",
      cell: (sender) => <Problems of={troublesOfSender(sender)} now={now} open={open} />,
    },
    { header: "Heard", cell: ({ last_seen }) => <Ago at={last_seen} /> },
    {
      header: "Actions",
      kind: "actions",
      cell: (sender) =>
        writable &&
        sender.collector === "flows" && (
          <IconButton
            icon={SlidersHorizontal}
            label={`Set name and sampling: ${sender.address}`}
            onClick={() => {
              const preset = {
                name: deviceOf(sender)?.hostname,
                address: sender.address,
                partition: sender.partition,
              };
              open((close) => <ExporterDialog exporter={entryOf(sender)} preset={preset} onClose={close} />);
            }}
          />
        ),
    },
  ];
  return (
    <Card flush title="Senders">
      <Toolbar>
        <SearchBox label="Search addresses" state={search} />
        <Filter
          label="Collector"
          unset="All collectors"
          options={COLLECTORS}
          labelOf={(name) => COLLECTOR_LOOKS[name].label}
          state={kind}
        />
      </Toolbar>
      <PagedTable
        label="Senders"
        paged={paged}
        columns={columns}
        rowKey={({ agent, collector, address }) => `${agent} ${collector} ${address}`}
        filtered={search[0] !== undefined || kind[0] !== undefined}
        empty={
          <Empty icon={Router} title="Nothing has been sent yet">
            Point an exporter, or a device&apos;s syslog and traps, at one of the listeners below. It needs no
            entry here.
          </Empty>
        }
      />
    </Card>
  );
}

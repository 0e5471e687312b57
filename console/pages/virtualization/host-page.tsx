import type { ReactNode } from "react";
import { useParams } from "react-router";
import { getVirtualHost, type VirtualHost } from "../../../shared/contracts/virtualization.ts";
import { useRead } from "../../data/read.ts";
import { equals } from "../../data/srql.ts";
import { useDialog } from "../../kit/dialog.tsx";
import { formatNumber, formatPercent, listed } from "../../kit/format.ts";
import { Card, Facts, Page, Stat, type Fact } from "../../kit/page.tsx";
import { existing, Resource } from "../../kit/resource.tsx";
import { EventsCard } from "../events/event-list.tsx";
import { GuestsCard } from "./guest-list.tsx";
import { HardwareCards } from "./hardware-cards.tsx";
import { HistoryCard, type Plot } from "./history.tsx";
import { FRESH, StateBadge } from "./looks.tsx";
import { StorageCards } from "./storage-cards.tsx";
import { DeviceButton, LOAD_PLOTS, LoadStats, placeFacts } from "./subject.tsx";

const PLOTS: readonly Plot[] = [
  ...LOAD_PLOTS,
  { title: "Load average", format: formatNumber, lines: [["One minute", "load_average"]] },
  {
    title: "Waiting for disks",
    format: (percent) => `${formatNumber(percent)}%`,
    lines: [["CPU time", "io_wait_percent"]],
  },
];

function factsOf(host: VirtualHost): Fact[] {
  return [
    ["Address", host.ip === null ? undefined : <code>{host.ip}</code>],
    ["Version", host.version ?? undefined],
    ["Kernel", host.kernel ?? undefined],
    ["Processor", host.cpu_model ?? undefined],
    ["Swap in use", host.swap_percent === null ? undefined : formatPercent(host.swap_percent)],
    ...placeFacts(host),
  ];
}

export default function HostPage(): ReactNode {
  const { id = "" } = useParams();
  const [dialog, open] = useDialog();
  const query = useRead(getVirtualHost, { id }, FRESH);
  const found = existing(query);
  return (
    <Page
      title={found?.name ?? "Host"}
      badge={found && <StateBadge of={found} />}
      description={
        found &&
        listed(found.cluster === found.name ? "Hypervisor" : `Hypervisor in ${found.cluster}`, found.ip)
      }
      actions={found && <DeviceButton of={found} />}
    >
      <Resource noun="host" list="/virtualization" query={query}>
        {(host) => (
          <>
            <LoadStats of={host}>
              <Stat label="Guests running" value={host.guests_running} note={`of ${host.guests}`} />
            </LoadStats>
            <div className="split top">
              <div className="stack">
                <HistoryCard kind="host" id={id} plots={PLOTS} />
                <GuestsCard terms={[equals("host_id", id)]} onOneHost />
                <StorageCards scope={{ host_id: id }} />
                <HardwareCards host_id={id} open={open} />
                <EventsCard
                  terms={[
                    "log_name:virtualization",
                    equals("unmapped.cluster", host.cluster),
                    equals("unmapped.host", host.name),
                    equals("partition", host.partition),
                  ]}
                  open={open}
                  expected="Each change of it, its guests and its storage"
                />
              </div>
              <Card title="Details">
                <Facts facts={factsOf(host)} />
              </Card>
            </div>
          </>
        )}
      </Resource>
      {dialog}
    </Page>
  );
}

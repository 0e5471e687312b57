import type { ReactNode } from "react";
import { listVirtualGuests, listVirtualHosts } from "../../../shared/contracts/virtualization.ts";
import { useRead } from "../../data/read.ts";
import { Gauge } from "../../kit/gauge.tsx";
import { Card, Facts, type Fact } from "../../kit/page.tsx";
import { FRESH, GUEST_NOUNS, GuestLink, HostLink, State } from "./looks.tsx";

type Subject = Readonly<{ device_uid: string } | { mac: string; partition: string }>;

/** On the page of a device or an endpoint: the host or guest that it is, if any. */
export function VirtualCard({ of }: Readonly<{ of: Subject }>): ReactNode {
  const device_uid = "device_uid" in of ? of.device_uid : undefined;
  const hosts = useRead(listVirtualHosts, { device_uid }, { ...FRESH, enabled: device_uid !== undefined });
  const guests = useRead(listVirtualGuests, of, FRESH);
  const [host, guest] = [hosts.data?.results[0], guests.data?.results[0]];
  const found = host ?? guest;
  if (!found) return null;
  const load = (percent: number | null): ReactNode =>
    percent === null || found.is_stale ? undefined : <Gauge percent={percent} />;
  const facts: Fact[] = [
    ["Hypervisor", host && <HostLink of={{ host: host.name, host_id: host.id }} />],
    [GUEST_NOUNS[guest?.type ?? "vm"], guest && <GuestLink guest={guest} />],
    ["On the host", guest && <HostLink of={guest} />],
    ["Cluster", found.cluster],
    ["Status", <State of={found} />],
    ["Guests running", host && `${host.guests_running} of ${host.guests}`],
    ["CPU", load(found.cpu_percent)],
    ["Memory", load(found.memory_percent)],
  ];
  return (
    <Card title="Virtualization">
      <Facts facts={facts} />
    </Card>
  );
}

import type { ReactNode } from "react";
import {
  listVirtualOsds,
  listVirtualPools,
  listVirtualStorage,
} from "../../../shared/contracts/virtualization.ts";
import { countOf, formatMs, listed } from "../../kit/format.ts";
import { Stacked } from "../../kit/table.tsx";
import { ListCard } from "./list-card.tsx";
import { HostLink, SPACE_COLUMNS, State } from "./looks.tsx";

const POOL_NOUNS = { zfs: "ZFS", ceph: "Ceph pool", cephfs: "CephFS" } as const;

export type Scope = Readonly<Partial<Record<"partition" | "cluster_id" | "host_id", string | undefined>>>;

export function StorageCards({ scope }: Readonly<{ scope: Scope }>): ReactNode {
  return (
    <>
      <ListCard
        expected
        title="Storage"
        contract={listVirtualStorage}
        filters={scope}
        columns={[
          { header: "Status", cell: (storage) => <State of={storage} /> },
          {
            header: "Storage",
            kind: "wide",
            cell: ({ name, type, content }) => (
              <Stacked note={listed(type, content.join(", "))}>{name}</Stacked>
            ),
          },
          {
            header: "Host",
            cell: (storage) =>
              storage.is_shared ? (
                `${countOf(storage.hosts.length, "host")} of ${storage.cluster}`
              ) : (
                <HostLink of={storage} />
              ),
          },
          ...SPACE_COLUMNS,
        ]}
      />
      <ListCard
        title="Pools"
        contract={listVirtualPools}
        filters={scope}
        columns={[
          {
            header: "Health",
            cell: ({ health, is_stale }) => health && <State of={{ status: health, is_stale }} />,
          },
          {
            header: "Pool",
            kind: "wide",
            cell: ({ name, type, state, errors, replicas, members }) => (
              <Stacked
                note={listed(
                  POOL_NOUNS[type],
                  state,
                  errors ? countOf(errors, "error") : null,
                  replicas !== null && countOf(replicas, "replica"),
                  members.join(", "),
                )}
              >
                {name}
              </Stacked>
            ),
          },
          {
            header: "Host",
            cell: (pool) => (pool.host === null ? `All of ${pool.cluster}` : <HostLink of={pool} />),
          },
          ...SPACE_COLUMNS,
        ]}
      />
      <ListCard
        title="Ceph OSDs"
        contract={listVirtualOsds}
        filters={scope}
        columns={[
          { header: "Status", cell: (osd) => <State of={osd} /> },
          {
            header: "OSD",
            kind: "wide",
            cell: ({ name, is_in, device_class, version }) => (
              <Stacked note={listed(is_in === false && "out", device_class, version)}>{name}</Stacked>
            ),
          },
          { header: "Host", cell: (osd) => <HostLink of={osd} /> },
          { header: "Latency", kind: "number", minor: true, cell: ({ latency_ms }) => formatMs(latency_ms) },
          ...SPACE_COLUMNS,
        ]}
      />
    </>
  );
}

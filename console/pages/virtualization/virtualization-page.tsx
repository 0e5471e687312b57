import { Boxes } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import {
  listVirtualClusters,
  listVirtualHosts,
  type VirtualCluster,
  type VirtualHost,
} from "../../../shared/contracts/virtualization.ts";
import { hostPath, integrationPath } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { equals } from "../../data/srql.ts";
import { Filter } from "../../kit/filters.tsx";
import { countOf, formatCount, listed, sum } from "../../kit/format.ts";
import { Card, Page, Stat } from "../../kit/page.tsx";
import { Empty, Loaded, Notice } from "../../kit/states.tsx";
import { Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { GuestsCard } from "./guest-list.tsx";
import { ListCard } from "./list-card.tsx";
import { bytes, bytesOf, FRESH, LOAD_COLUMNS, State, uptime } from "./looks.tsx";
import { StorageCards } from "./storage-cards.tsx";
import { LoadStat } from "./subject.tsx";

const MAX_CLUSTERS = 1000;
const MAX_TROUBLED = 5;

type Props = Readonly<{ clusters: readonly VirtualCluster[] }>;
type Measure = (cluster: VirtualCluster) => number | null;

const HOST_COLUMNS: readonly Column<VirtualHost>[] = [
  { header: "Status", cell: (host) => <State of={host} /> },
  {
    header: "Host",
    kind: "wide",
    cell: ({ id, name, cluster, version }) => (
      <Stacked note={listed(cluster !== name && cluster, version)}>
        <Link to={hostPath(id)}>{name}</Link>
      </Stacked>
    ),
  },
  { header: "Address", cell: ({ ip }) => ip && <code>{ip}</code> },
  {
    header: "Guests running",
    kind: "number",
    cell: ({ guests, guests_running }) => `${guests_running} of ${guests}`,
  },
  ...LOAD_COLUMNS,
  {
    header: "Size",
    kind: "number",
    minor: true,
    cell: (host) => listed(host.cpus !== null && countOf(host.cpus, "CPU"), bytes(host.memory_total_bytes)),
  },
  { header: "Up for", kind: "number", minor: true, cell: ({ uptime_seconds }) => uptime(uptime_seconds) },
];

function Troubles({ cluster }: Readonly<{ cluster: VirtualCluster }>): ReactNode {
  const { name, is_stale, is_quorate, ceph_health, ceph_checks, problems, integrations } = cluster;
  const readers = integrations.map((each) => (
    <Link key={each} className="link" to={integrationPath(each)}>
      {each}{" "}
    </Link>
  ));
  if (is_stale) {
    return (
      <Notice tone="warning">
        <b>{name}</b> was last read <Ago at={cluster.read_at} />. See the runs of {readers}
      </Notice>
    );
  }
  return (
    <>
      {is_quorate === false && (
        <Notice tone="critical">
          <b>{name} has no quorum.</b> Guests cannot be started or changed until most hosts see each other.
        </Notice>
      )}
      {ceph_health !== null && ceph_health !== "ok" && (
        <Notice tone={ceph_health === "critical" ? "critical" : "warning"}>
          <b>Ceph in {name}:</b> {ceph_checks.join("; ") || `its health is ${ceph_health}`}
        </Notice>
      )}
      {problems.length > 0 && (
        <Notice tone="warning">
          <b>Not all of {name} could be read:</b> {problems.join("; ")}. See {readers}
        </Notice>
      )}
    </>
  );
}

function isTroubled({ is_stale, is_quorate, ceph_health, problems }: VirtualCluster): boolean {
  return is_stale || is_quorate === false || (ceph_health ?? "ok") !== "ok" || problems.length > 0;
}

function Summary({ clusters }: Props): ReactNode {
  const total = (measure: Measure): number => sum(clusters.map((each) => measure(each) ?? 0));
  const mean = (percent: Measure, weight: Measure): number | null =>
    total(weight) > 0 ? total((each) => (percent(each) ?? 0) * (weight(each) ?? 0)) / total(weight) : null;
  const [hosts, online] = [total((each) => each.hosts), total((each) => each.hosts_online)];
  const [used, size] = [total((each) => each.storage_used_bytes), total((each) => each.storage_total_bytes)];
  const [cephUsed, cephSize] = [
    total((each) => each.ceph_used_bytes),
    total((each) => each.ceph_total_bytes),
  ];
  return (
    <div className="stats">
      <Stat
        label="Hosts online"
        value={formatCount(online)}
        note={`of ${formatCount(hosts)}`}
        tone={online < hosts ? "critical" : undefined}
      />
      <Stat
        label="Guests running"
        value={formatCount(total((each) => each.guests_running))}
        note={`of ${formatCount(total((each) => each.guests))}`}
      />
      <LoadStat
        label="CPU"
        percent={mean(
          (each) => each.cpu_percent,
          (each) => each.cpus,
        )}
        note={`of ${countOf(
          total((each) => each.cpus),
          "CPU",
        )}`}
      />
      <LoadStat
        label="Memory"
        percent={mean(
          (each) => each.memory_percent,
          (each) => each.memory_total_bytes,
        )}
        note={`of ${bytes(total((each) => each.memory_total_bytes)) ?? ""}`}
      />
      <LoadStat label="Storage" percent={size > 0 ? (100 * used) / size : null} note={bytesOf(used, size)} />
      {cephSize > 0 && (
        <LoadStat
          label="Ceph, raw"
          percent={(100 * cephUsed) / cephSize}
          note={bytesOf(cephUsed, cephSize)}
        />
      )}
    </div>
  );
}

export default function VirtualizationPage(): ReactNode {
  const { partition } = useSession();
  const query = useRead(listVirtualClusters, { partition, limit: MAX_CLUSTERS }, FRESH);
  const all = query.data?.results ?? [];
  const ids = all.map(({ id }) => id);
  const chosen = useUrlState("cluster", ids);
  const scope = { partition, cluster_id: chosen[0] };
  const clusters = all.filter(({ id }) => id === (chosen[0] ?? id));
  const troubled = clusters.filter(isTroubled);
  return (
    <Page
      title="Virtualization"
      description="Your hypervisors, their guests and their storage."
      actions={
        all.length > 1 && (
          <Filter
            label="Cluster"
            unset="All clusters"
            options={ids}
            labelOf={(id) => all[ids.indexOf(id)]?.name ?? id}
            state={chosen}
          />
        )
      }
    >
      <Loaded query={query}>
        {() =>
          all.length === 0 ? (
            <Card>
              <Empty icon={Boxes} title={partition ? `No hypervisors in ${partition}` : "No hypervisors yet"}>
                Add an <Link to="/integrations">integration</Link> of type proxmox, with an API token that can
                only read.
              </Empty>
            </Card>
          ) : (
            <>
              {troubled.slice(0, MAX_TROUBLED).map((cluster) => (
                <Troubles key={cluster.id} cluster={cluster} />
              ))}
              {troubled.length > MAX_TROUBLED && (
                <Notice tone="warning">
                  More need attention:{" "}
                  {troubled
                    .slice(MAX_TROUBLED)
                    .map(({ name }) => name)
                    .join(", ")}
                  .
                </Notice>
              )}
              <Summary clusters={clusters} />
              <ListCard
                expected
                title="Hosts"
                contract={listVirtualHosts}
                filters={scope}
                columns={HOST_COLUMNS}
              />
              <GuestsCard terms={[equals("partition", partition), equals("cluster_id", chosen[0])]} />
              <StorageCards scope={scope} />
            </>
          )
        }
      </Loaded>
    </Page>
  );
}

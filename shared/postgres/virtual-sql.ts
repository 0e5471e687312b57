import type { VirtualKind } from "../contracts/virtual-facts.ts";

// What the API's lists and SRQL both work out from the tables `virtual_*`. Each view is named as its table is.

export const VIRTUAL_TABLES: Readonly<Record<VirtualKind, string>> = {
  host: "virtual_hosts",
  guest: "virtual_guests",
  storage: "virtual_storage",
  network: "virtual_networks",
  disk: "virtual_disks",
  pool: "virtual_pools",
  osd: "virtual_osds",
};

function guestCounts(which: string): string {
  const count = `SELECT count(*) FROM virtual_guests WHERE ${which} AND NOT is_template`;
  return `(${count}) AS guests, (${count} AND status = 'running') AS guests_running`;
}

function ofHosts(measure: string): string {
  return `(SELECT ${measure} FROM virtual_hosts WHERE cluster_id = own.id AND status = 'online')`;
}

function mean(percent: string, weight: string): string {
  return ofHosts(`round((sum(${percent} * ${weight}) / nullif(sum(${weight}), 0))::numeric, 2)::float8`);
}

export const CLUSTER_VIEW = `(
  SELECT own.*, stale_at < now() AS is_stale,
    ARRAY(SELECT integration COLLATE "default" FROM virtual_sources WHERE cluster_id = own.id ORDER BY 1) AS integrations,
    ARRAY(SELECT DISTINCT unnest(problems) FROM virtual_sources WHERE cluster_id = own.id ORDER BY 1) AS problems,
    (SELECT count(*) FROM virtual_hosts WHERE cluster_id = own.id) AS hosts, ${ofHosts("count(*)")} AS hosts_online,
    ${guestCounts("cluster_id = own.id")},
    ${ofHosts("sum(cpus)")} AS cpus, ${mean("cpu_percent", "cpus")} AS cpu_percent,
    ${ofHosts("sum(memory_total_bytes)")} AS memory_total_bytes, ${mean("memory_percent", "memory_total_bytes")} AS memory_percent,
    (SELECT sum(used_bytes) FROM virtual_storage WHERE cluster_id = own.id) AS storage_used_bytes,
    (SELECT sum(total_bytes) FROM virtual_storage WHERE cluster_id = own.id) AS storage_total_bytes
  FROM virtual_clusters AS own
) AS virtual_clusters`;

const HOST_ID = `(SELECT id FROM virtual_hosts WHERE cluster_id = own.cluster_id AND key = own.host COLLATE "C") AS host_id`;
const FURTHER: Readonly<Partial<Record<VirtualKind, string>>> = {
  host: guestCounts("cluster_id = own.cluster_id AND host = own.name"),
  guest: `${HOST_ID}, addresses[1] AS ip`,
};

export function viewOf(kind: VirtualKind): string {
  return `(
    SELECT own.*, whole.name AS cluster, whole.partition, whole.provider, own.stale_at < now() AS is_stale, ${FURTHER[kind] ?? HOST_ID}
    FROM ${VIRTUAL_TABLES[kind]} AS own JOIN virtual_clusters AS whole ON whole.id = own.cluster_id
  ) AS ${VIRTUAL_TABLES[kind]}`;
}

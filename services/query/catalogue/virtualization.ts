import {
  ADDRESS_SOURCES,
  GUEST_STATES,
  HEALTHS,
  HOST_STATES,
  POOL_TYPES,
  STORAGE_STATES,
  type VirtualKind,
} from "../../../shared/contracts/virtual-facts.ts";
import { GUEST_TYPES } from "../../../shared/contracts/virtual-roles.ts";
import { CLUSTER_VIEW, VIRTUAL_TABLES, viewOf } from "../../../shared/postgres/virtual-sql.ts";
import { defineEntity, field, search, type Entity, type EntityDefinition, type Field } from "./entity.ts";

type Fields = EntityDefinition["fields"];
type Particulars = Pick<EntityDefinition, "aliases" | "about" | "examples" | "fields">;

const main = { show: "main" } as const;
const id = field("uuid", "Stays the same for as long as it exists");
const COMMON = {
  permission: "devices:read",
  engine: "postgres",
  time: "read_at",
  identity: [["id::text", "text"]],
  groupsKeepNull: true,
} as const;
const KNOWN: Fields = {
  provider: field("text", "The type of integration that reads it"),
  partition: field("text", "That integration's"),
  is_stale: field("boolean", "Whether three readings, and a minute, have passed without it"),
  read_at: field("time", "Its latest reading", { advances: true }),
  created_at: field("time", "Its first reading"),
};

/** A rule must not go on firing, or stay quiet, on a number that nobody measures any more. */
function load(column: string, about: string, more: Partial<Field> = {}): Record<string, Field> {
  const sql = `CASE WHEN NOT is_stale THEN ${column} END`;
  return { [column]: field("number", `${about}; null once it is stale`, { sql, ...more }) };
}

const GUEST_COUNTS: Fields = {
  guests: field("integer", "Without templates", main),
  guests_running: field("integer", "Of those"),
};
const SPACE: Fields = {
  used_percent: field("number", "How full it is", main),
  used_bytes: field("number", "In use"),
  total_bytes: field("number", "Its size", main),
};
const LOAD: Fields = {
  cpus: field("number", "Its logical CPUs"),
  ...load("cpu_percent", "The load of all of them", main),
  ...load("memory_percent", "Memory in use", main),
  ...load("memory_used_bytes", "The same"),
  memory_total_bytes: field("number", "Its memory"),
  disk_percent: field("number", "How full its root filesystem is; null for a VM"),
  disk_used_bytes: field("number", "The same"),
  disk_total_bytes: field("number", "The size of that, or of a VM's first disk"),
  ...load("uptime_seconds", "Since it started"),
  device_id: field("text", "The device that it is, if any", { sql: "device_uid", aliases: ["device_uid"] }),
};

function defineMember(kind: VirtualKind, { fields, ...particulars }: Particulars): Entity {
  const host = {
    host: field("text", "The name of its host", { aliases: ["node"], ...main }),
    host_id: field("uuid", "That host's id"),
  };
  return defineEntity({
    ...COMMON,
    ...particulars,
    name: VIRTUAL_TABLES[kind],
    from: viewOf(kind),
    order: kind === "host" || kind === "guest" ? "cluster:asc,name:asc" : "cluster:asc,name:asc,host:asc",
    fields: {
      id,
      name: field("text", "Its name", main),
      cluster: field("text", "The name of its cluster", main),
      cluster_id: field("uuid", "That cluster's id"),
      ...(kind !== "host" && host),
      search: search({ name: "name" }),
      ...fields,
      ...KNOWN,
    },
  });
}

const clusters = defineEntity({
  ...COMMON,
  name: "virtual_clusters",
  about: "Clusters of hypervisors, and hosts that stand alone",
  examples: ["in:virtual_clusters is_quorate:false", "in:virtual_clusters ceph_health:(warning,critical)"],
  from: CLUSTER_VIEW,
  order: "name:asc",
  fields: {
    id,
    name: field("text", "That of its host, if it stands alone", main),
    is_standalone: field("boolean", "Whether it is a host in no cluster"),
    is_quorate: field("boolean", "Null if it stands alone", main),
    version: field("text", "Of the node that answered", main),
    hosts: field("integer", "Its hosts", main),
    hosts_online: field("integer", "Of those", main),
    ...GUEST_COUNTS,
    cpus: field("number", "Of the hosts that are online"),
    ...load("cpu_percent", "Their load"),
    memory_total_bytes: field("number", "Their memory"),
    ...load("memory_percent", "Of that, in use"),
    storage_used_bytes: field("number", "Shared storage counts once"),
    storage_total_bytes: field("number", "Likewise"),
    ceph_health: field("text", "Null if it has no Ceph", { values: HEALTHS, ...main }),
    ceph_checks: field("list", "What Ceph says is wrong"),
    ceph_used_bytes: field("number", "With all replicas"),
    ceph_total_bytes: field("number", "Of all OSDs"),
    integrations: field("list", "Those that read it"),
    problems: field("list", "What their latest readings lacked"),
    ...KNOWN,
  },
});

const hosts = defineMember("host", {
  aliases: ["hypervisors"],
  about: "Hypervisors",
  examples: ["in:virtual_hosts status:offline", "in:virtual_hosts memory_percent:>90"],
  fields: {
    status: field("text", "As its cluster sees it", { values: HOST_STATES, ...main }),
    ip: field("ip", "Its address in the cluster", { sql: "ip::inet", ...main }),
    ...LOAD,
    ...load("io_wait_percent", "CPU time spent waiting for disks"),
    ...load("load_average", "Over one minute"),
    ...load("swap_percent", "Swap in use"),
    ...GUEST_COUNTS,
    version: field("text", "Of its hypervisor"),
    kernel: field("text", "Its kernel's release"),
    cpu_model: field("text", "Its processor"),
  },
});

const guests = defineMember("guest", {
  aliases: ["guests"],
  about: "Virtual machines, containers and their templates",
  examples: [
    "in:virtual_guests starts_on_boot:true status:stopped",
    "in:virtual_guests status:running stats:sum(memory_total_bytes) as memory by host",
  ],
  fields: {
    vmid: field("text", "Its number in the cluster, which a later guest may get again", main),
    type: field("text", "What it is", { values: GUEST_TYPES, ...main }),
    status: field("text", "`unknown` while its host is offline", { values: GUEST_STATES, ...main }),
    is_template: field("boolean", "Whether it is only there to be cloned"),
    ip: field("ip", "The first of its addresses", { sql: "ip::inet", ...main }),
    addresses: field("list", "All that are known", { aliases: ["ip_addresses"] }),
    address_source: field("text", "Where those come from", { values: ADDRESS_SOURCES }),
    macs: field("list", "Of its NICs, in lower case with colons"),
    ...LOAD,
    ...load("in_bps", "Bits a second that it receives"),
    ...load("out_bps", "Bits a second that it sends"),
    ...load("read_bytes_per_second", "From its disks"),
    ...load("write_bytes_per_second", "To its disks"),
    pool: field("text", "Its resource pool"),
    tags: field("list", "Those that it has on the hypervisor"),
    ha_state: field("text", "Null unless high availability manages it"),
    lock: field("text", "What holds it, such as `backup` or `migrate`"),
    starts_on_boot: field("boolean", "Whether it starts with its host"),
    has_agent: field("boolean", "Whether a guest agent is configured"),
    os_type: field("text", "`linux`, `windows`, or a container's distribution"),
    uuid: field("text", "What its firmware says that it is"),
    search: search({
      name: "name",
      vmid: "vmid",
      addresses: "array_to_string(addresses, ' ')",
      macs: "array_to_string(macs, ' ')",
      tags: "array_to_string(tags, ' ')",
    }),
  },
});

const storage = defineMember("storage", {
  aliases: ["datastores"],
  about: "Where guests' disks and backups are kept. Shared storage is one row, without a `host`",
  examples: ["in:virtual_storage used_percent:>85"],
  fields: {
    type: field("text", "Such as `lvmthin`, `nfs` or `rbd`", main),
    status: field("text", "`degraded` if only some of its online hosts reach it", {
      values: STORAGE_STATES,
      ...main,
    }),
    ...SPACE,
    is_shared: field("boolean", "Whether its hosts all see the same"),
    hosts: field("list", "Those on which it is enabled"),
    content: field("list", "Such as `images` or `backup`"),
  },
});

const networks = defineMember("network", {
  about: "Hypervisors' interfaces, bonds, bridges and VLANs",
  examples: ["in:virtual_networks type:bridge is_active:false"],
  fields: {
    type: field("text", "Such as `eth`, `bond` or `bridge`", main),
    is_active: field("boolean", "Whether it is up", main),
    addresses: field("list", "With their prefix lengths", main),
    gateway: field("text", "Its default gateway"),
    ports: field("list", "Of a bridge or a bond", main),
    vlan: field("number", "Its VLAN"),
    mtu: field("number", "If one is set"),
    comment: field("text", "As written on the host"),
  },
});

const disks = defineMember("disk", {
  about: "Hypervisors' disks",
  examples: ["in:virtual_disks health:(warning,critical)", "in:virtual_disks wear_percent:>80"],
  fields: {
    health: field("text", "SMART's verdict; `warning` if it passes with an attribute that fails", {
      values: HEALTHS,
      ...main,
    }),
    type: field("text", "Such as `hdd`, `ssd` or `nvme`", main),
    vendor: field("text", "Its maker"),
    model: field("text", "Its model", main),
    serial_number: field("text", "Its serial number"),
    size_bytes: field("number", "Its size", main),
    used_for: field("text", "Such as `ZFS`, `LVM` or `osd.3`"),
    wear_percent: field("number", "How much of an SSD's life is used up", main),
    temperature_celsius: field("number", "From SMART"),
    power_on_hours: field("number", "From SMART"),
    bad_sectors: field("number", "Reallocated and pending sectors, or an NVMe disk's media errors"),
  },
});

const pools = defineMember("pool", {
  about: "ZFS pools, and Ceph's pools and filesystems",
  examples: ["in:virtual_pools type:zfs health:(warning,critical)"],
  fields: {
    type: field("text", "What it is", { values: POOL_TYPES, ...main }),
    health: field("text", "Of a ZFS pool; `warning` if it is degraded or has errors", {
      values: HEALTHS,
      ...main,
    }),
    state: field("text", "In ZFS's own word"),
    ...SPACE,
    fragmentation_percent: field("number", "Of a ZFS pool's free space"),
    errors: field("number", "Of reads, writes and checksums, on all its disks"),
    scan: field("text", "Its latest scrub or resilver"),
    replicas: field("number", "Of a Ceph pool"),
    min_replicas: field("number", "With fewer it takes no writes"),
    placement_groups: field("number", "Of a Ceph pool"),
    members: field("list", "A ZFS pool's disks, or a filesystem's pools"),
  },
});

const osds = defineMember("osd", {
  about: "Ceph's OSDs",
  examples: ["in:virtual_osds status:down"],
  fields: {
    status: field("text", "Whether it runs", { values: ["up", "down"], ...main }),
    is_in: field("boolean", "Whether Ceph places data on it", main),
    device_class: field("text", "Such as `ssd`"),
    version: field("text", "Of Ceph"),
    ...SPACE,
    ...load("latency_ms", "Of its commits"),
  },
});

export const VIRTUAL_ENTITIES: readonly Entity[] = [
  clusters,
  hosts,
  guests,
  storage,
  networks,
  disks,
  pools,
  osds,
];

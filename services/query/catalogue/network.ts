import { FINDINGS } from "../../../shared/contracts/endpoints.ts";
import { FDB_STATUSES } from "../../../shared/contracts/observations.ts";
import { FINDINGS_OF, IS_WATCHED, LAST_SEEN, SWITCH_NAME } from "../../../shared/postgres/endpoint-sql.ts";
import { defineEntity, field, search, type Entity, type EntityDefinition, type Field } from "./entity.ts";
import { interfaceMetrics, interfaces } from "./interfaces.ts";

function nameOf(uid: string): string {
  return `(SELECT coalesce(hostname, key) FROM devices WHERE uid = ${uid})`;
}

function ofGuest(column: string): string {
  return `(SELECT ${column} FROM virtual_guests WHERE macs @> ARRAY[endpoints.mac COLLATE "default"]
    AND cluster_id IN (SELECT id FROM virtual_clusters WHERE partition = endpoints.partition)
    ORDER BY status <> 'running', created_at LIMIT 1)`;
}

type Particulars = Pick<
  EntityDefinition,
  "name" | "aliases" | "about" | "examples" | "order" | "fields" | "where"
>;

/** One of the tables that a full poll reads, row for row. */
function defineTable({ fields, ...particulars }: Particulars): Entity {
  const table = particulars.name;
  return defineEntity({
    permission: "devices:read",
    engine: "postgres",
    from: table,
    time: "timestamp",
    identity: [['"id"', "integer"]],
    ...particulars,
    fields: {
      device_id: field("text", "The device whose table has it", {
        sql: "device_uid",
        aliases: ["uid", "device_uid"],
        indexed: true,
      }),
      device_name: field("text", "Its hostname, or else its address", {
        sql: nameOf("device_uid"),
        show: "main",
      }),
      port: field("text", "The `interface_uid` of its port", {
        sql: `(SELECT interface_uid FROM interfaces WHERE (device_uid, if_index) = (${table}.device_uid, ${table}.if_index))`,
        aliases: ["interface_uid", "if_name"],
        show: "main",
      }),
      if_index: field("integer", "The ifIndex of its port, if the device tells"),
      ...fields,
      partition: field("text", "The device's", { indexed: true }),
      timestamp: field("time", "When the table was last read", {
        sql: "coalesce((SELECT tables_at FROM devices WHERE uid = device_uid), created_at)",
        advances: true,
      }),
      created_at: field("time", "Since when the table has had it"),
    },
  });
}

const mac: Field = field("mac", "In any notation", { show: "main", indexed: true });

export const neighbors = defineTable({
  name: "neighbors",
  aliases: ["neighbours"],
  about: "Each device's latest LLDP and CDP tables",
  examples: [
    "in:neighbors protocol:lldp !has:remote_device_id",
    "in:neighbors stats:count() as neighbors by device_name",
  ],
  order: "device_id:asc,if_index:asc",
  fields: {
    protocol: field("text", "How it announced itself", { values: ["lldp", "cdp"], show: "main" }),
    sys_name: field("text", "The neighbour's name", { show: "main" }),
    port_id: field("text", "The neighbour's port", { show: "main" }),
    port_descr: field("text", "That port's description"),
    chassis_id: field("text", "The neighbour's chassis id"),
    address: field("ip", "Its management address", { sql: "address::inet", aliases: ["ip"], show: "main" }),
    platform: field("text", "Its model, from CDP"),
    sys_descr: field("text", "Its description"),
    capabilities: field("list", "Such as `bridge`, `router` or `phone`"),
    remote_device_id: field("text", "The device that it is, if any", { sql: "remote_uid" }),
  },
});

export const arpEntries = defineTable({
  name: "arp_entries",
  aliases: ["arp"],
  about: "Each device's latest ARP table",
  examples: ["in:arp_entries ip:10.0.0.0/24 sort:ip:asc"],
  order: "device_id:asc,ip:asc",
  where: "ip NOT LIKE '%:%'",
  fields: { ip: field("ip", "The address", { sql: "ip::inet", show: "main" }), mac },
});

export const fdbEntries = defineTable({
  name: "fdb_entries",
  aliases: ["fdb"],
  about: "Each device's latest bridge table",
  examples: [
    "in:fdb_entries mac:0000.5e00.5301",
    "in:fdb_entries is_uplink:false stats:count() as macs by device_name",
  ],
  order: "device_id:asc,mac:asc",
  fields: {
    mac,
    vlan: field("integer", "Its VLAN, if the device tells", { show: "main" }),
    fdb_id: field("integer", "Q-BRIDGE's filtering database"),
    bridge_port: field("integer", "The bridge's own number for the port"),
    status: field("text", "How it got there", { values: FDB_STATUSES }),
    is_uplink: field("boolean", "Whether its port leads to another switch", {
      sql: "EXISTS (SELECT FROM uplinks WHERE (device_uid, if_index) = (fdb_entries.device_uid, fdb_entries.if_index))",
    }),
  },
});

export const links = defineEntity({
  name: "links",
  aliases: ["topology"],
  about: "Cables between devices. One that both ends name has a row for each",
  examples: ["in:links device_name:core%", "in:links has:lost_at"],
  permission: "devices:read",
  engine: "postgres",
  from: "links",
  time: "created_at",
  order: "device_id:asc,port:asc",
  identity: ["device_uid", "port", "remote_uid", "remote_port"].map((column) => [`"${column}"`, "text"]),
  fields: {
    device_id: field("text", "The device that names the other", {
      sql: '"device_uid"',
      aliases: ["uid", "device_uid"],
      indexed: true,
    }),
    device_name: field("text", "Its hostname, or else its address", {
      sql: nameOf("device_uid"),
      show: "main",
    }),
    port: field("text", "Its port", { show: "main", indexed: true }),
    remote_device_id: field("text", "The other device", { sql: '"remote_uid"', indexed: true }),
    remote_name: field("text", "Its hostname, or else its address", {
      sql: nameOf("remote_uid"),
      show: "main",
    }),
    remote_port: field("text", "Its port", { show: "main", indexed: true }),
    protocols: field("list", "`lldp`, `cdp` or both", { show: "main" }),
    partition: field("text", "That of both", {
      sql: "(SELECT partition FROM devices WHERE uid = device_uid)",
    }),
    created_at: field("time", "When it was first seen"),
    lost_at: field("time", "Since when the other has not announced itself"),
  },
});

export const endpoints = defineEntity({
  name: "endpoints",
  aliases: ["endpoint"],
  about: "Every MAC that has been seen, with its address and the port that it is on",
  examples: [
    "in:endpoints mac:0000.5e00.5301",
    "in:endpoints findings:address_conflict",
    "in:endpoints stats:count() as endpoints by vendor",
  ],
  permission: "devices:read",
  engine: "postgres",
  from: "endpoints",
  time: "last_seen_time",
  order: "mac:asc",
  identity: [['"id"', "integer"]],
  groupsKeepNull: true,
  fields: {
    mac,
    ip: field("ip", "Its latest address", { sql: "ip::inet", show: "main" }),
    ips: field("list", "All addresses that it has now", { aliases: ["ip_addresses"] }),
    hostname: field("text", "From its device, its LLDP or a sweep", { show: "main" }),
    vendor: field("text", "Who registered its MAC", {
      aliases: ["vendor_name"],
      nullGroup: "Unknown",
      show: "main",
    }),
    type: field("text", "Its class", { nullGroup: "Unknown" }),
    switch: field("text", "The hostname or address of the switch that it is on, or last was", {
      sql: SWITCH_NAME,
      aliases: ["switch_name"],
      show: "main",
    }),
    switch_id: field("text", "That switch's uid", { sql: "switch_uid", aliases: ["switch_uid"] }),
    port: field("text", "The port there", { aliases: ["if_name", "interface_uid"], show: "main" }),
    if_index: field("integer", "That port's ifIndex"),
    vlan: field("integer", "Its VLAN", { show: "main" }),
    device_id: field("text", "The device that it is, if any", { sql: "device_uid", aliases: ["device_uid"] }),
    guest: field("text", "The name of the VM or container that has this MAC", { sql: ofGuest("name") }),
    guest_id: field("text", "That guest's id", { sql: ofGuest("id::text") }),
    partition: field("text", "Where it was seen", { indexed: true }),
    is_present: field("boolean", "Whether the latest table of any device has it"),
    watched: field("boolean", "Whether it is on the watchlist", { sql: IS_WATCHED }),
    findings: field("list", `Any of ${FINDINGS.map((each) => `\`${each}\``).join(", ")}`, {
      sql: FINDINGS_OF,
      aliases: ["finding"],
    }),
    first_seen_time: field("time", "When it appeared", { aliases: ["first_seen"] }),
    last_seen_time: field("time", "When a table last had it", {
      sql: LAST_SEEN,
      aliases: ["last_seen"],
      advances: true,
      show: "main",
    }),
    search: search({ mac: "mac", ip: "ip", hostname: "hostname", vendor: "vendor" }),
  },
});

const ofEndpoint = (column: string): string => `(SELECT ${column} FROM endpoints WHERE id = endpoint_id)`;

export const endpointHistory = defineEntity({
  name: "endpoint_history",
  about: "Each change of an endpoint, with what it was afterwards",
  examples: [
    "in:endpoint_history change:(moved_port,moved_switch) time:last_7d",
    "in:endpoint_history ip:10.0.0.7",
  ],
  permission: "devices:read",
  engine: "postgres",
  from: "endpoint_history",
  time: "time",
  order: "time:desc",
  identity: [['"id"', "integer"]],
  history: {},
  fields: {
    time: field("time", "When it was seen", { aliases: ["timestamp"], show: "main", indexed: true }),
    mac: field("mac", "The endpoint", { sql: ofEndpoint("mac"), show: "main" }),
    change: field("text", "Such as `appeared` or `moved_port`", { show: "main" }),
    message: field("text", "The change in words", { show: "main" }),
    ip: field("ip", "Its address", { sql: "ip::inet" }),
    hostname: field("text", "Its name"),
    switch: field("text", "Its switch"),
    switch_id: field("text", "That switch's uid", { sql: "switch_uid" }),
    port: field("text", "Its port"),
    vlan: field("integer", "Its VLAN"),
    partition: field("text", "Where it was seen", { sql: ofEndpoint("partition") }),
  },
});

export const deviceMerges = defineEntity({
  name: "device_merges",
  aliases: ["merges"],
  about: "Devices that turned out to be one, and why",
  examples: ["in:device_merges !has:undone_at time:last_7d"],
  permission: "devices:read",
  engine: "postgres",
  from: "device_merges",
  time: "merged_at",
  order: "merged_at:desc",
  identity: [['"id"', "uuid"]],
  fields: {
    id: field("uuid", "What undoing it takes"),
    device_id: field("text", "The device that was kept", { sql: "kept_uid", aliases: ["kept_uid"] }),
    device_name: field("text", "Its hostname, or else its address", {
      sql: nameOf("kept_uid"),
      show: "main",
    }),
    merged_uid: field("text", "The one that was merged into it"),
    merged_key: field("text", "Its address", {
      sql: "(SELECT key FROM devices WHERE uid = merged_uid)",
      show: "main",
    }),
    reason: field("text", "Why they are one", { show: "main" }),
    merged_at: field("time", "When", { show: "main", indexed: true }),
    merged_by: field("text", "Who said so; null if Rookery found it"),
    undone_at: field("time", "When it was undone"),
    undone_by: field("text", "By whom"),
  },
});

export const NETWORK_ENTITIES = [
  interfaces,
  interfaceMetrics,
  neighbors,
  arpEntries,
  fdbEntries,
  links,
  endpoints,
  endpointHistory,
  deviceMerges,
];

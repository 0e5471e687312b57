import { z } from "zod";
import { action, type Action } from "./action.ts";
import { macAddress } from "./devices.ts";
import { id, object, slug, text, timestamp } from "./fields.ts";
import { pageInput, pageOf, searchInput } from "./paging.ts";
import {
  clusterFacts,
  diskFacts,
  GUEST_STATES,
  guestFacts,
  hostFacts,
  networkFacts,
  osdFacts,
  poolFacts,
  storageFacts,
} from "./virtual-facts.ts";
import { GUEST_TYPES } from "./virtual-roles.ts";

const known = {
  id: z.string(),
  provider: z.string(),
  partition: z.string(),
  read_at: timestamp,
  is_stale: z.boolean().describe("Whether three readings, and a minute, have passed without it"),
  created_at: timestamp,
};
const member = { ...known, cluster_id: z.string(), cluster: z.string() };
const part = { ...member, host_id: z.string().nullable() };
const device_uid = z.string().nullable().describe("Null while it has no address of its own");

export const virtualCluster = clusterFacts.extend({
  ...known,
  integrations: z.array(z.string()).describe("Those that read it"),
  problems: z.array(z.string()).describe("What their latest readings lacked"),
  hosts: z.number(),
  hosts_online: z.number(),
  guests: z.number().describe("Without templates"),
  guests_running: z.number(),
  cpus: z.number().nullable().describe("These four are of the hosts that are online"),
  cpu_percent: z.number().nullable(),
  memory_total_bytes: z.number().nullable(),
  memory_percent: z.number().nullable(),
  storage_used_bytes: z.number().nullable().describe("Shared storage counts once"),
  storage_total_bytes: z.number().nullable(),
});
export const virtualHost = hostFacts.extend({
  ...member,
  device_uid,
  guests: z.number(),
  guests_running: z.number(),
});
export const virtualGuest = guestFacts.extend({ ...part, device_uid, ip: z.string().nullable() });
export const virtualStorage = storageFacts.extend(part);
export const virtualNetwork = networkFacts.extend(part);
export const virtualDisk = diskFacts.extend(part);
export const virtualPool = poolFacts.extend(part);
export const virtualOsd = osdFacts.extend(part);

export type VirtualCluster = z.output<typeof virtualCluster>;
export type VirtualHost = z.output<typeof virtualHost>;
export type VirtualGuest = z.output<typeof virtualGuest>;

const BASE = "/api/virtualization";
const common = { ...pageInput, ...searchInput, partition: slug.optional() };
const ofCluster = { ...common, cluster_id: id.optional() };
const ofHost = { ...ofCluster, host_id: id.optional() };
const ofDevice = { device_uid: text(64).optional() };

function list<Shape extends z.core.$ZodLooseShape, Row extends z.ZodType>(
  plural: string,
  summary: string,
  filters: Shape,
  row: Row,
): Action<ReturnType<typeof object<Shape>>, ReturnType<typeof pageOf<Row>>> {
  return action({
    name: `integrations.listVirtual${plural}`,
    summary,
    access: "devices:read",
    route: { method: "GET", path: `${BASE}/${plural.toLowerCase()}` },
    input: object(filters),
    output: pageOf(row),
  });
}

export const listVirtualClusters = list(
  "Clusters",
  "Clusters of hypervisors, and hosts that stand alone",
  common,
  virtualCluster,
);
export const listVirtualHosts = list("Hosts", "Hypervisors", { ...ofCluster, ...ofDevice }, virtualHost);
export const listVirtualGuests = list(
  "Guests",
  "Virtual machines, containers and their templates",
  {
    ...ofHost,
    ...ofDevice,
    mac: macAddress.optional(),
    type: z.enum(GUEST_TYPES).optional(),
    status: z.enum(GUEST_STATES).optional(),
  },
  virtualGuest,
);
export const listVirtualStorage = list(
  "Storage",
  "Where guests' disks and backups are kept; a host's includes what it shares",
  ofHost,
  virtualStorage,
);
export const listVirtualNetworks = list(
  "Networks",
  "Hypervisors' interfaces, bonds, bridges and VLANs",
  ofHost,
  virtualNetwork,
);
export const listVirtualDisks = list("Disks", "Hypervisors' disks, with SMART", ofHost, virtualDisk);
export const listVirtualPools = list(
  "Pools",
  "ZFS pools, and Ceph's pools and filesystems",
  ofHost,
  virtualPool,
);
export const listVirtualOsds = list("Osds", "Ceph's OSDs", ofHost, virtualOsd);

export const getVirtualHost = action({
  name: "integrations.getVirtualHost",
  summary: "A hypervisor",
  access: "devices:read",
  route: { method: "GET", path: `${BASE}/hosts/{id}` },
  input: object({ id }),
  output: virtualHost,
});

export const getVirtualGuest = action({
  name: "integrations.getVirtualGuest",
  summary: "A virtual machine or container",
  access: "devices:read",
  route: { method: "GET", path: `${BASE}/guests/{id}` },
  input: object({ id }),
  output: virtualGuest,
});

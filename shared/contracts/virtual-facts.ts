import { z } from "zod";
import { GUEST_TYPES } from "./virtual-roles.ts";

// What a hypervisor tells, in no provider's own words. These are the columns of the tables `virtual_*`.

export const HOST_STATES = ["online", "offline", "unknown"] as const;
export const GUEST_STATES = ["running", "paused", "stopped", "failed", "unknown"] as const;
export const STORAGE_STATES = ["available", "degraded", "unavailable", "unknown"] as const;
export const HEALTHS = ["ok", "warning", "critical", "unknown"] as const;
export const ADDRESS_SOURCES = ["agent", "container", "config", "arp"] as const;
export const POOL_TYPES = ["zfs", "ceph", "cephfs"] as const;

export type Health = (typeof HEALTHS)[number];

const word = z.string().nullable().default(null);
const words = z.array(z.string()).default([]);
const amount = z.number().nullable().default(null);
const whether = z.boolean().nullable().default(null);
const health = z.enum(HEALTHS).default("unknown");
const space = { used_bytes: amount, total_bytes: amount, used_percent: amount };
const load = {
  cpus: amount,
  cpu_percent: amount.describe("Of all its CPUs"),
  memory_used_bytes: amount,
  memory_total_bytes: amount,
  memory_percent: amount,
  disk_used_bytes: amount,
  disk_total_bytes: amount,
  disk_percent: amount.describe("Of its root filesystem"),
  uptime_seconds: amount,
};

export const clusterFacts = z.object({
  name: z.string().describe("That of its host, if it is only one"),
  is_standalone: z.boolean().default(false),
  is_quorate: whether,
  version: word,
  ceph_health: z.enum(HEALTHS).nullable().default(null).describe("Null if it has no Ceph"),
  ceph_checks: words.describe("What Ceph says is wrong"),
  ceph_used_bytes: amount,
  ceph_total_bytes: amount,
});

export const hostFacts = z.object({
  name: z.string(),
  status: z.enum(HOST_STATES).default("unknown"),
  ip: word,
  version: word,
  kernel: word,
  cpu_model: word,
  ...load,
  io_wait_percent: amount,
  load_average: amount.describe("Over one minute"),
  swap_percent: amount,
});

export const guestNic = z.object({
  name: z.string(),
  mac: word,
  network: word.describe("The bridge that it is on"),
  vlan: amount,
  model: word,
  addresses: words.describe("Those that its configuration sets"),
});
export type GuestNic = z.output<typeof guestNic>;

export const guestVolume = z.object({ name: z.string(), storage: word, size_bytes: amount });

export const guestFacts = z.object({
  name: word,
  vmid: z.string().describe("Its number in the cluster, which a later guest may get again"),
  type: z.enum(GUEST_TYPES),
  host: z.string(),
  status: z.enum(GUEST_STATES).default("unknown"),
  is_template: z.boolean().default(false),
  pool: word,
  tags: words,
  ha_state: word,
  lock: word.describe("What holds it, such as `backup` or `migrate`"),
  uuid: word.describe("What its firmware says that it is"),
  os_type: word,
  starts_on_boot: whether,
  has_agent: whether.describe("Whether a guest agent is configured"),
  nics: z.array(guestNic).default([]),
  macs: words,
  volumes: z.array(guestVolume).default([]),
  addresses: words.describe("The first is its device's. They stay while nothing tells newer ones"),
  address_source: z.enum(ADDRESS_SOURCES).nullable().default(null),
  ...load,
  in_bps: amount,
  out_bps: amount,
  read_bytes_per_second: amount,
  write_bytes_per_second: amount,
});

export const storageFacts = z.object({
  name: z.string(),
  host: word.describe("Null if it is shared"),
  type: word,
  is_shared: z.boolean(),
  status: z.enum(STORAGE_STATES).default("unknown"),
  content: words,
  hosts: words.describe("Those on which it is enabled"),
  ...space,
});

export const networkFacts = z.object({
  name: z.string(),
  host: z.string(),
  type: word,
  is_active: whether,
  addresses: words.describe("With their prefix lengths"),
  gateway: word,
  ports: words.describe("Of a bridge or a bond"),
  vlan: amount,
  mtu: amount,
  comment: word,
});

export const smartAttribute = z.object({
  name: z.string(),
  raw: z.string(),
  value: amount,
  threshold: amount,
  is_failing: z.boolean().default(false),
});

export const diskFacts = z.object({
  name: z.string().describe("Such as /dev/sda"),
  host: z.string(),
  type: word,
  vendor: word,
  model: word,
  serial_number: word,
  size_bytes: amount,
  used_for: word,
  health,
  wear_percent: amount.describe("How much of an SSD's life is used up"),
  temperature_celsius: amount,
  power_on_hours: amount,
  bad_sectors: amount.describe("Reallocated and pending sectors, or an NVMe disk's media errors"),
  smart: z.array(smartAttribute).default([]),
});

export const poolFacts = z.object({
  name: z.string(),
  host: word.describe("Null for Ceph's"),
  type: z.enum(POOL_TYPES),
  health: z.enum(HEALTHS).nullable().default(null).describe("Null for Ceph's, whose health is the cluster's"),
  state: word.describe("In ZFS's own word"),
  ...space,
  fragmentation_percent: amount,
  errors: amount.describe("Of reads, writes and checksums, on all its disks"),
  scan: word.describe("Its latest scrub or resilver"),
  replicas: amount,
  min_replicas: amount,
  placement_groups: amount,
  members: words.describe("A ZFS pool's disks, or a filesystem's pools"),
});

export const osdFacts = z.object({
  name: z.string(),
  host: word,
  status: z.enum(["up", "down"]),
  is_in: whether,
  device_class: word,
  version: word,
  ...space,
  latency_ms: amount,
});

/** What `virtual_metrics` keeps of each reading, where its subject has it. */
export const VIRTUAL_METRICS = [
  "cpu_percent",
  "memory_percent",
  "memory_used_bytes",
  "disk_percent",
  "io_wait_percent",
  "load_average",
  "swap_percent",
  "in_bps",
  "out_bps",
  "read_bytes_per_second",
  "write_bytes_per_second",
  "used_percent",
  "used_bytes",
  "latency_ms",
  "wear_percent",
  "temperature_celsius",
  "bad_sectors",
] as const;
export type VirtualMetric = (typeof VIRTUAL_METRICS)[number];

export const VIRTUAL_KINDS = ["host", "guest", "storage", "network", "disk", "pool", "osd"] as const;
export type VirtualKind = (typeof VIRTUAL_KINDS)[number];

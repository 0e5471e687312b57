import { z } from "zod";
import { normalAddress } from "./addresses.ts";
import { text } from "./fields.ts";
import { snmpError } from "./snmp.ts";

// What agents learn of devices. A value that a device does not give is left out.

const label = text(255).min(1).optional();
const index = z.int().min(0).max(0x7fff_ffff);
const small = index.optional();
const vlan = z.int().min(0).max(4095).optional();
const mac = z.string().regex(/^[\da-f]{2}(?::[\da-f]{2}){5}$/);
const address = z.string().refine((value) => normalAddress(value) === value);

export const MAX_INTERFACES = 10_000;
export const MAX_TABLE_ROWS = 100_000;
export const MAX_IDENTIFIERS = 256;

/** Who a device says that it is. A sweep and a full poll read it alike. */
export const snmpIdentity = z.object({
  sys_name: label,
  sys_descr: text(1024).min(1).optional(),
  sys_object_id: label,
  sys_location: label,
  sys_contact: label,
  sys_services: small,
  /** The profile that matched, and what that makes of the device. */
  profile: label,
  vendor: label,
  os_name: label,
  os_version: label,
  model: label,
  type: text(64).min(1).optional(),
  /** Of its chassis, or of each in a stack. Never of a module, which can move to another device. */
  serial_numbers: z.array(text(255).min(1)).max(MAX_IDENTIFIERS),
  /** LLDP's, spelled as a neighbour's `chassis_id` is. */
  chassis_id: label,
  bridge_mac: mac.optional(),
  /** Its interfaces' distinct MACs, the lowest first. */
  macs: z.array(mac).max(MAX_IDENTIFIERS),
  addresses: z.array(address).max(MAX_INTERFACES),
});
export type SnmpIdentity = z.output<typeof snmpIdentity>;

/** Stays the same when ifIndexes change: ifName, or else ifDescr. `#IFINDEX` follows one that is empty or shared. */
const interfaceUid = text(300).min(1);

export const observedInterface = z.object({
  if_index: index,
  interface_uid: interfaceUid,
  if_name: label,
  if_descr: label,
  if_alias: label,
  if_type: small,
  mtu: small,
  mac: mac.optional(),
  duplex: z.enum(["half", "full"]).optional(),
  /** The ifIndex of the aggregate that it is a member of. */
  lag_index: small,
  ip_addresses: z.array(address).max(MAX_INTERFACES).optional(),
});
export type ObservedInterface = z.output<typeof observedInterface>;

export const NEIGHBOR_CAPABILITIES = [
  "bridge",
  "router",
  "phone",
  "access_point",
  "station",
  "other",
] as const;

export const observedNeighbor = z.object({
  protocol: z.enum(["lldp", "cdp"]),
  /** The local port, if it can be told. */
  if_index: small,
  /** A MAC or an address in its usual spelling, or else text. For CDP, the device id. */
  chassis_id: label,
  port_id: label,
  port_descr: label,
  sys_name: label,
  sys_descr: text(1024).min(1).optional(),
  platform: label,
  address: address.optional(),
  capabilities: z.array(z.enum(NEIGHBOR_CAPABILITIES)).max(NEIGHBOR_CAPABILITIES.length),
});
export type ObservedNeighbor = z.output<typeof observedNeighbor>;

/** IPv4 only. An entry that is invalid, or has no MAC, is left out. */
export const observedArpEntry = z.object({ if_index: index, ip: address, mac });
export type ObservedArpEntry = z.output<typeof observedArpEntry>;

export const FDB_STATUSES = ["other", "invalid", "learned", "self", "mgmt"] as const;

export const observedFdbEntry = z.object({
  mac,
  /** Q-BRIDGE's filtering database. `vlan` is set only where the device tells which VLAN that is. */
  fdb_id: z.int().min(0).max(0xffff_ffff).optional(),
  vlan,
  bridge_port: index,
  if_index: small,
  status: z.enum(FDB_STATUSES).optional(),
});
export type ObservedFdbEntry = z.output<typeof observedFdbEntry>;

export const pollProblem = z.object({ table: text(64), code: snmpError, message: text(512) });
export type PollProblem = z.output<typeof pollProblem>;

/** The attachment `tables` of a full poll. A table that could not be read is left out, so its last rows stay. */
export const observedTables = z.object({
  identity: snmpIdentity,
  interfaces: z.array(observedInterface).max(MAX_INTERFACES).optional(),
  neighbors: z.array(observedNeighbor).max(MAX_INTERFACES).optional(),
  /** IPv6 neighbours, which are no ARP entries but give endpoints their addresses. */
  nd_entries: z.array(observedArpEntry).max(MAX_TABLE_ROWS).optional(),
  arp_entries: z.array(observedArpEntry).max(MAX_TABLE_ROWS).optional(),
  fdb_entries: z.array(observedFdbEntry).max(MAX_TABLE_ROWS).optional(),
  problems: z.array(pollProblem).max(100),
});
export type ObservedTables = z.output<typeof observedTables>;

export const COUNTERS = [
  "in_octets",
  "out_octets",
  "in_unicast",
  "out_unicast",
  "in_multicast",
  "out_multicast",
  "in_broadcast",
  "out_broadcast",
  "in_errors",
  "out_errors",
  "in_discards",
  "out_discards",
] as const;
export type CounterName = (typeof COUNTERS)[number];

/** As a number up to 2^53, and as digits above. */
export type Reading = number | string;

function isReading(value: unknown): boolean {
  if (typeof value === "string") return /^\d{16,20}$/.test(value) && BigInt(value) < 2n ** 64n;
  return value === null || (Number.isSafeInteger(value) && (value as number) >= 0);
}

// One call for all of a row's readings, which is several times faster than a schema for each.
const readings = z.custom<(Reading | null)[]>(
  (value) => Array.isArray(value) && value.length === COUNTERS.length && value.every(isReading),
);
const ticks = z.int().min(0).max(0xffff_ffff).optional();
const percent = z.number().min(0).max(100).optional();
const ifStatus = z.int().min(1).max(7).optional();

export const interfaceSample = z.object({
  if_index: index,
  interface_uid: interfaceUid,
  admin_status: ifStatus,
  oper_status: ifStatus,
  speed_bps: z.int().positive().optional(),
  /** ifCounterDiscontinuityTime. */
  discontinuity: ticks,
  /** In the order of COUNTERS. Bit N of `wide` is set if the Nth is a Counter64. */
  readings,
  wide: index,
});
export type InterfaceSample = z.output<typeof interfaceSample>;

/** The attachment `counters` of every poll. They are raw, since the next poll goes to another agent. */
export const observedCounters = z.object({
  /** sysUpTime, read just before the interfaces, and the core's time at that moment. */
  uptime_ticks: ticks,
  sampled_at: z.int().min(0).max(Date.UTC(2100, 0)),
  cpu_percent: percent,
  memory_percent: percent,
  interfaces: z.array(interfaceSample).max(MAX_INTERFACES),
});
export type ObservedCounters = z.output<typeof observedCounters>;

/** What a sweep tells the inventory of a host that answered. */
export const sighting = z.object({
  ip: address,
  /** From the agent's own ARP cache, so only of hosts on its network. */
  mac: mac.optional(),
  hostname: label,
  /** Its class. */
  type: text(64).min(1).optional(),
  vendor: label,
  /** One of its ports says that it is Proxmox VE. */
  is_proxmox: z.boolean().optional(),
  snmp: z.object({ credential: z.string(), port: z.int(), identity: snmpIdentity }).optional(),
});
export type Sighting = z.output<typeof sighting>;

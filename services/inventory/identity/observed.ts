import { isDeepStrictEqual } from "node:util";
import type { DeviceSpec, Polling } from "../../../shared/contracts/devices.ts";
import type { Sighting } from "../../../shared/contracts/observations.ts";
import { isSharedMac } from "../../../shared/macs.ts";
import { overlay, withSource, type DeviceRow } from "../device-rows.ts";
import { marksOf, type Marks } from "./marks.ts";

/** A host as a sweep or a poll saw it. Only a sweep says how it is to be polled. */
export type Seen = Omit<Sighting, "snmp"> &
  Readonly<{ source?: "sweep"; system?: DeviceRow["system"] | undefined; polling?: Polling | undefined }>;

const PROXMOX = { type: "Hypervisor", vendor_name: "Proxmox", metadata: { proxmox_candidate: "true" } };

export function marksOfSeen({ mac, system }: Seen): Marks {
  // The MAC that answers ARP may be a router's in between, and SNMP has said which are the device's own.
  return marksOf(system ? null : { mac }, system);
}

function fieldsOf({ mac, hostname, type, vendor, system, polling }: Seen): Partial<DeviceSpec> {
  const ownMac = system
    ? [system.bridge_mac, ...system.macs].find((each) => each && !isSharedMac(each))
    : mac;
  const [serial_number] = system?.serial_numbers ?? [];
  return {
    hostname: system?.sys_name ?? hostname,
    mac: ownMac,
    type: system?.type ?? type,
    vendor_name: system?.vendor ?? vendor,
    model: system?.model,
    os: system?.os_name === undefined ? undefined : { name: system.os_name, version: system.os_version },
    hw_info: serial_number === undefined ? undefined : { serial_number },
    snmp: polling,
  };
}

/** The device with what was seen of it. What one look lacks is kept from those before. */
export function withSeen(device: DeviceRow, seen: Seen): DeviceRow {
  const sources = [seen.source, seen.system ? "snmp" : undefined].filter((source) => source !== undefined);
  const discovery_sources = withSource(device, ...sources);
  // SNMP sees no more of a hypervisor than that it runs Linux.
  const isProxmox = seen.is_proxmox === true || isDeepStrictEqual(device.observed.metadata, PROXMOX.metadata);
  const product = isProxmox ? PROXMOX : null;
  // A sweep that SNMP did not answer knows less than the polls do.
  if (device.system && !seen.system)
    return { ...device, observed: overlay(device.observed, product), discovery_sources };
  const observed = JSON.parse(
    JSON.stringify(overlay(device.observed, fieldsOf(seen), product)),
  ) as DeviceRow["observed"];
  return { ...device, observed, discovery_sources, system: seen.system ?? null };
}

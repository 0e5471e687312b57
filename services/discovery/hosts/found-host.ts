import { hash } from "node:crypto";
import type { RangeSpec } from "../../../shared/contracts/discovery.ts";
import type { SnmpIdentity } from "../../../shared/contracts/observations.ts";
import type { HostFacts, OpenPort } from "../../../shared/contracts/sweep.ts";
import { vendorOfMac } from "../../../shared/mac-vendors.ts";
import { classify, proxmoxSign } from "./classify.ts";

type Texts =
  "hostname" | "mac" | "mac_vendor" | "vendor" | "type" | "type_reason" | "credential" | "identity";

/** As the columns of `discovered_hosts` have it. */
export type Fingerprint = Readonly<
  Partial<
    Record<Texts, string | undefined> & { system: SnmpIdentity | undefined; ports: OpenPort[] | undefined }
  >
>;
export type FoundHost = Fingerprint & Readonly<{ index: number; ip: string; ping: string; snmp: string }>;

/**
 * Equal for two addresses only if all that they say of themselves is, since single identifiers are often shared or
 * junk. It groups the waiting list; which devices are one is for the inventory to say.
 */
function identityOf(partition: string, system: SnmpIdentity): string | undefined {
  const { serial_numbers, chassis_id, bridge_mac, macs, addresses, sys_name, sys_object_id } = system;
  if (serial_numbers.length + macs.length === 0 && (chassis_id ?? bridge_mac) === undefined) return undefined;
  const said = [serial_numbers, chassis_id, bridge_mac, macs, addresses.toSorted(), sys_name, sys_object_id];
  return hash("sha256", JSON.stringify([partition, ...said]), "base64url");
}

export function describeHost({ mac, hostname, ports, snmp }: HostFacts, spec: RangeSpec): Fingerprint {
  const system = snmp?.identity;
  const mac_vendor = mac === undefined ? undefined : vendorOfMac(mac);
  const found = classify({ system, ports: ports ?? [], mac, macVendor: mac_vendor });
  return {
    hostname: system?.sys_name ?? hostname,
    mac,
    mac_vendor,
    vendor: proxmoxSign(ports ?? []) ? "Proxmox" : (system?.vendor ?? mac_vendor),
    type: found?.type,
    type_reason: found?.reason,
    credential: snmp && spec.credentials[snmp.secret],
    identity: system && identityOf(spec.partition, system),
    system,
    ports,
  };
}

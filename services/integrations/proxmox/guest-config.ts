import ipaddr from "ipaddr.js";
import { z } from "zod";
import { normalAddress, normalMac } from "../../../shared/contracts/addresses.ts";
import type { GuestNic } from "../../../shared/contracts/virtual-facts.ts";
import type { Found } from "../virtualization/picture.ts";
import { lenient, line, lineOf, name, truthOf } from "./answers.ts";

const MAX_ADDRESSES = 32;
const MAX_DEVICES = 64;
const VOLUME = /^(rootfs|(ide|sata|scsi|virtio|efidisk|tpmstate|mp)\d+)$/;
const NO_ADDRESSES = ["unspecified", "loopback", "linkLocal", "multicast", "broadcast"];
/** What Docker, Podman, Kubernetes, libvirt, LXC and Hyper-V make inside a guest. Every such guest has the same addresses there. */
const INNER =
  /^(lo$|lo:|loopback|docker|br-[\da-f]{12}$|veth|cni|podman|flannel|cali|cilium|lxc|lxdbr|incusbr|virbr|kube-|nodelocaldns|weave|tunl|vxlan\.calico|hassio)/i;

/** The parts of a value such as `local:vm-1-disk-0,size=8G`. One without a name is under "". */
function partsOf(value: unknown): Map<string, string> {
  const parts = lineOf(value, 4096)?.split(",") ?? [];
  return new Map(
    parts.map((part) => {
      const at = part.indexOf("=");
      return [part.slice(0, Math.max(at, 0)), part.slice(at + 1)];
    }),
  );
}

/** Without their prefix lengths and zones, and without `dhcp` and the like. */
export function usable(texts: readonly (string | undefined)[]): string[] {
  const all = texts.flatMap((text) => normalAddress(text?.replace(/[/%].*/, "") ?? "") ?? []);
  return [...new Set(all)]
    .filter((ip) => !NO_ADDRESSES.includes(ipaddr.parse(ip).range()))
    .slice(0, MAX_ADDRESSES);
}

/** A VM's is a code for its kernel, such as `l26` or `win11`. A container's is its distribution. */
function systemOf(code: string | undefined): string | null {
  if (code === undefined) return null;
  if (/^l2[46]$/.test(code)) return "linux";
  return /^w(in|xp|2k|vista)/.test(code) ? "windows" : code;
}

function bytesOf(size: string | undefined): number | null {
  const [, amount, unit = ""] = /^(\d{1,15}(?:\.\d+)?)([KMGT]?)$/.exec(size ?? "") ?? [];
  return amount === undefined
    ? null
    : Math.round(Number(amount) * 1024 ** ["", "K", "M", "G", "T"].indexOf(unit));
}

/** A VM's is `virtio=MAC,bridge=…` with its address in cloud-init's `ipconfigN`; a container's has it all. */
function nicOf(key: string, config: Readonly<Record<string, unknown>>): GuestNic {
  const parts = partsOf(config[key]);
  const [holder, mac] =
    [...parts].find(([part, value]) => part !== "bridge" && value.includes(":") && normalMac(value)) ?? [];
  const settings = parts.has("name") ? parts : partsOf(config[key.replace("net", "ipconfig")]);
  const vlan = Number(parts.get("tag"));
  return {
    name: parts.get("name") ?? key,
    mac: normalMac(mac ?? "") ?? null,
    network: parts.get("bridge") ?? null,
    vlan: Number.isInteger(vlan) && vlan > 0 ? vlan : null,
    model:
      (holder === "hwaddr" || holder === "macaddr" ? (parts.get("type") ?? parts.get("model")) : holder) ??
      null,
    addresses: usable([settings.get("ip"), settings.get("ip6")]),
  };
}

/** Only these are taken from it. It also holds notes and cloud-init's keys. */
export const guestConfig = z.record(z.string(), z.unknown()).transform((config) => {
  const keys = Object.keys(config).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const nics = keys
    .filter((key) => /^net\d+$/.test(key))
    .slice(0, MAX_DEVICES)
    .map((key) => nicOf(key, config));
  const volumes = keys
    .filter((key) => VOLUME.test(key))
    .slice(0, MAX_DEVICES)
    .flatMap((key) => {
      const parts = partsOf(config[key]);
      const volume = parts.get("") ?? parts.get("file") ?? parts.get("volume") ?? "";
      const storage = /^([\w.-]+):/.exec(volume)?.[1] ?? null;
      return parts.get("media") === "cdrom"
        ? []
        : { name: key, storage, size_bytes: bytesOf(parts.get("size")) };
    });
  const agent = partsOf(config.agent);
  return {
    name: lineOf(config.name ?? config.hostname),
    is_template: truthOf(config.template) ?? false,
    uuid: partsOf(config.smbios1).get("uuid")?.toLowerCase() ?? null,
    os_type: systemOf(lineOf(config.ostype)),
    starts_on_boot: truthOf(config.onboot) ?? false,
    has_agent: truthOf(agent.get("") ?? agent.get("enabled")) ?? false,
    nics,
    macs: nics.flatMap(({ mac }) => mac ?? []),
    volumes,
  } satisfies Partial<Found<"guest">>;
});

const reportedInterface = z.object({
  name,
  "hardware-address": line,
  "ip-addresses": lenient(z.array(z.object({ "ip-address": line }))),
  // In older versions, a container's has only these.
  ...{ hwaddr: line, inet: line, inet6: line },
});
type Reported = z.output<typeof reportedInterface>;

export const agentInterfaces = z
  .object({ result: z.array(reportedInterface) })
  .transform(({ result }) => result);
/** Null if the container has just stopped. */
export const containerInterfaces = z
  .array(reportedInterface)
  .nullish()
  .transform((all) => all ?? []);

/** Those on the guest's own NICs come first, in the order of these. */
export function reportedAddresses(interfaces: readonly Reported[], macs: readonly string[]): string[] {
  const placeOf = (each: Reported): number => {
    const place = macs.indexOf(normalMac(each["hardware-address"] ?? each.hwaddr ?? "") ?? "");
    return place < 0 ? macs.length : place;
  };
  return usable(
    interfaces
      .filter((each) => placeOf(each) < macs.length || !INNER.test(each.name))
      .sort((a, b) => placeOf(a) - placeOf(b))
      .flatMap((each) => [
        ...(each["ip-addresses"] ?? []).map((entry) => entry["ip-address"]),
        each.inet,
        each.inet6,
      ]),
  );
}

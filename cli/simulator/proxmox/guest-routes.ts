import { Refusal, type Asking, type Route } from "./asking.ts";
import { GIB, type SimulatedGuest } from "./cluster.ts";

function find(asking: Asking, node: string, type: string, vmid: string): SimulatedGuest {
  const { name } = asking.reach(node);
  const guest = asking.cluster.guests.find(
    (each) => String(each.vmid) === vmid && each.node === name && each.type === type,
  );
  if (!guest)
    throw new Refusal(
      500,
      `Configuration file 'nodes/${name}/${type === "lxc" ? type : "qemu-server"}/${vmid}.conf' does not exist`,
    );
  return guest;
}

function config(asking: Asking, node: string, type: string, vmid: string): object {
  asking.require(`/vms/${vmid}`, "VM.Audit");
  const guest = find(asking, node, type, vmid);
  const { name, mac, staticIp } = guest;
  const storage = asking.cluster.storage.find((each) => each.type === "rbd")?.name ?? "local-zfs";
  const common = {
    cores: guest.cpus,
    digest: guest.uuid,
    tags: guest.tags,
    ...(guest.template ? { template: 1 } : { onboot: 1 }),
  };
  const ip = staticIp === undefined ? "ip=dhcp" : `ip=${staticIp}/24`;
  const size = `size=${guest.disk / GIB}G`;
  if (type === "lxc") {
    const net0 = `name=eth0,bridge=vmbr0,firewall=1,hwaddr=${mac},${ip},ip6=auto,type=veth`;
    return {
      ...common,
      hostname: name,
      ostype: "debian",
      memory: guest.memory / 2 ** 20,
      net0,
      rootfs: `${storage}:subvol-${vmid}-disk-0,${size}`,
    };
  }
  return {
    ...{
      ...common,
      name,
      ostype: "l26",
      memory: String(guest.memory / 2 ** 20),
      smbios1: `uuid=${guest.uuid}`,
    },
    ...{
      net0: `virtio=${mac},bridge=vmbr0,firewall=1,tag=30`,
      ipconfig0: ip,
      agent: guest.agent && "1,fstrim_cloned_disks=1",
    },
    ...{ scsi0: `${storage}:vm-${vmid}-disk-0,iothread=1,${size}`, ide2: "none,media=cdrom" },
  };
}

/** Every guest also has loopback, a link-local address and Docker's bridge. */
function interfacesOf({ mac, ip }: SimulatedGuest): [name: string, mac: string, cidrs: string[]][] {
  return [
    ["lo", "00:00:00:00:00:00", ["127.0.0.1/8", "::1/128"]],
    ["docker0", "02:42:5c:11:0e:01", ["172.17.0.1/16"]],
    ["eth0", mac.toLowerCase(), [...(ip === undefined ? [] : [`${ip}/24`]), "fe80::be24:11ff:fe00:1/64"]],
  ];
}

function addressesOf(cidrs: readonly string[], [four, six]: readonly [string, string]): object[] {
  return cidrs.map((cidr) => {
    const [address = "", prefix] = cidr.split("/");
    return {
      "ip-address": address,
      "ip-address-type": address.includes(":") ? six : four,
      prefix: Number(prefix),
    };
  });
}

function agentInterfaces(asking: Asking, node: string, vmid: string): object {
  asking.require(
    `/vms/${vmid}`,
    ...(asking.cluster.major < 9 ? ["VM.Monitor"] : ["VM.GuestAgent.Audit", "VM.GuestAgent.Unrestricted"]),
  );
  const guest = find(asking, node, "qemu", vmid);
  if (!guest.agent) throw new Refusal(500, "No QEMU guest agent configured");
  if (guest.status === "stopped") throw new Refusal(500, `VM ${vmid} is not running`);
  if (guest.agent === "stopped") throw new Refusal(500, "QEMU guest agent is not running");
  return {
    result: interfacesOf(guest).map(([name, mac, cidrs]) => ({
      name,
      "hardware-address": mac,
      "ip-addresses": addressesOf(cidrs, ["ipv4", "ipv6"]),
    })),
  };
}

function containerInterfaces(asking: Asking, node: string, vmid: string): object[] | null {
  if (asking.cluster.major < 8)
    throw new Refusal(501, `Method 'GET /nodes/${node}/lxc/${vmid}/interfaces' not implemented`);
  asking.require(`/vms/${vmid}`, "VM.Audit");
  const guest = find(asking, node, "lxc", vmid);
  if (guest.status === "stopped") return null;
  return interfacesOf(guest).map(([name, hwaddr, cidrs]) => ({
    ...{
      name,
      hwaddr,
      inet: cidrs.find((cidr) => cidr.includes(".")),
      inet6: cidrs.find((cidr) => cidr.includes(":")),
    },
    ...(asking.cluster.major >= 9 && {
      "hardware-address": hwaddr,
      "ip-addresses": addressesOf(cidrs, ["inet", "inet6"]),
    }),
  }));
}

export const GUEST_ROUTES: readonly Route[] = [
  [/^\/nodes\/([^/]+)\/(qemu|lxc)\/(\d+)\/config$/, config],
  [/^\/nodes\/([^/]+)\/qemu\/(\d+)\/agent\/network-get-interfaces$/, agentInterfaces],
  [/^\/nodes\/([^/]+)\/lxc\/(\d+)\/interfaces$/, containerInterfaces],
];

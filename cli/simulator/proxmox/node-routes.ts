import { hash } from "node:crypto";
import { Refusal, type Asking, type Route } from "./asking.ts";
import { GIB, type SimulatedDisk, type SimulatedNode } from "./cluster.ts";
import { nodeUsage } from "./usage.ts";

const KERNELS: Readonly<Record<number, string>> = {
  7: "5.15.158-2-pve",
  8: "6.8.12-15-pve",
  9: "6.14.11-4-pve",
};

function status(asking: Asking, name: string): object {
  asking.require(`/nodes/${name}`, "Sys.Audit");
  const { cluster } = asking;
  const { cpu, maxcpu, mem, maxmem, disk, maxdisk, uptime } = nodeUsage(cluster, asking.reach(name));
  return {
    ...{ cpu, uptime, wait: cpu / 30, idle: 0, pveversion: `pve-manager/${cluster.version}/d0fde103` },
    kversion: `Linux ${KERNELS[cluster.major] ?? "6.14.11-4-pve"} #1 SMP PREEMPT_DYNAMIC PMX`,
    loadavg: [1, 0.9, 0.8].map((share) => (share * cpu * maxcpu).toFixed(2)),
    cpuinfo: {
      model: "AMD EPYC 7313P 16-Core Processor",
      cpus: maxcpu,
      cores: maxcpu / 2,
      sockets: 1,
      mhz: "3000.000",
      hvm: "1",
    },
    memory: { used: mem, total: maxmem, free: maxmem - mem },
    swap: { used: GIB / 8, total: 8 * GIB, free: 7.875 * GIB },
    rootfs: { used: disk, total: maxdisk, avail: maxdisk - disk },
  };
}

function networks(asking: Asking, name: string): object[] {
  const { ip } = asking.reach(name);
  const manual = { method: "manual", families: ["inet"] };
  const bridge = {
    iface: "vmbr0",
    type: "bridge",
    active: 1,
    method: "static",
    address: ip,
    netmask: "24",
    cidr: `${ip}/24`,
    gateway: ip.replace(/\d+$/, "1"),
    bridge_ports: "bond0",
    comments: "Guests and management\n",
  };
  const showsBridge =
    asking.cluster.major < 8 || asking.may("/sdn/zones/localnetwork/vmbr0", "SDN.Audit", "SDN.Use");
  return [
    ...["eno1", "eno2"].map((iface) => ({ ...manual, iface, type: "eth", active: 1, exists: 1 })),
    { ...manual, iface: "eno3", type: "eth", exists: 1 },
    {
      ...manual,
      iface: "bond0",
      type: "bond",
      active: 1,
      slaves: "eno1 eno2",
      bond_mode: "802.3ad",
      mtu: "9000",
    },
    { ...manual, iface: "bond0.40", type: "vlan", active: 1, mtu: "9000", comments: "Storage\n" },
    ...(showsBridge ? [bridge] : []),
  ];
}

function disks(asking: Asking, name: string): object[] {
  if (!asking.may("/", "Sys.Audit") && !asking.may(`/nodes/${name}`, "Sys.Audit"))
    throw new Refusal(403, "Permission check failed");
  return asking.reach(name).disks.map(({ devpath, type, model, serial, size, health, lifeLeft, osd }) => ({
    ...{
      devpath,
      type,
      model,
      serial,
      size,
      health,
      gpt: 1,
      wwn: "unknown",
      rpm: type === "hdd" ? "7200" : 0,
    },
    ...{ vendor: type === "nvme" ? "unknown" : "ATA     ", wearout: lifeLeft ?? "N/A" },
    ...(osd === undefined ? { used: "ZFS", osdid: -1 } : { used: "LVM", osdid: String(osd) }),
  }));
}

function smartOf({ type, health, lifeLeft = 100, badSectors = 0 }: SimulatedDisk): object {
  if (type === "nvme") {
    const lines = [
      "",
      "SMART/Health Information (NVMe Log 0x02)",
      "Critical Warning:                   0x00",
      "Temperature:                        41 Celsius",
      `Percentage Used:                    ${100 - lifeLeft}%`,
      "Power On Hours:                     14,210",
      `Media and Data Integrity Errors:    ${badSectors}`,
      "Temperature Sensor 1:               49 Celsius",
    ];
    return { health, type: "text", wearout: lifeLeft, text: `${lines.join("\n")}\n` };
  }
  const attribute = (id: number, name: string, raw: string, value = 100, threshold = 0): object => ({
    ...{
      id: String(id).padStart(3),
      name,
      raw,
      value,
      worst: value,
      normalized: value,
      threshold,
      flags: "PO--CK",
    },
    fail: value <= threshold ? "FAILING_NOW" : "-",
  });
  return {
    health,
    type: "ata",
    attributes: [
      attribute(5, "Reallocated_Sector_Ct", String(badSectors), Math.max(1, 100 - badSectors), 10),
      attribute(9, "Power_On_Hours", "18344", 96),
      attribute(194, "Temperature_Celsius", "31 (Min/Max 19/44)", 69),
    ],
  };
}

function audited(answer: (node: SimulatedNode, asking: Asking, part: string) => unknown): Route[1] {
  return (asking, name = "", part = "") => {
    asking.require("/", "Sys.Audit");
    return answer(asking.reach(name), asking, part);
  };
}

function smart(node: SimulatedNode, { query }: Asking): object {
  const disk = node.disks.find(({ devpath }) => devpath === query.get("disk"));
  if (!disk) throw new Refusal(500, `no such device '${query.get("disk") ?? ""}'`);
  return smartOf(disk);
}

function zpool(node: SimulatedNode, _: Asking, name: string): object {
  const pool = node.zpools.find((each) => each.name === name);
  if (!pool) throw new Refusal(500, `command '/sbin/zpool status -P ${name}' failed: exit code 1`);
  const clean = { read: 0, write: 0, cksum: 0, msg: "", state: pool.health, leaf: 0 };
  const children = ["/dev/sda3", "/dev/sdb3"].map((path, index) => ({
    ...{
      ...clean,
      name: path,
      leaf: 1,
      state: index === 1 && pool.health !== "ONLINE" ? "FAULTED" : "ONLINE",
    },
    cksum: index * (pool.checksumErrors ?? 0),
  }));
  return {
    ...{
      name,
      state: pool.health,
      leaf: 0,
      errors: "No known data errors",
      scan: "scrub repaired 0B in 00:06:12 with 0 errors",
    },
    children: [{ ...clean, name, children: [{ ...clean, name: "mirror-0", children }] }],
  };
}

function certificates(asking: Asking, name: string): object[] {
  const printOf = (seed: string): string =>
    hash("sha256", seed)
      .toUpperCase()
      .replace(/..(?!$)/g, "$&:");
  return [
    { filename: "pve-root-ca.pem", fingerprint: printOf(asking.cluster.authority) },
    { filename: "pve-ssl.pem", fingerprint: printOf(asking.cluster.authority + asking.reach(name).name) },
  ];
}

export const NODE_ROUTES: readonly Route[] = [
  [/^\/nodes\/([^/]+)\/status$/, status],
  [/^\/nodes\/([^/]+)\/network$/, networks],
  [/^\/nodes\/([^/]+)\/certificates\/info$/, certificates],
  [/^\/nodes\/([^/]+)\/disks\/list$/, disks],
  [/^\/nodes\/([^/]+)\/disks\/smart$/, audited(smart)],
  [
    /^\/nodes\/([^/]+)\/disks\/zfs$/,
    audited(({ zpools }) =>
      zpools.map(({ name, health, size, alloc }) => ({
        name,
        health,
        size,
        alloc,
        free: size - alloc,
        frag: 14,
        dedup: 1,
      })),
    ),
  ],
  [/^\/nodes\/([^/]+)\/disks\/zfs\/([^/]+)$/, audited(zpool)],
];

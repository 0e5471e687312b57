import { hash, randomUUID } from "node:crypto";

export const GIB = 2 ** 30;

/** The role that docs/proxmox.md has its readers make, with what each version needs for the guest agent. */
export const AUDITOR = [
  "Sys.Audit",
  "VM.Audit",
  "Datastore.Audit",
  "SDN.Audit",
  "Pool.Audit",
  "VM.GuestAgent.Audit",
  "VM.Monitor",
];

export type SimulatedDisk = {
  devpath: string;
  type: "hdd" | "ssd" | "nvme";
  model: string;
  serial: string;
  size: number;
  health: string;
  lifeLeft?: number;
  badSectors?: number;
  osd?: number;
};

export type SimulatedNode = {
  name: string;
  ip: string;
  /** `dying` is still a member, but no longer answers. `cut off` answers, but has lost the others. */
  state: "online" | "dying" | "offline" | "cut off";
  cpus: number;
  memory: number;
  hasCeph: boolean;
  disks: SimulatedDisk[];
  zpools: { name: string; health: string; size: number; alloc: number; checksumErrors?: number }[];
};

export type SimulatedGuest = {
  vmid: number;
  type: "qemu" | "lxc";
  name: string;
  node: string;
  status: string;
  /** On the cluster's clock. */
  startedMs: number;
  uuid: string;
  mac: string;
  cpus: number;
  memory: number;
  disk: number;
  /** What it has inside. */
  ip?: string;
  /** What its configuration says. */
  staticIp?: string;
  agent?: "running" | "stopped";
  template?: boolean;
  pool?: string;
  tags?: string;
  ha?: boolean;
  /** Its usual share of its CPUs. */
  busy: number;
};

export type SimulatedStorage = {
  name: string;
  type: string;
  content: string;
  total: number;
  used: number;
  shared?: boolean;
  failingOn?: string[];
};

export type Options = Readonly<{
  /** Unset for a host that stands alone. */
  name?: string;
  version?: string;
  /** The address of each node. */
  nodes: Readonly<Record<string, string>>;
  ceph?: boolean;
  token?: string;
  now?: () => number;
}>;

/** The state of a Proxmox VE cluster. Change its fields, and the next answer shows that. */
export class PveCluster {
  name: string | undefined;
  version: string;
  token: string;
  authority: string = randomUUID();
  nodes: SimulatedNode[];
  guests: SimulatedGuest[] = [];
  storage: SimulatedStorage[] = [
    { name: "local", type: "dir", content: "iso,vztmpl,backup", total: 96 * GIB, used: 14 * GIB },
    { name: "local-zfs", type: "zfspool", content: "images,rootdir", total: 860 * GIB, used: 212 * GIB },
  ];
  /** The token's privileges. Each entry reaches the paths below it, and an empty one is `NoAccess`. */
  acl: Record<string, readonly string[]> = { "/": AUDITOR };
  readonly now: () => number;

  constructor({
    name,
    version = "9.0.10",
    nodes,
    ceph = false,
    token,
    now = () => performance.now(),
  }: Options) {
    this.name = name;
    this.version = version;
    this.token = token ?? `rookery@pve!monitor=${randomUUID()}`;
    this.now = now;
    this.nodes = Object.entries(nodes).map(([node, ip], index) => ({
      name: node,
      ip,
      state: "online",
      cpus: 32,
      memory: 128 * GIB,
      hasCeph: ceph,
      disks: [
        {
          devpath: "/dev/sda",
          type: "ssd",
          model: "MZ7L3960HCJR",
          serial: `S6KN${index}A41`,
          size: 960e9,
          health: "PASSED",
          lifeLeft: 97 - index,
        },
        {
          devpath: "/dev/sdb",
          type: "ssd",
          model: "MZ7L3960HCJR",
          serial: `S6KN${index}B87`,
          size: 960e9,
          health: "PASSED",
          lifeLeft: 96 - index,
        },
        {
          devpath: "/dev/nvme0n1",
          type: "nvme",
          model: "Micron_7450",
          serial: `2318${index}C5D`,
          size: 3840e9,
          health: "PASSED",
          lifeLeft: 91,
          ...(ceph && { osd: index }),
        },
      ],
      zpools: [{ name: "rpool", health: "ONLINE", size: 888 * GIB, alloc: 226 * GIB }],
    }));
    if (ceph)
      this.storage.push({
        name: "vms",
        type: "rbd",
        content: "images,rootdir",
        total: 3300 * GIB,
        used: 1240 * GIB,
        shared: true,
      });
  }

  get major(): number {
    return parseInt(this.version);
  }

  node(name: string): SimulatedNode {
    const found = this.nodes.find((each) => each.name === name);
    if (!found) throw new Error(`there is no node ${name}`);
    return found;
  }

  guest(vmid: number): SimulatedGuest {
    const found = this.guests.find((each) => each.vmid === vmid);
    if (!found) throw new Error(`there is no guest ${vmid}`);
    return found;
  }

  /** Its MAC and UUID follow from its name and number, so they are the same at every start. */
  add(
    guest: Pick<SimulatedGuest, "vmid" | "type" | "name" | "node"> & Partial<SimulatedGuest>,
  ): SimulatedGuest {
    const digits = hash("md5", `${this.name ?? ""}/${guest.vmid}/${guest.name}`);
    const added = {
      status: guest.template ? "stopped" : "running",
      startedMs: this.now() - (3 + (guest.vmid % 40)) * 86_400_000,
      uuid: digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
      mac: `BC:24:11${digits.slice(0, 6).toUpperCase().replace(/../g, ":$&")}`,
      ...{ cpus: 2, memory: 4 * GIB, disk: 32 * GIB, busy: 0.1 },
      ...guest,
    };
    this.guests.push(added);
    return added;
  }

  destroy(vmid: number): void {
    this.guests = this.guests.filter((each) => each.vmid !== vmid);
  }

  /** It is a new process there, whose uptime and counters start again. */
  migrate(vmid: number, node: string): void {
    Object.assign(this.guest(vmid), { node, startedMs: this.now() - 1000 });
  }

  privileges(path: string): readonly string[] {
    return (
      this.acl[path] ?? (path === "/" ? [] : this.privileges(path.slice(0, path.lastIndexOf("/")) || "/"))
    );
  }
}

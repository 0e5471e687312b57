import { GIB, PveCluster } from "../../simulator/proxmox/cluster.ts";
import { servePve } from "../../simulator/proxmox/api.ts";
import type { Scene } from "../scene.ts";
import { DOOR_CONTROL } from "../network/attached.ts";

const NODES = { pve1: "127.10.3.11", pve2: "127.10.3.12", pve3: "127.10.3.13" };
const CREDENTIAL = "proxmox-token";
const RULE = "rack-3-spare";
const MIGRATE_EVERY_MS = 90_000;
const BUILD = { everyMs: 150_000, lastsMs: 100_000 };

/** No check of the demo selects the guests' addresses, which are not on loopback. */
function populate(cluster: PveCluster): void {
  const vm = { type: "qemu", agent: "running" } as const;
  const container = { type: "lxc", cpus: 1, memory: GIB, disk: 8 * GIB, busy: 0.04 } as const;
  const guests = [
    {
      ...vm,
      vmid: 100,
      name: "erp",
      node: "pve1",
      cpus: 16,
      memory: 48 * GIB,
      disk: 400 * GIB,
      busy: 0.45,
      ha: true,
      tags: "prod",
    },
    {
      ...vm,
      vmid: 101,
      name: "wiki",
      node: "pve1",
      cpus: 4,
      memory: 8 * GIB,
      busy: 0.15,
      ha: true,
      tags: "prod",
    },
    {
      ...vm,
      vmid: 102,
      name: "gitlab",
      node: "pve2",
      cpus: 8,
      memory: 32 * GIB,
      disk: 200 * GIB,
      busy: 0.35,
      pool: "dev",
      tags: "dev",
    },
    {
      ...vm,
      vmid: 103,
      name: "ci-runner",
      node: "pve3",
      cpus: 16,
      memory: 32 * GIB,
      busy: 0.62,
      pool: "dev",
      tags: "dev",
    },
    { ...container, vmid: 200, name: "proxy", node: "pve2", busy: 0.2, tags: "prod" },
    { ...container, vmid: 201, name: "ntp", node: "pve3" },
  ];
  for (const [index, guest] of guests.entries()) cluster.add({ ...guest, ip: `10.40.60.${10 + index}` });
  cluster.add({
    type: "qemu",
    vmid: 104,
    name: "door-control",
    node: "pve2",
    mac: DOOR_CONTROL.mac.toUpperCase(),
  });
  cluster.add({ type: "qemu", vmid: 105, name: "old-intranet", node: "pve3", status: "stopped" });
  cluster.add({ type: "qemu", vmid: 9000, name: "debian-13", node: "pve1", template: true });
  cluster.storage.push({
    name: "backups",
    type: "pbs",
    content: "backup",
    total: 8000 * GIB,
    used: 6900 * GIB,
    shared: true,
  });
  Object.assign(cluster.node("pve3").disks[1] ?? {}, { lifeLeft: 22, badSectors: 96 });
}

/** The wiki moves between two hosts, and the CI runner is switched off between builds. */
function advance(cluster: PveCluster, ms: number): void {
  const node = Math.floor(ms / MIGRATE_EVERY_MS) % 2 === 0 ? "pve1" : "pve2";
  if (cluster.guest(101).node !== node) cluster.migrate(101, node);
  const intoBuildMs = ms % BUILD.everyMs;
  Object.assign(cluster.guest(103), {
    status: intoBuildMs < BUILD.lastsMs ? "running" : "stopped",
    startedMs: ms - intoBuildMs - 1000,
  });
}

/** A Proxmox VE cluster with Ceph. It has no timer: it catches up with the clock when it is asked. */
export const hypervisors: Scene = async ({ stranger, elapsedMs }) => {
  const cluster = new PveCluster({ name: "rack-3", nodes: NODES, ceph: true, now: elapsedMs });
  populate(cluster);
  const serve = async (node: keyof typeof NODES): Promise<{ url: string; ca: string }> =>
    (await stranger(node, NODES[node])).api(
      365,
      servePve(cluster, node, () => advance(cluster, elapsedMs())),
    );
  const [site, spare] = [await serve("pve1"), await serve("pve2")];
  return {
    credentials: [{ name: CREDENTIAL, type: "token", token: cluster.token }],
    credential_rules: [
      {
        name: RULE,
        description: "The token may also go to pve2, for when pve1 is down",
        purpose: "inventory",
        credential: CREDENTIAL,
        devices: `type:Hypervisor ip:${NODES.pve2}`,
        ports: [Number(new URL(spare.url).port)],
      },
    ],
    integrations: [
      {
        name: "rack-3",
        description: "Three Proxmox VE hosts with Ceph",
        type: "proxmox",
        ...site,
        credential: CREDENTIAL,
        credential_rules: [RULE],
        interval: "15s",
      },
    ],
    checks: [],
  };
};

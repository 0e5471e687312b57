import { expect, test } from "@jest/globals";
import { AUDITOR, GIB } from "../../../cli/simulator/proxmox/cluster.ts";
import { sampleCluster } from "../../../test/support/proxmox.ts";
import { Watch, watched, without } from "../../../test/support/proxmox-watch.ts";

const failing =
  (part: string, status: number, reason: string): Watch["tamper"] =>
  (path, answer) =>
    path.includes(part) ? { status, reason, body: '{"data":null}' } : answer;

test.each(["7.4-19", "8.4.14", "9.0.10"])("all of a cluster of version %s is read", async (version) => {
  const { watch } = await watched({ version });
  const { cluster, host, storage, network, disk, pool, osd } = watch.picture;
  expect(watch.problems).toEqual([]);
  expect(cluster).toMatchObject({
    name: "lab",
    version,
    is_quorate: true,
    is_standalone: false,
    ceph_health: "ok",
  });
  expect(host[0]).toMatchObject({
    name: "pve1",
    ip: "192.0.2.1",
    status: "online",
    version,
    cpus: 32,
    disk_percent: 14.58,
    load_average: expect.any(Number),
  });
  expect(watch.guest(100)).toMatchObject({
    ...{
      name: "web",
      type: "vm",
      status: "running",
      tags: ["prod", "www"],
      pool: "shop",
      disk_percent: null,
    },
    ...{ addresses: ["192.0.2.10"], address_source: "agent" },
    nics: [{ name: "net0", model: "virtio", network: "vmbr0", vlan: 30 }],
    volumes: [{ name: "scsi0", storage: "vms", size_bytes: 32 * GIB }],
  });
  expect(watch.guest(101)).toMatchObject({ addresses: ["192.0.2.11"], address_source: "config" });
  expect(watch.guest(200).addresses).toEqual(version < "8" ? [] : ["192.0.2.20"]);
  expect(watch.guest(900)).toMatchObject({ is_template: true, addresses: [], cpu_percent: null });
  expect(storage.filter(({ name }) => name === "vms")).toMatchObject([
    { host: null, hosts: ["pve1", "pve2", "pve3"], total_bytes: 3300 * GIB },
  ]);
  expect(storage).toHaveLength(7);
  expect(network.find(({ key }) => key === "pve1/bond0")).toMatchObject({
    ports: ["eno1", "eno2"],
    mtu: 9000,
  });
  expect(disk.filter((each) => each.host === "pve1")).toMatchObject([
    {
      health: "ok",
      vendor: "ATA",
      wear_percent: 3,
      temperature_celsius: 31,
      power_on_hours: 18_344,
      bad_sectors: 0,
    },
    {},
    {
      used_for: "osd.0",
      vendor: null,
      wear_percent: 9,
      temperature_celsius: 41,
      power_on_hours: 14_210,
      bad_sectors: 0,
    },
  ]);
  expect(pool.map(({ type }) => type).join()).toBe("zfs,zfs,zfs,ceph,ceph,ceph,cephfs");
  expect(pool.find(({ name }) => name === "vms")).toMatchObject({ used_percent: 37.58, replicas: 3 });
  expect(osd[1]).toMatchObject({ name: "osd.1", host: "pve2", status: "up", is_in: true, used_percent: 35 });
  expect(watch.events).toEqual(["cluster lab was added"]);
});

test("a single host without Ceph or ZFS has no problem", async () => {
  const watch = new Watch(
    sampleCluster("192.0.2", { name: undefined, nodes: { pve: "192.0.2.1" }, ceph: false }).cluster,
  );
  watch.tamper = failing("disks/zfs", 500, "zfsutils-linux not installed");
  await watch.read();
  expect(watch.picture).toMatchObject({
    cluster: { name: "pve", is_standalone: true, is_quorate: null, ceph_health: null },
    pool: [],
  });
  expect(watch.problems).toEqual([]);
});

test("numbers that come as text, and booleans that are not 0 or 1, read the same", async () => {
  const { watch } = await watched();
  const before = watch.picture;
  const respell = (key: string, value: unknown) =>
    ["shared", "online", "quorate"].includes(key)
      ? Boolean(value)
      : typeof value === "number"
        ? String(value)
        : value;
  watch.tamper = (_, answer) => ({ ...answer, body: JSON.stringify(JSON.parse(answer.body), respell) });
  await watch.read();
  const timeless = (picture: object) =>
    JSON.stringify(picture, (key, value) => (key.endsWith("_at") ? undefined : value));
  expect([timeless(watch.picture), watch.problems]).toEqual([timeless(before), []]);
});

test("between details, only states are asked for, and rates come from the guests' own clocks", async () => {
  const { cluster, clock, watch } = await watched();
  clock.ms += 60_000;
  await watch.read({ details: false });
  expect(watch.paths.filter((path) => /config|interfaces|network|smart|disks\/list/.test(path))).toEqual([]);
  const { in_bps } = watch.guest(100);
  expect(in_bps).toBeGreaterThan(0.5 * 7.2e6);
  expect(in_bps).toBeLessThan(1.5 * 7.2e6);
  expect((await watch.read({ details: false })).guest(100).in_bps).toBe(in_bps);

  cluster.guest(100).startedMs = clock.ms - 5000;
  await watch.read({ details: false });
  expect([watch.guest(100).in_bps, watch.events]).toEqual([null, ["VM web (100) in lab has restarted"]]);
});

test.each([
  { name: "guests", acl: { "/vms": without("VM.Audit") }, want: "VM.Audit on /vms" },
  { name: "one guest", acl: { "/vms/101": [] }, want: "VM.Audit on /vms/101" },
  {
    name: "storage",
    acl: { "/storage": [], "/storage/local": AUDITOR },
    want: "Datastore.Audit on /storage/local-zfs, /storage/vms",
  },
  {
    name: "the guest agent",
    acl: { "/": without("VM.GuestAgent.Audit") },
    want: "VM.GuestAgent.Audit on /vms/100, /vms/101",
  },
  {
    name: "the guest agent of version 8",
    version: "8.4.1",
    acl: { "/": without("VM.Monitor") },
    want: "VM.Monitor on /vms/100, /vms/101",
  },
  { name: "one node", acl: { "/nodes/pve2": [] }, want: "Sys.Audit on /nodes/pve2" },
  {
    name: "the system",
    acl: { "/": without("Sys.Audit") },
    want: "Sys.Audit on /, /nodes/pve1, /nodes/pve2 and 1 more",
  },
  { name: "bridges", acl: { "/": without("SDN.Audit") }, want: "SDN.Audit on /sdn/zones/localnetwork" },
])("losing the right to see $name names it, and loses nothing", async ({ acl, want, version }) => {
  const { cluster, watch } = await watched(version && { version });
  const ids = watch.ids;
  Object.assign(cluster.acl, acl);
  await watch.read();
  expect([watch.problems, watch.events, watch.ids]).toEqual([[`the token lacks ${want}`], [], ids]);
  expect(watch.guest(100).addresses).toEqual(["192.0.2.10"]);
  expect(watch.picture.cluster.name).toBe("lab");
  // The problem stays named while it lasts, and what it kept out is read as soon as it is mended.
  expect((await watch.read({ details: false })).problems).toHaveLength(1);
  cluster.acl = { "/": AUDITOR };
  expect((await watch.read({ details: false })).problems).toEqual([]);
});

test("a privilege that was refused is not tried for each of many guests", async () => {
  const { cluster, watch } = await watched();
  for (let vmid = 300; vmid < 400; vmid++)
    cluster.add({ vmid, type: "qemu", name: `vm${vmid}`, node: "pve1", agent: "running" });
  cluster.acl["/"] = without("VM.GuestAgent.Audit");
  await watch.read();
  expect(watch.paths.filter((path) => path.includes("/agent/")).length).toBeLessThan(20);
  expect(watch.problems).toEqual([expect.stringMatching(/VM.GuestAgent.Audit on .* and 99 more$/)]);
});

test("guest agents need not be asked", async () => {
  const { cluster } = sampleCluster("192.0.2", { version: "8.4.1" });
  cluster.acl["/"] = without("VM.Monitor");
  const watch = await new Watch(cluster).read({ asksAgents: false });
  expect([watch.problems, watch.guest(100).addresses, watch.guest(200).addresses]).toEqual([
    [],
    [],
    ["192.0.2.20"],
  ]);
});

test("details of more guests than one reading takes are read in the next", async () => {
  const { cluster, watch } = await watched();
  for (let vmid = 1000; vmid < 1600; vmid++)
    cluster.add({ vmid, type: "qemu", name: `vm${vmid}`, node: "pve1" });
  const bare = () => watch.picture.guest.filter(({ macs }) => macs.length === 0).length;
  await watch.read({ details: false });
  expect([watch.picture.guest.length, bare()]).toEqual([605, 100]);
  await watch.read({ details: false });
  expect(bare()).toBe(0);
});

test("ARP gives the address of a guest that tells none, and a guest's own word wins", async () => {
  const { watch } = await watched();
  for (const vmid of [100, 102]) watch.arp.set(watch.guest(vmid).macs[0]!, [`192.0.2.${vmid}`]);
  await watch.read({ details: false });
  expect([watch.guest(100), watch.guest(102)]).toMatchObject([
    { addresses: ["192.0.2.10"] },
    { addresses: ["192.0.2.102"], address_source: "arp" },
  ]);
});

test("failing hardware is told", async () => {
  const { cluster, watch } = await watched();
  const { disks, zpools } = cluster.node("pve1");
  disks[0]!.badSectors = 95;
  disks[1]!.health = "FAILED!";
  zpools[0]!.health = "DEGRADED";
  cluster.storage[2]!.failingOn = ["pve2"];
  await watch.read();
  expect(watch.events).toEqual([
    "storage vms in lab is degraded",
    "disk /dev/sda of pve1 in lab has the health warning",
    "disk /dev/sdb of pve1 in lab has the health critical",
    "pool rpool of pve1 in lab has the health warning",
  ]);
  expect(watch.picture.pool[0]!.members).toEqual(["/dev/sda3", "/dev/sdb3 (FAULTED)"]);
});

test("Ceph is found on another node, is unknown while it hangs, and goes once no node has it", async () => {
  const { cluster } = sampleCluster("192.0.2");
  cluster.node("pve1").hasCeph = false;
  const watch = await new Watch(cluster).read();
  expect([watch.picture.cluster.ceph_health, watch.problems]).toEqual(["ok", []]);

  watch.tamper = failing("ceph/status", 500, "got timeout");
  expect((await watch.read()).picture).toMatchObject({
    cluster: { ceph_health: "unknown" },
    osd: { length: 3 },
  });
  watch.tamper = failing("ceph/status", 500, "pveceph configuration not initialized");
  expect((await watch.read()).picture).toMatchObject({
    cluster: { ceph_health: null },
    osd: [],
    pool: { length: 3 },
  });
});

test.each([
  { name: "a refused token", path: "/version", status: 401, body: "", want: /refused the token \(HTTP 401/ },
  { name: "a web page", path: "/version", status: 200, body: "<html>", want: /other than JSON/ },
  {
    name: "no list",
    path: "/cluster/resources",
    status: 200,
    body: '{"data":null}',
    want: /form that is not known/,
  },
  { name: "no node", path: "/cluster/resources", status: 200, body: '{"data":[]}', want: /lists 0 nodes/ },
  {
    name: "a node's name that is a path",
    path: "/cluster/resources",
    status: 200,
    body: '{"data":[{"type":"node","node":"../access"}]}',
    want: /0\.node/,
  },
])("$name ends the reading", async ({ path, status, body, want }) => {
  const { watch } = await watched();
  watch.tamper = (asked, answer) => (asked === path ? { status, reason: "", body } : answer);
  await expect(watch.read()).rejects.toThrow(want);
});

import { expect, test } from "@jest/globals";
import { watched, without } from "../../../test/support/proxmox-watch.ts";

test("an offline node loses nothing, and is not asked", async () => {
  const { cluster, watch } = await watched();
  const ids = watch.ids;
  cluster.node("pve3").state = "offline";
  await watch.read();
  expect([watch.ids, watch.problems, watch.paths.filter((path) => path.includes("pve3"))]).toEqual([
    ids,
    [],
    [],
  ]);
  expect(watch.guest(200)).toMatchObject({
    name: "dns",
    status: "unknown",
    addresses: ["192.0.2.20"],
    cpu_percent: null,
    cpus: 2,
  });
  expect(watch.events).toEqual([
    "cluster lab has Ceph in the health warning: 1 osds down",
    "host pve3 in lab is offline",
    "container dns (200) in lab is unknown",
    "storage local of pve3 in lab is unknown",
    "storage local-zfs of pve3 in lab is unknown",
    "osd.2 in lab is down",
  ]);
});

test("a node that dies unnoticed answers 595 once", async () => {
  const { cluster, watch } = await watched();
  const ids = watch.ids;
  cluster.node("pve2").state = "dying";
  await watch.read();
  expect([watch.ids, watch.paths.filter((path) => path.includes("pve2"))]).toEqual([
    ids,
    ["/nodes/pve2/status"],
  ]);
  expect(watch.problems).toEqual([
    expect.stringMatching(/^\/nodes\/pve2\/.* more: HTTP 595 No route to host$/),
  ]);
});

test("a migrated guest stays the same guest", async () => {
  const { cluster, watch } = await watched();
  const ids = watch.ids;
  cluster.migrate(100, "pve3");
  await watch.read({ details: false });
  expect([watch.ids, watch.events]).toEqual([ids, ["VM web (100) in lab migrated from pve1 to pve3"]]);
});

test("a guest that moves between the list and its configuration is no problem", async () => {
  const { cluster, watch } = await watched();
  watch.tamper = (path, answer) => (path === "/cluster/resources" && cluster.migrate(100, "pve2"), answer);
  await watch.read();
  expect([watch.problems, watch.guest(100).addresses]).toEqual([[], ["192.0.2.10"]]);
});

test.each([
  {
    name: "a VM",
    vmid: 100,
    successor: { type: "qemu", name: "web", uuid: "0f0e0d0c-0000-4000-8000-000000000001" },
  },
  { name: "a container", vmid: 200, successor: { type: "lxc", name: "dns", mac: "BC:24:11:00:00:01" } },
  { name: "a VM, by a container", vmid: 100, successor: { type: "lxc", name: "web" } },
] as const)(
  "the VMID of $name that is reused between two readings is a new guest",
  async ({ vmid, successor }) => {
    const { cluster, watch } = await watched();
    const { id, host } = watch.guest(vmid);
    cluster.destroy(vmid);
    cluster.add({ ...successor, vmid, node: host, startedMs: -1000 });
    await watch.read({ details: false });
    expect(watch.guest(vmid)).toMatchObject({ id: expect.not.stringMatching(id), addresses: [] });
    expect(watch.events).toEqual([
      expect.stringMatching(/was removed$/),
      expect.stringMatching(/was added on/),
    ]);
  },
);

test("what is really gone goes, also while something else cannot be read", async () => {
  const { cluster, watch } = await watched({ ceph: false });
  cluster.acl["/"] = without("VM.GuestAgent.Audit");
  cluster.destroy(200);
  cluster.nodes.pop();
  cluster.storage.shift();
  cluster.node("pve1").disks.pop();
  await watch.read();
  expect(watch.ids.filter((id) => /pve3|guest 200|\/local |pve1\/2318/.test(id))).toEqual([]);
  expect(watch.picture.guest).toHaveLength(4);
});

test("a node without a quorum removes nothing", async () => {
  const { cluster, watch } = await watched();
  const ids = watch.ids;
  cluster.node("pve1").state = "cut off";
  cluster.destroy(101);
  await watch.read();
  expect(watch.ids).toEqual(ids);
  expect(watch.events).toContain("cluster lab has lost its quorum");
});

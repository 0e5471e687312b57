import { expect, test } from "@jest/globals";
import { sampleCluster } from "../../../test/support/proxmox.ts";
import { SOURCE, Watch } from "../../../test/support/proxmox-watch.ts";
import { devicesOf } from "./devices.ts";
import { isOutvoted, merge } from "./merge.ts";
import type { Likeness } from "./picture.ts";
import { isSameCluster } from "./recognise.ts";

const [a, b] = [
  { name: "a", ip: "192.0.2.1" },
  { name: "b", ip: "192.0.2.2" },
];
const lab: Likeness = { fingerprint: "F", name: "lab", is_standalone: false, hosts: [a, b] };
const alone: Likeness = { fingerprint: "F", name: "a", is_standalone: true, hosts: [a] };
const elsewhere = [{ name: "a", ip: "198.51.100.1" }];

test.each([
  { name: "itself, renumbered", known: lab, read: { ...lab, hosts: elsewhere }, want: true },
  { name: "itself with a new CA", known: lab, read: { ...lab, fingerprint: "G" }, want: true },
  {
    name: "itself through a token that sees no names or addresses",
    known: lab,
    read: { ...lab, name: undefined, hosts: [{ name: "a" }] },
    want: true,
  },
  {
    name: "another with the same names",
    known: lab,
    read: { ...lab, fingerprint: "G", hosts: elsewhere },
    want: false,
  },
  {
    name: "another with the same names, through such a token",
    known: lab,
    read: { ...lab, fingerprint: "G", name: undefined, hosts: [{ name: "a" }] },
    want: false,
  },
  {
    name: "another that has taken over a host",
    known: lab,
    read: { ...lab, fingerprint: "G", name: "new" },
    want: false,
  },
  { name: "a host that has left it", known: lab, read: alone, want: false },
  {
    name: "the cluster that a host has joined",
    known: alone,
    read: { ...lab, fingerprint: "G" },
    want: true,
  },
  { name: "a clone of a host", known: alone, read: { ...alone, name: "b", hosts: [b] }, want: false },
])("a known cluster and $name", ({ known, read, want }) => {
  expect(isSameCluster(known, read)).toBe(want);
});

test("a reading that was overtaken takes back no migration, and removes no newer guest", async () => {
  const { cluster } = sampleCluster("192.0.2");
  const watch = await new Watch(cluster).read();
  const slow = await watch.reading();
  cluster.migrate(100, "pve2");
  cluster.add({ vmid: 300, type: "lxc", name: "new", node: "pve1" });
  await watch.read();
  const { guest } = merge(
    watch.picture,
    { ...slow, guest: { ...slow.guest, isGone: () => true } },
    SOURCE,
    new Map(),
  );
  expect(guest.filter(({ key }) => ["100", "300"].includes(key))).toMatchObject([
    { host: "pve2" },
    { name: "new" },
  ]);
});

test("a node that is cut off is believed only if no other integration knows better", async () => {
  const { cluster } = sampleCluster("192.0.2");
  const watch = await new Watch(cluster).read();
  cluster.node("pve1").state = "cut off";
  const reading = await watch.reading();
  const other = { ...SOURCE, integration: "other" };
  const later = { ...reading, at: watch.picture.cluster.stale_at };
  expect([
    isOutvoted(watch.picture, reading, other),
    isOutvoted(watch.picture, reading, SOURCE),
    isOutvoted(watch.picture, later, other),
  ]).toEqual([true, false, false]);
});

test("an address goes to a host before a guest, and to a running guest before a stopped one", async () => {
  const { cluster } = sampleCluster("192.0.2");
  cluster.guest(101).status = "stopped";
  cluster.guest(200).ip = "192.0.2.11";
  cluster.guest(100).ip = "192.0.2.1";
  const found = devicesOf((await new Watch(cluster).read()).picture, { vendor: "Proxmox", os: "Proxmox VE" });
  expect(found.map(({ fields, addresses }) => `${fields.hostname as string} ${addresses.join()}`)).toEqual([
    ...["pve1 192.0.2.1", "pve2 192.0.2.2", "pve3 192.0.2.3"],
    ...["appliance ", "dns 192.0.2.11"],
  ]);
});

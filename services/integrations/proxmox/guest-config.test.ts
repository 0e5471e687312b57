import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { agentInterfaces, guestConfig, reportedAddresses } from "./guest-config.ts";

const MAC = "bc:24:11:aa:bb:cc";

test.each([
  {
    name: "a model before its MAC",
    config: { net0: "e1000=BC:24:11:AA:BB:CC,bridge=vmbr1,tag=7" },
    want: { nics: [{ mac: MAC, model: "e1000", network: "vmbr1", vlan: 7 }] },
  },
  {
    name: "a model and a MAC by name",
    config: { net0: "model=virtio,macaddr=BC:24:11:AA:BB:CC" },
    want: { nics: [{ mac: MAC, model: "virtio", vlan: null }] },
  },
  {
    name: "cloud-init's addresses",
    config: { net1: `virtio=${MAC}`, ipconfig1: "ip=10.0.0.5/24,gw=10.0.0.1,ip6=2001:DB8::5/64" },
    want: { nics: [{ addresses: ["10.0.0.5", "2001:db8::5"] }] },
  },
  {
    name: "a container on DHCP",
    config: { net0: `name=eth0,hwaddr=${MAC},ip=dhcp,ip6=auto,type=veth` },
    want: { nics: [{ name: "eth0", model: "veth", addresses: [] }] },
  },
  {
    name: "NICs in the order of their numbers",
    config: { net10: "virtio", net2: "virtio" },
    want: { nics: [{ name: "net2" }, { name: "net10" }], macs: [] },
  },
  { name: "a code for its system", config: { ostype: "w2k8" }, want: { os_type: "windows" } },
  { name: "an agent by name", config: { agent: "enabled=1,type=virtio" }, want: { has_agent: true } },
  { name: "an agent that is off", config: { agent: "0,fstrim_cloned_disks=1" }, want: { has_agent: false } },
  { name: "an agent as a number", config: { agent: 1 }, want: { has_agent: true } },
  {
    name: "a bind mount, and no CD or unused disk",
    config: { mp0: "/srv,mp=/srv", ide2: "local:iso/a.iso,media=cdrom", unused0: "local:x" },
    want: { volumes: [{ name: "mp0", storage: null, size_bytes: null }] },
  },
  { name: "a name with control characters", config: { name: "a\0b\u202ec" }, want: { name: "a b c" } },
])("a configuration with $name", ({ config, want }) => {
  expect(guestConfig.parse(config)).toMatchObject(want);
});

const nic = (name: string, mac: string, ...ips: string[]) => ({
  name,
  "hardware-address": mac,
  "ip-addresses": ips.map((ip) => ({ "ip-address": ip })),
});
const OTHER = "02:42:00:00:00:01";

test.each([
  {
    name: "loopback and link-local ones",
    given: [nic("eth0", MAC, "127.0.0.2", "169.254.3.4", "fe80::1%12", "10.0.0.5")],
    want: ["10.0.0.5"],
  },
  {
    name: "bridges of containers",
    given: ["docker0", "br-0123456789ab", "cni0", "virbr0", "kube-ipvs0", "vEthernet (WSL)"].map((name) =>
      nic(name, OTHER, "172.17.0.1"),
    ),
    want: [],
  },
  {
    name: "nothing of a bridge that has the NIC's MAC",
    given: [nic("vEthernet (External)", MAC.toUpperCase(), "10.0.0.5")],
    want: ["10.0.0.5"],
  },
  {
    name: "nothing of a tunnel, which comes last",
    given: [nic("wg0", "", "10.9.0.2"), nic("eth0", MAC, "10.0.0.5")],
    want: ["10.0.0.5", "10.9.0.2"],
  },
  { name: "an interface without addresses", given: [{ name: "eth1" }], want: [] },
])("a guest's addresses leave out $name", ({ given, want }) => {
  expect(reportedAddresses(agentInterfaces.parse({ result: given }), [MAC])).toEqual(want);
});

test("any configuration gives text that PostgreSQL can store", () => {
  const key = fc.constantFrom("net0", "ipconfig0", "scsi0", "rootfs", "agent", "smbios1", "name", "ostype");
  const part = fc.oneof(
    fc.constantFrom(",", "=", "size=", "tag=", "ip=", "uuid=", "name=", "\0", "\ud800", MAC),
    fc.string({ unit: "binary" }),
  );
  const value = fc.oneof(
    fc.array(part).map((parts) => parts.join("")),
    fc.jsonValue(),
  );
  const isStorable = (_: string, each: unknown) => {
    if (typeof each === "string") expect([each.isWellFormed(), each.includes("\0")]).toEqual([true, false]);
    return each;
  };
  fc.assert(
    fc.property(
      fc.dictionary(key, value),
      (config) => void JSON.stringify(guestConfig.parse(config), isStorable),
    ),
    { seed: 8006, numRuns: 300 },
  );
});

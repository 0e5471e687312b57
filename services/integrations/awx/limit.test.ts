import { expect, test } from "@jest/globals";
import { hostsFor, limitOf } from "./limit.ts";

const HOSTS = [
  { name: "Web-1" },
  { name: "192.0.2.2" },
  { name: "2001:db8::2" },
  { name: "by-yaml", variables: "---\nansible_user: root\nansible_host: 192.0.2.3\n" },
  { name: "by-json", variables: '{"ansible_host": "192.0.2.4"}' },
  { name: "twin-a", variables: "ansible_host: 192.0.2.5" },
  { name: "twin-b", variables: "ansible_host: 192.0.2.5" },
  { name: "web*", variables: "ansible_host: 192.0.2.6" },
  { name: "databases" },
  { name: "off", enabled: false },
].map((host) => ({ enabled: true, ...host }));

test.each([
  { name: "by name, in AWX's spelling", ip: "192.0.2.1", hostname: "web-1", want: "Web-1" },
  { name: "by an address as its name", ip: "192.0.2.2", hostname: null, want: "192.0.2.2" },
  { name: "by an IPv6 address", ip: "2001:db8::2", hostname: null, want: "2001:db8::2," },
  { name: "by its address before its name", ip: "192.0.2.3", hostname: "web-1", want: "by-yaml" },
  { name: "by variables in JSON", ip: "192.0.2.4", hostname: null, want: "by-json" },
  {
    name: "not under a pattern",
    ip: "192.0.2.9",
    hostname: "all",
    want: /is not in the template's inventory/,
  },
  { name: "not under another's name", ip: "192.0.2.9", hostname: "by-yaml", want: /which is at 192.0.2.3/ },
  { name: "not if two have its address", ip: "192.0.2.5", hostname: null, want: /could be twin-a or twin-b/ },
  { name: "not if AWX's name is a pattern", ip: "192.0.2.6", hostname: null, want: /could select others/ },
  {
    name: "not if a group has that name",
    ip: "192.0.2.9",
    hostname: "databases",
    want: /could select others/,
  },
  { name: "not if it is disabled", ip: "192.0.2.9", hostname: "off", want: /is disabled/ },
])("a device is found $name", ({ ip, hostname, want }) => {
  const { names, problems } = hostsFor([{ key: ip, ip, hostname }], HOSTS, ["databases"]);
  expect([limitOf(names), problems]).toEqual(
    typeof want === "string"
      ? [want, []]
      : ["", [{ field: "devices[0]", message: expect.stringMatching(want) }]],
  );
});

import { expect, test } from "@jest/globals";
import { addressGuard } from "./addresses.ts";

test.each([
  ["127.0.0.1", "a loopback"],
  ["127.255.255.254", "a loopback"],
  ["::1", "a loopback"],
  ["::ffff:127.0.0.1", "a loopback"],
  ["::ffff:7f00:1", "a loopback"],
  ["::ffff:0:7f00:1", "a loopback"],
  ["0.0.0.0", "an unspecified"],
  ["0.1.2.3", "an unspecified"],
  ["::", "an unspecified"],
  ["169.254.169.254", "a link-local"],
  ["64:ff9b::a9fe:a9fe", "a link-local"],
  ["fe80::1%br-lan.2", "a link-local"],
  ["febf::1", "a link-local"],
  ["::a9fe:a9fe", "a link-local"],
  ["ff02::1", "a multicast"],
  ["255.255.255.255", "a broadcast"],
  ["fd00:0EC2:0::0254", "a cloud metadata"],
  ["fd20:ce::254", "a cloud metadata"],
  ["::ffff:100.100.100.200", "a cloud metadata"],
])("%s is refused as %s address", (address, kind) => {
  expect(addressGuard([])(address)).toMatch(new RegExp(`^${kind} address, .*ROOKERY_EGRESS_ALLOW`));
});

test.each([
  "126.255.255.255",
  "128.0.0.0",
  "169.253.255.255",
  "169.255.0.0",
  "10.0.0.1",
  "100.100.100.201",
  "fd00::1",
  "2001:db8::1",
  "64:ff9b::c000:201",
])("%s is permitted", (address) => {
  expect(addressGuard([])(address)).toBeUndefined();
});

test.each([
  ["127.0.0.0/8", "127.9.9.9", true],
  ["127.0.0.0/8", "::ffff:127.0.0.1", true],
  ["127.0.0.0/8", "::1", false],
  ["127.0.0.0/8", "169.254.169.254", false],
  ["127.0.0.1", "127.0.0.1", true],
  ["127.0.0.1", "127.0.0.2", false],
  ["::1/128", "::1", true],
  ["fe80::/10", "fe80::1%eth0", true],
])("with %s allowed, %s is permitted: %s", (allowed, address, permitted) => {
  expect(addressGuard([allowed])(address) === undefined).toBe(permitted);
});

test.each(["::ffff:127.0.0.1", "::1", "fe80::1%eth0"])(
  "the refusal of %s names a CIDR that permits it",
  (address) => {
    const [, cidr] = /\((.+)\)$/.exec(addressGuard([])(address)!)!;
    expect(addressGuard([cidr!])(address)).toBeUndefined();
  },
);

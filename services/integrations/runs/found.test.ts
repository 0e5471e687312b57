import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { deviceReport } from "../../../shared/contracts/device-reports.ts";
import { rootOf, withTags } from "../providers/values.ts";
import { reportOf } from "./found.ts";

test("a bad field or address costs only itself", () => {
  const warnings: string[] = [];
  const fields = {
    hostname: " sw ",
    model: null,
    mac: "no",
    os: { name: "" },
    tags: { good: "yes", bad: "a\0" },
  };
  const addresses = ["300.1.1.1/24", "fe80::1/64", "192.0.2.1/24", "2001:DB8::1/64", "192.0.2.1"];
  expect(reportOf({ id: "device/1", addresses, fields }, (message) => warnings.push(message))).toEqual({
    id: "device/1",
    ip: "192.0.2.1",
    addresses: ["2001:db8::1"],
    fields: { hostname: "sw", tags: { good: "yes" } },
    is_partial: false,
  });
  expect(warnings).toEqual(
    [/is no IP address/, /its mac is left out/, /its tags.bad is left out/].map((each) =>
      expect.stringMatching(each),
    ),
  );
});

test("whatever a system says makes a report that the inventory takes", () => {
  const anything = fc.oneof(fc.jsonValue(), fc.string({ unit: "binary" }));
  const fields = fc.record({
    hostname: anything,
    mac: anything,
    os: anything,
    tags: anything,
    risk_level: anything,
  });
  const property = fc.property(
    fields,
    fc.array(fc.oneof(fc.string(), fc.ipV4(), fc.ipV6())),
    (given, addresses) => {
      const report = reportOf({ id: "x", addresses, fields: given }, () => undefined);
      expect(deviceReport.safeParse(report).error).toBeUndefined();
    },
  );
  fc.assert(property, { seed: 8 });
});

test("tags become keys and values, and take no field's place", () => {
  const tags = [
    { name: "provider:proxmox", slug: "providerproxmox" },
    { name: "Büro 2", slug: "buro-2" },
    "Tier = 1",
    "site:other",
    "!!",
  ];
  expect(withTags({ site: "ams", rack: undefined }, tags)).toEqual({
    site: "ams",
    provider: "proxmox",
    "buro-2": "true",
    tier: "1",
  });
});

test.each([
  ["https://host/api/", "https://host"],
  ["https://host/netbox/api", "https://host/netbox"],
  ["https://host/api/controller/v2/", "https://host"],
  ["https://api", "https://api"],
])("the root of %s is %s", (url, want) => expect(rootOf(url)).toBe(want));

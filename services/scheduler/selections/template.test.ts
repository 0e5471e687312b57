import { expect, test } from "@jest/globals";
import { checkSpec } from "../../../shared/contracts/checks.ts";
import { resourceName } from "../../../shared/contracts/fields.ts";
import { expand, generatedName } from "./template.ts";

const on = (fields: object, ip: string, hostname: string | null = null) =>
  expand(checkSpec.parse({ name: "t", devices: "tags.role:core", ...fields }), {
    uid: "u",
    key: `${ip}@branch`,
    partition: "branch",
    ip,
    hostname,
    tags: {},
  });

test("a generated check is its template, on the device and in its partition", () => {
  const shared = { type: "tcp", port: 22, tags: { team: "noc" }, depends_on: ["ping"], interval: "5s" };
  expect(on(shared, "127.0.1.1")).toEqual({
    spec: checkSpec.parse({ ...shared, name: "t@127.0.1.1@branch", partition: "branch", host: "127.0.1.1" }),
  });
});

test.each([
  [{ type: "http", url: "http://{ip}:8080/?of={ip}" }, { url: "http://[::1]:8080/?of=::1" }],
  [{ type: "http", url: "https://{hostname}/" }, { url: "https://db-1/" }],
  [
    { type: "tls", server_name: "{hostname}.example" },
    { host: "::1", server_name: "db-1.example" },
  ],
  [
    { type: "dns", server: "{ip}", query: "{hostname}" },
    { server: "::1", query: "db-1" },
  ],
])("fills in %j", (fields, spec) => {
  expect(on(fields, "::1", "db-1")).toMatchObject({ spec });
});

test.each([
  [null, "it has no hostname"],
  ["user@elsewhere", "its hostname is no DNS name"],
  ["a/b", "its hostname is no DNS name"],
  ["{ip}", "its hostname is no DNS name"],
])("the hostname %j gives no check", (hostname, problem) => {
  expect(on({ type: "http", url: "https://{hostname}/" }, "::1", hostname)).toEqual({ problem });
});

test("a device that the template does not fit gives the reason", () => {
  expect(on({ type: "icmp", ip_version: 4 }, "::1")).toEqual({
    problem: "ip_version must be 6 or left out, since host is an IPv6 address",
  });
});

test("generated names are valid and distinct, however long their parts", () => {
  const keys = ["127.0.1.1", "2001:db8::", `${"abcd:".repeat(7)}abcd@${"p".repeat(63)}`];
  const generators = [
    "ping",
    `${"x".repeat(127)}a`,
    `${"x".repeat(127)}b`,
    "𝒳".repeat(60),
    `x${"𝒳".repeat(60)}`,
  ];
  const names = generators.flatMap((generator) => keys.map((key) => generatedName(generator, key)));
  expect(names.filter((name) => !resourceName.safeParse(name).success)).toEqual([]);
  expect(new Set(names).size).toBe(names.length);
});

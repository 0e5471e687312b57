import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { refusal } from "../../agent/plugins/network/guard.ts";
import { manifestText } from "../../test/support/plugin-files.ts";
import { RookeryError } from "../contracts/errors.ts";
import type { Grant } from "../contracts/plugin-grant.ts";
import { narrow, requestedGrant } from "./grant.ts";
import { readManifest } from "./manifest.ts";

const WIDE: Grant = {
  capabilities: ["log", "http_request", "tcp_connect"],
  allowed_domains: ["*.example.com"],
  allowed_networks: ["0.0.0.0/0"],
  allowed_ports: null,
  memory_mb: 64,
  cpu_ms: 1000,
  max_open_connections: 4,
};

test("a request has null for what it leaves empty, and stays under the ceilings", () => {
  const resources = { requested_memory_mb: 4096, requested_cpu_ms: 5, max_open_connections: 0 };
  const text = manifestText({ resources, permissions: { allowed_domains: [], allowed_ports: [80] } });
  expect(requestedGrant(readManifest(Buffer.from(text)))).toEqual({
    capabilities: ["submit_result"],
    allowed_domains: null,
    allowed_networks: null,
    allowed_ports: [80],
    memory_mb: 512,
    cpu_ms: 5,
    max_open_connections: 64,
  });
});

test.each<Partial<Grant>>([
  {},
  { allowed_domains: ["example.com", "a.b.example.com", "*.eu.example.com"] },
  { allowed_networks: ["10.0.0.0/8"], allowed_ports: [443], memory_mb: 64, cpu_ms: 1 },
  { capabilities: [], allowed_domains: [], allowed_networks: [], allowed_ports: [] },
])("narrows to %j", (to) => {
  expect(narrow(WIDE, to)).toEqual({ ...WIDE, ...to });
});

test.each<[Partial<Grant>, string]>([
  [{ capabilities: ["udp_sendto"] }, "capabilities: udp_sendto is not within"],
  [{ allowed_domains: ["badexample.com"] }, "allowed_domains: badexample.com is not within"],
  [{ allowed_domains: ["*"] }, "allowed_domains: * is not within"],
  [{ allowed_domains: null }, "allowed_domains: must be a list within"],
  [{ allowed_networks: ["::/0"] }, "allowed_networks: ::/0 is not within"],
  [{ allowed_networks: ["127.0.0.1"] }, "allowed_networks: 127.0.0.1/32 is loopback"],
  [{ allowed_networks: ["lab"] }, 'allowed_networks[0]: "lab" is not a network'],
  [{ memory_mb: 65 }, "memory_mb: must be at most the 64"],
])("refuses to narrow to %j", (to, cause) => {
  expect(() => narrow(WIDE, to)).toThrow(cause);
});

test("a list where there was none switches on no call", () => {
  const { capabilities } = narrow({ ...WIDE, allowed_networks: null }, { allowed_networks: ["10.0.0.0/8"] });
  expect(capabilities).toEqual(["log", "http_request"]);
});

test("the agent's guard allows no call under a narrowed grant that it refuses under the wider one", () => {
  const listOf = <T>(...entries: T[]) =>
    fc.option(fc.uniqueArray(fc.constantFrom(...entries), { maxLength: 3 }), { freq: 3 });
  const lists = {
    allowed_domains: listOf(
      "*",
      "*.a.test",
      "*.b.a.test",
      "b.a.test",
      "*.localhost",
      "localhost",
      "127.0.0.1",
      "10.1.0.1",
      "::1",
    ),
    allowed_networks: listOf(
      "0.0.0.0/0",
      "10.0.0.0/8",
      "10.1.0.0/16",
      "126.0.0.0/7",
      "127.0.0.0/8",
      "127.0.0.1/32",
      "::/0",
      "::1/128",
    ),
    allowed_ports: listOf(80, 443),
  };
  const addresses = ["10.1.0.1", "10.2.0.1", "127.0.0.1", "127.0.0.2", "::1", "2001:db8::1"];
  const names = ["a.test", "b.a.test", "other.test", "localhost", "a.localhost"];
  const calls = (
    [
      ["web", "http_request"],
      ["socket", "tcp_connect"],
    ] as const
  ).flatMap(([kind, capability]) =>
    addresses.flatMap((address) =>
      [address, ...names].flatMap((host) =>
        [80, 443].map((port) => ({ kind, capability, address, host, port })),
      ),
    ),
  );
  const allows = (grant: Grant, call: (typeof calls)[number]) =>
    grant.capabilities.includes(call.capability) && refusal(grant, call, call.address) === undefined;

  // One list at a time, or nearly every attempt would be refused.
  const change = fc.oneof(...Object.entries(lists).map(([field, list]) => fc.record({ [field]: list })));
  let allowed = 0;
  fc.assert(
    fc.property(fc.record(lists), change, (had, to) => {
      const wide = { ...WIDE, ...had };
      let narrowed: Grant;
      try {
        narrowed = narrow(wide, to);
      } catch (error) {
        return error instanceof RookeryError;
      }
      const possible = calls.filter((call) => allows(narrowed, call));
      allowed += possible.length;
      return possible.every((call) => allows(wide, call));
    }),
    { seed: 7, numRuns: 1000 },
  );
  expect(allowed).toBeGreaterThan(500);
});

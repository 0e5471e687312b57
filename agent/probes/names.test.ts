import { createServer } from "node:net";
import { expect, test } from "@jest/globals";
import { serveZone } from "../../cli/demo/servers/dns.ts";
import { probing, V4 } from "../../test/support/targets/probing.ts";
import { parseNameConfig } from "./name-config.ts";

const { run, listeners } = probing(() => ({
  ...parseNameConfig("127.0.0.1 Listed.test", "search first.test second.test"),
  servers: [`${V4}:${nameServer.address().port}`],
}));
const nameServer = await listeners.udp(V4);
serveZone(
  nameServer,
  [
    { type: "A", name: "db.second.test", data: V4 },
    { type: "TXT", name: "text.test", data: "no address" },
  ],
  () => 0,
);
const { port } = await listeners.tcp(V4, createServer());

test.each([
  [{ host: "db.second.test" }, "OK", "(127.0.0.1)"],
  [{ host: "db" }, "OK", "(127.0.0.1)"],
  [{ host: "LISTED.test." }, "OK", "(127.0.0.1)"],
  [{ host: "app.localhost" }, "OK", "(127.0.0.1)"],
  [{ host: "db." }, "CRITICAL", "cannot resolve db.: no such name (NXDOMAIN)"],
  [{ host: "text.test" }, "CRITICAL", "the name has no IPv4 or IPv6 address"],
  [{ host: "db", ip_version: 6 }, "CRITICAL", "the name has no IPv6 address"],
])("%j is %s: %s", async (fields, status, summary) => {
  const found = await run({ type: "tcp", port, ...fields });
  expect(found).toMatchObject({ status, summary: expect.stringContaining(summary) });
});

test("reads hosts and resolv.conf as people write them", () => {
  const hosts = "# note\r\n127.0.0.1\ta B # c\r\n::1 a\nnonsense d\n";
  const resolvConf = "domain old.test\nsearch one.test . two.test ; note\noptions rotate ndots:5\n";
  expect(parseNameConfig(hosts, resolvConf)).toEqual({
    hosts: new Map([
      ["a", ["127.0.0.1", "::1"]],
      ["b", ["127.0.0.1"]],
    ]),
    search: ["one.test", "two.test"],
    ndots: 5,
  });
});

import { expect, test } from "@jest/globals";
import dnsPacket, { type Answer } from "dns-packet";
import { serveZone } from "../../cli/demo/servers/dns.ts";
import { LOOPBACKS, probing, V4 } from "../../test/support/targets/probing.ts";

const ZONE: Answer[] = [
  { type: "A", name: "db.test", data: "127.0.0.7" },
  { type: "A", name: "db.test", data: "127.0.0.8" },
  { type: "AAAA", name: "db.test", data: "2001:db8::7" },
  { type: "CNAME", name: "www.test", data: "db.test" },
  { type: "NS", name: "zone.test", data: "ns.zone.test" },
  { type: "MX", name: "zone.test", data: { preference: 10, exchange: "mail.test" } },
  { type: "TXT", name: "zone.test", data: ["grüße ", "aus Köln"] },
  { type: "CAA", name: "zone.test", data: { tag: "issue", value: "ca.test" } },
  {
    type: "SOA",
    name: "zone.test",
    data: {
      mname: "ns.zone.test",
      rname: "ops.zone.test",
      serial: 1,
      refresh: 2,
      retry: 3,
      expire: 4,
      minimum: 5,
    },
  },
  { type: "SRV", name: "_sip._tcp.test", data: { priority: 1, weight: 2, port: 5060, target: "pbx.test" } },
  { type: "PTR", name: "7.0.0.127.in-addr.arpa", data: "db.test" },
  { type: "PTR", name: `1.${"0.".repeat(31)}ip6.arpa`, data: "loop.test" },
];

const { run, listeners } = probing(() => ({ servers: [`${V4}:${at.port}`] }));

async function startServer(server: string, delayMs = 0): Promise<{ server: string; port: number }> {
  const socket = await listeners.udp(server);
  serveZone(socket, ZONE, () => delayMs);
  return { server, port: socket.address().port };
}
const at = await startServer(V4);

test.each([
  ["A", "db.test", "127.0.0.8", "127.0.0.7, 127.0.0.8"],
  ["AAAA", "db.test", "2001:DB8:0::0007", "2001:db8::7"],
  ["CNAME", "www.test", "DB.test.", "db.test"],
  ["NS", "zone.test", "ns.zone.test", "ns.zone.test"],
  ["MX", "zone.test", "mail.test", "10 mail.test"],
  ["MX", "zone.test", "10  mail.test.", "10 mail.test"],
  ["TXT", "zone.test", "grüße aus Köln", "grüße aus Köln"],
  ["CAA", "zone.test", "ca.test", '0 issue "ca.test"'],
  ["SOA", "zone.test", "ns.zone.test", "ns.zone.test ops.zone.test 1 2 3 4 5"],
  ["SRV", "_sip._tcp.test", "pbx.test", "1 2 5060 pbx.test"],
  ["PTR", "127.0.0.7", "db.test", "db.test"],
  ["PTR", "::1", "loop.test", "loop.test"],
])("%s of %s holds %s", async (record_type, query, expected, shown) => {
  expect(await run({ type: "dns", ...at, query, record_type, expect: [expected] })).toEqual({
    status: "OK",
    summary: expect.stringContaining(`${query} ${record_type} is ${shown} (`),
    metrics: { latency_ms: expect.any(Number), answer_records: shown.split(", ").length },
  });
});

test.each([
  [{ query: "gone.test" }, "no such name (NXDOMAIN)"],
  [{ query: "db.test", record_type: "MX" }, "the name has no record of this type (no data)"],
  [{ query: "db.test", expect: ["127.0.0.7", "127.0.0.9"] }, "got 127.0.0.7, 127.0.0.8, but not 127.0.0.9"],
  [{ query: "zone.test", record_type: "MX", expect: ["20 mail.test"] }, "but not 20 mail.test"],
  [{ query: "zone.test", record_type: "TXT", expect: ["grüße"] }, "but not grüße"],
])("%j is critical: %s", async (fields, cause) => {
  expect(await run({ type: "dns", ...at, ...fields })).toMatchObject({
    status: "CRITICAL",
    summary: expect.stringContaining(cause),
    metrics: { latency_ms: expect.any(Number) },
  });
});

test.each([
  [2, "SERVFAIL"],
  [5, "REFUSED"],
])("names the response code %d, %s", async (flags, name) => {
  const socket = await listeners.udp(V4);
  socket.on("message", (message, from) => {
    const { id, questions } = dnsPacket.decode(message);
    socket.send(dnsPacket.encode({ type: "response", id, questions, flags }), from.port, from.address);
  });
  const found = await run({ type: "dns", server: V4, port: socket.address().port, query: "db.test" });
  expect(found).toMatchObject({ status: "CRITICAL", summary: expect.stringContaining(`(${name})`) });
});

test.each(LOOPBACKS)("asks a server at %s, and judges its latency", async (server) => {
  const slow = await startServer(server, 20);
  const found = await run({ type: "dns", ...slow, query: "db.test", warning: { latency: "1ms" } });
  expect(found.status).toBe("WARNING");
});

test("asks the agent's resolver when no server is set", async () => {
  expect(await run({ type: "dns", query: "db.test" })).toMatchObject({ status: "OK" });
});

test("times out on a silent server", async () => {
  const { port } = (await listeners.udp(V4)).address();
  const found = await run({ type: "dns", server: V4, port, query: "db.test" }, { timeoutMs: 150 });
  expect(found.summary).toContain("timed out");
});

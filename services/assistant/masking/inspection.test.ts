import { generateToken } from "../../../shared/tokens.ts";
import { masked } from "../../../test/support/masking.ts";
import { leakIn } from "./inspection.ts";

test.each([
  ["at 10.0.0.1.", "an IP address"],
  ["[2001:db8::1]:22", "an IP address"],
  ["001B.210A.BBCC", "a MAC address"],
  ["noc@example.org", "an e-mail address"],
  ["ping-CORE-1 failed", "a host's name"],
  [`One row.\n${JSON.stringify({ "a\nrack 4 pdu": 1 })}`, "a host's name"],
  ["Answer.\nabout core-1", "a host's name"],
  ["use Tr0ub4dor", "a stored secret"],
  [generateToken("rks"), "a key"],
  ["host_001 has ipv4_001/24, password=[secret], 1.3.6.1.2.1.1.3.0 and 255.255.0.0", undefined],
  ["Runs SRQL, such as in:devices status:up, for a device.", undefined],
])("in a body with %s, it finds %s", async (content, want) => {
  const { inspection } = await masked("", {
    names: ["core-1", "Rack 4 PDU", "status"],
    secrets: ["tr0ub4dor"],
  });
  expect(await leakIn(JSON.stringify({ messages: [{ content }] }), inspection)).toBe(want);
});

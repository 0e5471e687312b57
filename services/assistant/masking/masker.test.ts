import fc from "fast-check";
import { range } from "../../../shared/collections.ts";
import { leaked, mentions, namesOf, textOf, things } from "../../../test/support/identifiers.ts";
import { masked } from "../../../test/support/masking.ts";
import { StreamUnmasker } from "./placeholders.ts";
import type { Message } from "./turn.ts";

const SITE = {
  names: ["core-1", "core-10.dc.example.net", "gate", "Köln-GW", "edge-3(FOC1234X0AB)", "Rack 4 PDU", "12"],
};
const user = (text: string): Message => ({ role: "user", text });
const result = (value: unknown): Message => ({ role: "tool", call_id: "1", result: value });

test.each([
  [
    "an address that starts another",
    "10.0.0.1 10.0.0.10 110.0.0.1 10.0.0.1",
    "ipv4_001 ipv4_002 ipv4_003 ipv4_001",
  ],
  ["documentation ranges", "192.0.2.1, 198.51.100.1, 2001:db8::1", "ipv4_001, ipv4_002, ipv6_001"],
  ["a sentence's end", "Ask 10.0.0.1. Or fe80::1.", "Ask ipv4_001. Or ipv6_001."],
  [
    "ports",
    "10.0.0.1:22 10.0.0.1.443 [2001:db8::1]:22 2001:db8:0:0:0:0:0:1:443",
    "ipv4_001:22 ipv4_001.443 [ipv6_001]:22 ipv6_001:443",
  ],
  [
    "prefixes and ranges",
    "10.0.0.0/24 10.0.0.5-10.0.0.9 2001:db8::/32",
    "ipv4_001/24 ipv4_002-ipv4_003 ipv6_001/32",
  ],
  [
    "keys and checks",
    "branch/10.0.0.1 10.0.0.1@branch ping-10.0.0.1 ip10.0.0.1x",
    "branch/ipv4_001 ipv4_001@branch ping-ipv4_001 ipipv4_001x",
  ],
  [
    "IPv4 in other dress",
    "10.0.0.1 010.000.000.001 ::ffff:10.0.0.1 ::ffff:a00:1 １０.0.0.1",
    "ipv4_001 ipv4_001 ::ffff:ipv4_001 ipv4_001 ipv4_001",
  ],
  [
    "IPv6 in any spelling",
    "2001:db8::a 2001:0DB8:0000:0000:0000:0000:0000:000A 2001:db8::a%eth0 ::1",
    "ipv6_001 ipv6_001 ipv6_001%eth0 ipv6_002",
  ],
  [
    "IPv6 between words",
    "src:fe80::1:down ipv6:fe80::1: to2001:db8::1 64:ff9b::10.0.0.1",
    "src:ipv6_001:down ipv6:ipv6_001: toipv6_002 ipv6_003",
  ],
  [
    "parts of addresses",
    "ip-10-0-0-1 10.1.2.x 10.1.2/24 2001:db8:1:%",
    "ip-value_001 value_002.x value_002/24 value_003:%",
  ],
  [
    "reverse names",
    `1.0.0.10.in-addr.arpa b.${"0.".repeat(23)}8.b.d.0.1.0.0.2.ip6.arpa.`,
    "host_001 host_002.",
  ],
  [
    "indexes of OIDs",
    "1.3.6.1.2.1.4.20.1.1.10.0.0.1 1.3.6.1.2.1.17.4.3.1.1.0.27.33.1.2.3 ipNetToMedia.5.10.0.0.1",
    "1.3.6.1.2.1.4.20.1.1.ipv4_001 1.3.6.1.2.1.17.4.3.1.1.value_001 ipNetToMedia.5.ipv4_001",
  ],
  [
    "MACs",
    "00:1b:21:0a:bb:cc 00-1B-21-0A-BB-CC 001b.210a.bbcc 001B210ABBCC 0:1b:21:a:bb:cc, 00 1B 21 0A BB CC, 001b21-0abbcc",
    "mac_001 mac_001 mac_001 mac_001 mac_001, mac_001, mac_001",
  ],
  [
    "MACs in words",
    "mac:00:1b:21:0a:bb:cc:denied SEP001B210ABBCC 01:00:1b:21:0a:bb:cc",
    "mac:mac_001:denied SEPmac_001 value_001",
  ],
  ["the MAC in an old UUID", "c232ab00-9414-11ec-b3c8-001b210abbcc", "value_001"],
  [
    "e-mail addresses",
    "<Noc@Example.org>, noc@example.org. noc%40example.org",
    "<email_001>, email_001. email_001",
  ],
  [
    "names in any case",
    "core-1 CORE-1 köln-gw KÖLN-GW ko\u0308ln-gw rack 4 pdu",
    "host_001 host_001 host_002 host_002 host_002 host_003",
  ],
  [
    "a name that starts another",
    "core-1 core-10 core-100 gate gate2 gateway",
    "host_001 host_002 host_003 host_004 host_005 gateway",
  ],
  [
    "short and qualified names",
    "core-10.dc.example.net core-10 core-1.DC.example.net. example.net",
    "host_001.domain_001 host_001 host_002.domain_001. domain_002",
  ],
  [
    "names within names",
    "ping-core-1 core-1_uplink gate/Gi0 edge-3 edge-3(FOC1234X0AB)",
    "ping-host_001 host_001_uplink host_002/Gi0 host_003 host_004",
  ],
  [
    "unknown names with a domain",
    "db7 is db7.initech.com or nas.local, at https://wiki:8080/",
    "host_001 is host_001.domain_001 or host_002.local, at https://host_003:8080/",
  ],
  [
    "unknown names with a label",
    'stray said rhost=stray {"hostname":"odd"}',
    'host_001 said rhost=host_001 {"hostname":"host_002"}',
  ],
  [
    "escaped text",
    String.raw`a\ngate\t10.0.0.1\nK\u00f6ln-GW\ndb7.initech.com %20gate#012gate`,
    String.raw`a\nhost_001\tipv4_001\nhost_002\nhost_003.domain_001 %20host_001#012host_001`,
  ],
  ["Punycode", "xn--kln-gw-wxa", "host_001"],
  ["a name that is a number", "12 was down at 12:30", "host_001 was down at 12:30"],
  [
    "text that looks like a placeholder",
    "core-1 HOST_001 ipv4_001 10.0.0.1",
    "host_002 value_001 value_002 ipv4_002",
  ],
])("masks %s", async (_, text, want) => {
  expect((await masked(text, SITE)).text).toBe(want);
});

test.each([
  "2026-03-02T08:15:30.123Z, 08:15:30, [02/Mar/2026:08:15:30 +0000], 1772439330123",
  "1.3.6.1.2.1.1.3.0 .1.3.6.1.6.3.1.1.5.3 1.3.6.1.2.1.31.1.1.1.6.10 IF-MIB::ifDescr.3",
  "15.2(4)M7, 7.0.3, 10.0.19041.1234, 6.8.0-31-generic",
  "255.255.255.0 0.0.0.0/0 ::/0",
  "Gi1/0/12.100 ge-0/0/1.0 %LINK-3-UPDOWN",
  "tags.role metrics.latency_ms system.net.bytes check.create sshd.service device.id",
  "0b9f3c1e-12ab-4c3d-8e4f-001b210abbcc 4bf92f3577b34da6a3ce929d0e0e4736 00f067aa0ba902b7",
])("leaves %s", async (text) => {
  expect((await masked(text, SITE)).text).toBe(text);
});

test("masks keys, loses none, and learns names from fields for the whole conversation", async () => {
  const rows = {
    "10.0.0.1": { "core-1": 1, "CORE-1": 2, src_hostname: "stray", device: { name: "odd" }, name: "cpu" },
  };
  const { prompt } = await masked(
    [user("stray, odd and listed?"), { ...result(rows), names: ["listed"] } as Message],
    SITE,
  );
  expect(prompt.messages[0]?.text).toBe("host_001, host_002 and host_003?");
  expect(JSON.parse(prompt.messages[1]!.text)).toEqual({
    ipv4_001: {
      host_004: 1,
      "host_004 (2)": 2,
      src_hostname: "host_001",
      device: { name: "host_002" },
      name: "cpu",
    },
  });
});

test("devices called as Rookery's own words are masked in data, and leave its text and fields whole", async () => {
  const call = { id: "1", name: "run_query", arguments: { query: "in:devices status:up hostname:status" } };
  const { prompt } = await masked(
    [
      { role: "assistant", text: "", calls: [call] },
      { ...result({ oper_status: "up", device: "in" }), text: "One device." } as Message,
    ],
    { names: ["in", "status", "device", "devices", "query"] },
    { instructions: "Give the status of a device." },
  );
  expect(prompt.system).toMatch(/^Give the status of a device\./);
  expect(prompt.messages).toMatchObject([
    { calls: [{ arguments: { query: "in:devices status:up hostname:host_001" } }] },
    { text: 'One device.\n{"oper_status":"up","device":"host_002"}' },
  ]);
});

test("the state keeps placeholders, and names that are known nowhere else any more", async () => {
  const first = await masked([user("10.0.0.1 and core-1"), result({ hostname: "stray" })], SITE);
  const state = JSON.parse(JSON.stringify(first.mapping.state));
  expect((await masked("10.0.0.2 stray core-1 10.0.0.1", {}, { state })).text).toBe(
    "ipv4_002 host_002 host_001 ipv4_001",
  );
});

test("a placeholder is given up once a device has its name", async () => {
  const { state } = (await masked("core-1", SITE)).mapping;
  const { text, mapping } = await masked("core-1 host_001", { names: ["host_001"] }, { state });
  expect([text, mapping.unmask(text)]).toEqual(["host_002 host_003", "core-1 host_001"]);
});

test("thousands of addresses and names get a placeholder each", async () => {
  const names = range(30_000).map((index) => `sw-${index}`);
  const text = range(3000)
    .map((index) => `10.1.${index >> 8}.${index & 255} sw-${index * 10}`)
    .join(" ");
  const got = await masked(text, { names });
  expect(new Set(got.text.split(" ")).size).toBe(6000);
  expect(got.mapping.unmask(got.text)).toBe(text);
});

test("the model is told each address's scope and prefixes", async () => {
  const { prompt } = await masked("10.1.0.0/24: 10.1.0.7, 10.1.1.7, 8.8.8.8, fe80::1");
  expect(prompt.system.split("\n\n").at(-1)?.split("\n")).toEqual([
    "LinkLocal: ipv6_001",
    "Public: ipv4_004",
    "Private: ipv4_003 ipv4_002 ipv4_001",
    "Within ipv4_001/24: ipv4_002",
  ]);
});

test("an answer is unmasked alike wherever it is split", async () => {
  const { mapping } = await masked("10.0.0.1 CORE-1 noc@example.org", SITE);
  const answer = String.raw`HOST_001, Ipv4\_001/24; host_0010 host_999 hohost_001email_001 🐦 host_ ipv4_001`;
  const want = "core-1, 10.0.0.1/24; host_0010 host_999 hocore-1noc@example.org 🐦 host_ 10.0.0.1";
  for (let first = 0; first <= answer.length; first++) {
    for (let second = first; second <= answer.length; second++) {
      const stream = new StreamUnmasker((text) => mapping.unmask(text));
      const shown = [answer.slice(0, first), answer.slice(first, second), answer.slice(second)].map((piece) =>
        stream.push(piece),
      );
      if (shown.join("") + stream.end() !== want || !shown.every((piece) => piece.isWellFormed()))
        throw new Error(`split at ${first} and ${second}: ${JSON.stringify(shown)}`);
    }
  }
});

describe("for any text", () => {
  const seeded = { seed: 1, numRuns: Number(process.env.RUNS ?? 300) };

  test("unmasking undoes masking", async () => {
    const property = fc.asyncProperty(things, mentions, async (all, given) => {
      const text = textOf(all, given, true);
      const got = await masked(text, { names: namesOf(all) });
      expect(got.mapping.unmask(got.text)).toBe(text);
    });
    await fc.assert(property, seeded);
  });

  test("no spelling of anything is left", async () => {
    const property = fc.asyncProperty(things, mentions, async (all, given) => {
      const { text } = await masked(textOf(all, given), { names: namesOf(all) });
      expect(leaked(all, text)).toEqual([]);
    });
    await fc.assert(property, seeded);
  });

  test("even of rubble, the inspection finds nothing after masking, and unmasking restores it", async () => {
    const unit = fc.constantFrom(
      ...'10 0 1 255 2001 db8 fe ab : :: . - _ @ / \\ \\n % ( ) " gate core-1 com x ß host_ 001 é'.split(" "),
      " ",
      "\n",
    );
    const property = fc.asyncProperty(fc.string({ unit, maxLength: 40, size: "max" }), async (text) => {
      const got = await masked(text, SITE);
      const hasOneSpellingEach = got.mapping.state.entries.every(({ spellings }) => spellings.length === 1);
      if (hasOneSpellingEach && !got.text.includes("[secret]"))
        expect(got.mapping.unmask(got.text)).toBe(text);
    });
    await fc.assert(property, { ...seeded, numRuns: seeded.numRuns * 3 });
  });
});

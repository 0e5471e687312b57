import { createServer } from "node:http";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { joinHostPort } from "../../../shared/contracts/probes.ts";
import { guestNetworks, json, V4, type Watched } from "../../../test/support/guest-network.ts";
import { CODES } from "./contract.ts";
import { refusal, type Allowlists } from "./guard.ts";

const { listeners, open } = guestNetworks();

const ANYWHERE = ["0.0.0.0/0", "::/0"];
const lists = (
  domains: string[] | null,
  networks: string[] | null,
  ports: number[] | null = null,
): Allowlists => ({
  allowed_domains: domains,
  allowed_networks: networks,
  allowed_ports: ports,
});

const CALLS = {
  http: ({ network }: Watched, host: string) =>
    network.httpRequest(json({ url: `http://${joinHostPort(host, 80)}/` }), 999),
  websocket: ({ network }: Watched, host: string) =>
    network.websocketConnect(Buffer.from(`ws://${joinHostPort(host, 80)}/`), 0),
  tcp: ({ network }: Watched, host: string) => network.tcpConnect(host, 80, 0),
  udp: ({ network }: Watched, host: string) => network.udpSend(host, 80, Buffer.from("x"), 0),
};

const DIALS = "dials";
const DOMAINS = "allowed_domains";
const NETWORKS = "allowed_networks";
const LOOPBACK = "is loopback";
const SITE = "192.0.2.1";

type Case = [name: string, lists: Allowlists, host: string, address: string, web: string, socket: string];

test.each<Case>([
  ["no lists", lists(null, null), "a.test", SITE, DOMAINS, NETWORKS],
  ["domains alone", lists(["a.test"], null), "a.test", SITE, DIALS, NETWORKS],
  ["networks alone", lists(null, ["192.0.2.0/24"]), "a.test", SITE, DOMAINS, DIALS],
  ["empty domains", lists([], ANYWHERE), "a.test", SITE, DOMAINS, DOMAINS],
  ["empty networks", lists(["*"], []), "a.test", SITE, NETWORKS, NETWORKS],
  ["empty ports", lists(["*"], ANYWHERE, []), "a.test", SITE, "allowed_ports", "allowed_ports"],
  ["another port", lists(["*"], ANYWHERE, [443]), "a.test", SITE, "allowed_ports", "allowed_ports"],
  ["the port", lists(["*"], ANYWHERE, [80]), "a.test", SITE, DIALS, DIALS],
  ["another network", lists(["*"], ["192.0.2.2/31"]), "a.test", SITE, NETWORKS, NETWORKS],
  ["capitals and a final dot", lists(["a.test"], ANYWHERE), "A.Test.", SITE, DIALS, DIALS],
  ["a wildcard's own name", lists(["*.a.test"], ANYWHERE), "a.test", SITE, DIALS, DIALS],
  ["deep under a wildcard", lists(["*.a.test"], ANYWHERE), "x.y.a.test", SITE, DIALS, DIALS],
  ["a name that only ends alike", lists(["*.a.test"], ANYWHERE), "xa.test", SITE, DOMAINS, DOMAINS],
  ["an address that is no domain", lists(["a.test"], ANYWHERE), SITE, SITE, DOMAINS, DIALS],
  ["an address in decimal", lists([SITE], ANYWHERE), "3221225985", SITE, DIALS, DIALS],
  ["IPv6", lists(["2001:db8::1"], ["2001:db8::/32"]), "2001:DB8:0::1", "2001:db8::1", DIALS, DIALS],
  ["IPv4 mapped into ::/0", lists(["*"], ["::/0"]), "a.test", "::ffff:192.0.2.1", NETWORKS, NETWORKS],
  ["loopback under wildcards", lists(["*"], ANYWHERE), V4, V4, LOOPBACK, LOOPBACK],
  ["localhost under wildcards", lists(["*"], ANYWHERE), "localhost", "::1", LOOPBACK, LOOPBACK],
  ["loopback in octal", lists(["*"], ANYWHERE), "0177.1", V4, LOOPBACK, LOOPBACK],
  ["mapped loopback", lists(["*"], ANYWHERE), "::ffff:127.0.0.1", V4, LOOPBACK, LOOPBACK],
  ["a network around loopback", lists(["*"], ["126.0.0.0/7"]), V4, V4, LOOPBACK, LOOPBACK],
  [
    "a name that leads to loopback",
    lists(["a.test", "localhost", V4], ANYWHERE),
    "a.test",
    V4,
    LOOPBACK,
    LOOPBACK,
  ],
  ["another loopback address", lists(["*"], [...ANYWHERE, "127.0.0.2/32"]), V4, V4, LOOPBACK, LOOPBACK],
  ["loopback named as a network", lists(["*"], ["127.0.0.0/8"]), "a.test", V4, DIALS, DIALS],
  ["::1 named as a network", lists(["*"], ["::1/128"]), "::1", "::1", DIALS, DIALS],
  ["localhost named", lists(["localhost"], ANYWHERE), "localhost", V4, DIALS, DIALS],
  ["loopback named as a domain", lists([V4], null), V4, V4, DIALS, NETWORKS],
  [
    "localhost outside the networks",
    lists(["localhost"], ["10.0.0.0/8"]),
    "localhost",
    V4,
    NETWORKS,
    NETWORKS,
  ],
])("%s", async (_name, grant, host, address, web, socket) => {
  for (const [kind, call] of Object.entries(CALLS)) {
    const wanted = kind === "http" || kind === "websocket" ? web : socket;
    const watched = open({ grant, answer: () => [address] });
    const answer = await call(watched, host);
    expect([kind, watched.dialled]).toEqual([kind, wanted === DIALS ? [address] : []]);
    if (wanted === DIALS) continue;
    expect([answer, watched.network.notes]).toEqual([CODES.denied, [expect.stringContaining(wanted)]]);
    if (wanted === DOMAINS || wanted === "allowed_ports") expect(watched.resolved).toEqual([]);
  }
});

describe.each(Object.entries(CALLS))("%s", (_kind, call) => {
  test.each([
    ["169.254.169.254", "link-local"],
    ["::ffff:169.254.169.254", "link-local"],
    ["::169.254.169.254", "link-local"],
    ["64:ff9b::a9fe:a9fe", "link-local"],
    ["fe80::1", "link-local"],
    ["fd00:ec2::254", "metadata"],
    ["100.100.100.200", "metadata"],
    ["0.0.0.0", "unspecified"],
    ["::", "unspecified"],
    ["224.0.0.1", "multicast"],
    ["ff02::1", "multicast"],
    ["255.255.255.255", "broadcast"],
    ["64:ff9b::7f00:1", "loopback"],
  ])("never dials %s, given or resolved", async (address, kind) => {
    const grant = lists(["*", address], [...ANYWHERE, "169.254.0.0/16", "127.0.0.0/8"]);
    for (const host of [address, "a.test"]) {
      const watched = open({ grant, answer: () => [address] });
      expect([await call(watched, host), watched.dialled]).toEqual([CODES.denied, []]);
      expect(watched.network.notes).toEqual([
        expect.stringContaining(`${kind} address, which no grant allows`),
      ]);
    }
  });

  test.each([
    "2852039166",
    "0251.0376.0251.0376",
    "0xa9.0xfe.43518",
    "169.254.169.254.",
    "fe80::1%lo",
    "2001:db8::1%1",
  ])("neither resolves nor dials %s", async (host) => {
    const watched = open({ grant: lists(["*"], ANYWHERE) });
    expect([CODES.denied, CODES.invalid]).toContain(await call(watched, host));
    expect([watched.resolved, watched.dialled]).toEqual([[], []]);
  });

  test("dials what it checked, and checks again when the answer changes", async () => {
    const answers = [[SITE], ["169.254.169.254"]];
    const watched = open({ grant: lists(["*"], ANYWHERE), answer: () => answers.shift()! });
    expect(await call(watched, "a.test")).not.toBe(CODES.denied);
    expect(await call(watched, "a.test")).toBe(CODES.denied);
    expect([watched.resolved, watched.dialled]).toEqual([["a.test", "a.test"], [SITE]]);
  });

  test("finds the one allowed address among many", async () => {
    const answer = () => ["169.254.0.1", V4, "198.51.100.1", "2001:db8::1", SITE];
    const watched = open({ grant: lists(["*"], ["192.0.2.0/24"]), answer });
    await call(watched, "a.test");
    expect(watched.dialled).toEqual([SITE]);
  });
});

test.each([
  ["http://b.example/", "b.example is not in allowed_domains", []],
  ["http://a.test@b.example/", "b.example is not in allowed_domains", []],
  ["http://a.test:81/", "81 is not in allowed_ports", []],
  ["http://far.test/", "192.0.2.1 is not in allowed_networks", ["far.test"]],
  ["http://169.254.169.254/", "link-local", []],
  ["/again", "link-local", ["a.test"]],
])("a redirect to %s is denied", async (location, note, resolved) => {
  const { port } = await listeners.tcp(
    V4,
    createServer((_request, response) => response.writeHead(302, { location }).end()),
  );
  const answers = [V4, "169.254.169.254"];
  const watched = open({
    grant: lists(["*.test", "169.254.169.254"], [`${V4}/32`, "169.254.0.0/16"], [80, port]),
    answer: (name) => [name === "a.test" ? answers.shift()! : SITE],
  });
  expect(await watched.network.httpRequest(json({ url: `http://a.test:${port}/` }), 999)).toBe(CODES.denied);
  expect(watched).toMatchObject({ resolved: ["a.test", ...resolved], dialled: [V4] });
  expect(watched.network.notes).toEqual([expect.stringContaining(note)]);
});

test("taking entries off the lists never allows more", () => {
  const some = <T>(...entries: T[]) =>
    fc.subarray(entries).chain((wide) => fc.subarray(wide).map((narrow) => [wide, narrow] as const));
  const pairs = fc.tuple(
    some("*", "*.test", "localhost", V4),
    some(...ANYWHERE, "127.0.0.0/8"),
    some(80, 443),
  );
  const targets = fc.record({
    kind: fc.constantFrom("web", "socket"),
    host: fc.constantFrom("a.test", "localhost", V4),
    port: fc.constant(80),
  });
  fc.assert(
    fc.property(
      pairs,
      targets,
      fc.constantFrom(V4, SITE, "::1"),
      ([domains, networks, ports], target, address) => {
        const allows = (side: 0 | 1) =>
          !refusal(lists(domains[side], networks[side], ports[side]), target, address);
        return allows(0) || !allows(1);
      },
    ),
    { seed: 7, numRuns: 500 },
  );
});

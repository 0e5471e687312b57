// Needs the Debian packages iproute2, nftables and util-linux, and root or user namespaces.
// Each test has a network namespace of its own, so no packet leaves it.
import { describe, expect, test } from "@jest/globals";
import { inNamespace, probeInProcess } from "../support/targets/probe-process.ts";

const LOOPBACKS = ["127.0.0.1", "::1"];
const WITHOUT_NET_RAW = ["setpriv", "--bounding-set=-net_raw", "--inh-caps=-net_raw"];
const PORT = 9000;

const sysctl = (name: string, value: string) => `echo "${value}" > /proc/sys/net/${name}`;
const ALLOW_PING_SOCKETS = sysctl("ipv4/ping_group_range", `0 0`);

function firewall(hook: "input" | "output", ...rules: string[]): string {
  const chain = `chain c { type filter hook ${hook} priority 0; ${rules.join("; ")}; }`;
  return `echo 'table inet t { ${chain}; }' | nft -f -`;
}

const said = (status: string, summary: string) => ({ status, summary: expect.stringContaining(summary) });
const pings = (fields = {}) => LOOPBACKS.map((host) => ({ type: "icmp", host, ...fields }));
/** One for each way of connecting: system calls, and Node's sockets. */
const connections = (host: string, port = PORT) => [
  { type: "tcp", host, port },
  { type: "tls", host, port },
];

describe.each([
  { kind: "a raw socket", wrapper: (setup: string) => inNamespace(setup) },
  {
    kind: "a ping socket",
    wrapper: (setup: string) => [...inNamespace(`${ALLOW_PING_SOCKETS}\n${setup}`), ...WITHOUT_NET_RAW],
  },
])("ICMP through $kind", ({ wrapper }) => {
  test("loses nothing of 2000 probes at once", async () => {
    const { abilities, findings } = await probeInProcess(wrapper(""), {
      probes: Array(1000).fill(pings()).flat(),
    });
    expect(abilities).toEqual({ capabilities: ["icmp"], lacking: { plugin: expect.any(String) } });
    expect(findings.filter(({ status }) => status === "OK")).toHaveLength(2000);
  });

  test("measures loss, and tells a silent host from an unreachable one", async () => {
    const rules = firewall(
      "input",
      "ip daddr 127.0.0.2 drop",
      "icmp type echo-request numgen inc mod 4 0 drop",
      "icmpv6 type echo-request numgen inc mod 4 0 drop",
    );
    const probes = [
      ...pings({ count: 4 }),
      { type: "icmp", host: "127.0.0.2" },
      { type: "icmp", host: "203.0.113.1" },
    ];
    const { findings } = await probeInProcess(wrapper(rules), { probes, timeoutMs: 2000 });

    const partial = { ...said("WARNING", "answered 3 of 4 pings"), metrics: { loss_percent: 25 } };
    expect(findings).toMatchObject([
      partial,
      partial,
      { ...said("CRITICAL", "answered 0 of 3 pings"), metrics: { loss_percent: 100 } },
      { ...said("CRITICAL", "network unreachable"), metrics: { loss_percent: 100 } },
    ]);
  });
});

test("ICMP with neither kind of socket names both privileges", async () => {
  const { abilities, findings } = await probeInProcess([...inNamespace(), ...WITHOUT_NET_RAW], {
    probes: pings(),
  });
  expect(abilities).toEqual({
    capabilities: [],
    lacking: { icmp: expect.stringMatching(/ping_group_range.*CAP_NET_RAW/), plugin: expect.any(String) },
  });
  expect(findings).toEqual(
    LOOPBACKS.map(() => ({ status: "UNKNOWN", summary: abilities.lacking.icmp, metrics: {} })),
  );
});

test.each([
  {
    name: "a host that drops everything",
    setup: firewall("input", `tcp dport ${PORT} drop`),
    probes: connections("127.0.0.1"),
    want: said("CRITICAL", "timed out after 1s connecting to 127.0.0.1:9000"),
  },
  {
    name: "no route",
    setup: "",
    probes: connections("203.0.113.1"),
    want: said("CRITICAL", "network unreachable"),
  },
  {
    name: "a black-hole route",
    setup: "ip route add blackhole 203.0.113.0/24",
    probes: connections("203.0.113.1"),
    want: said("CRITICAL", "no usable route"),
  },
  {
    name: "an agent without IPv6",
    setup: sysctl("ipv6/conf/lo/disable_ipv6", "1"),
    probes: [
      ...connections("2001:db8::1"),
      { type: "icmp", host: "::1" },
      { type: "dns", server: "::1", query: "a.test" },
    ],
    want: said("UNKNOWN", "the agent has no IPv6"),
  },
  {
    name: "a firewall on the agent's host",
    setup: firewall("output", "icmp type echo-request drop"),
    probes: [{ type: "icmp", host: "127.0.0.1" }],
    want: said("UNKNOWN", "a firewall or security policy on the agent's host"),
  },
  {
    name: "a name server that is not there",
    setup: "",
    probes: [{ type: "dns", server: "127.0.0.1", query: "a.test" }],
    want: said("CRITICAL", "nothing listens on its port"),
  },
])("$name", async ({ setup, probes, want }) => {
  const { findings } = await probeInProcess(inNamespace(setup), { probes, timeoutMs: 1000 });
  expect(findings).toMatchObject(probes.map(() => want));
});

test.each(connections("127.0.0.1"))(
  "$type does not take a connection to itself for a server",
  async (probe) => {
    const onlyThatPort = sysctl("ipv4/ip_local_port_range", `${PORT} ${PORT}`);
    const { findings } = await probeInProcess(inNamespace(onlyThatPort), { probes: [probe] });
    expect(findings).toMatchObject([said("CRITICAL", "connection refused")]);
  },
);

test("an agent that is out of local ports blames no target", async () => {
  const setup = `${sysctl("ipv4/ip_local_port_range", "40000 40000")}\n${firewall("input", "meta l4proto tcp drop")}`;
  const { findings } = await probeInProcess(inNamespace(setup), {
    probes: connections("127.0.0.1"),
    timeoutMs: 300,
  });
  expect(findings[1]).toMatchObject(said("UNKNOWN", "out of local ports"));
});

test("TCP's latency includes the wait for a lost SYN", async () => {
  const setup = firewall("input", "tcp flags == syn numgen inc mod 2 0 drop");
  const probe = { type: "tcp", host: "127.0.0.1", port: PORT, warning: { latency: "500ms" } };
  const { findings } = await probeInProcess(inNamespace(setup), { probes: [probe], listen: PORT });
  expect(findings).toMatchObject([said("WARNING", "latency is above")]);
});

test("TCP tries a name's next address while the first stays silent", async () => {
  const setup = firewall("input", `meta nfproto ipv4 tcp dport ${PORT} drop`);
  const probes = [{ type: "tcp", host: "localhost", port: PORT }];
  const { findings } = await probeInProcess(inNamespace(setup), { probes, listen: PORT });
  expect(findings).toMatchObject([said("OK", "connected to localhost:9000 (::1)")]);
});

import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { Probes } from "../../agent/probes/probes.ts";
import { checkSpec, type CheckSpec } from "../../shared/contracts/checks.ts";
import { ranges } from "../../shared/contracts/discovery.ts";
import { KINDS } from "../../shared/contracts/document.ts";
import { partitions } from "../../shared/contracts/partitions.ts";
import { PROBE_TYPES, probeSecret, type Finding } from "../../shared/contracts/probes.ts";
import { waitFor } from "../../test/support/wait.ts";
import { SEARCH_CYCLE } from "./scenes/shop.ts";
import { startDemoSite, type DemoSite } from "./site.ts";

const probes = new Probes();
let site: DemoSite;
let checks: CheckSpec[];
let clockMs = 0;

beforeAll(async () => {
  site = await startDemoSite(() => clockMs);
  checks = site.document.checks.map((check) => checkSpec.parse(check)).filter(({ devices }) => !devices);
});
afterAll(() => Promise.all([site.stop(), probes.close()]));

function run(check: CheckSpec): Promise<Finding> {
  const credential = site.document.credentials.find(
    ({ name }) => "credential" in check && name === check.credential,
  );
  return probes.run({ probe: check, timeoutMs: 10_000, secret: probeSecret.optional().parse(credential) });
}

test("the document is valid, and refers only to what the site has", () => {
  const names = site.document.partitions.map((partition) => partitions.spec.parse(partition).name);
  // The site has no SSH server, so a policy would lead to the user's own, and a provider would let people in.
  // Nor has it a model.
  const lacking = KINDS.filter(({ plural }) => !(plural in site.document));
  expect(lacking.map(({ plural }) => plural).sort()).toEqual([
    "assistant",
    "sign_in_providers",
    "ssh_policies",
  ]);
  for (const { plural, spec } of KINDS.filter((kind) => !lacking.includes(kind))) {
    expect(spec.array().parse(site.document[plural as keyof DemoSite["document"]])).not.toEqual([]);
  }

  expect(names).toEqual(["datacenter", "branch"]);
  expect(site.agents.map(({ partition }) => partition)).toEqual(["datacenter", "datacenter", "branch"]);
  expect(new Set(checks.map(({ name }) => name)).size).toBe(checks.length);
  expect(new Set(checks.map(({ partition }) => partition))).toEqual(new Set(names));
  expect(new Set(checks.map(({ type }) => type))).toEqual(
    new Set(PROBE_TYPES.filter((type) => type !== "plugin")),
  );
  for (const { agent, partition } of checks.filter((check) => check.agent)) {
    expect(site.agents).toContainEqual(expect.objectContaining({ name: agent, partition }));
  }
});

test.each(["cron", "agent", "paused"] as const)("one check shows `%s`", (field) => {
  expect(checks.filter((check) => check[field])).toHaveLength(1);
});

test("every check is aimed at a loopback address", () => {
  for (const check of checks) {
    const host =
      check.type === "http" ? new URL(check.url).hostname : check.type === "dns" ? check.server : check.host;
    expect(host).toMatch(/^127(\.\d+){3}$/);
  }
});

test("a selection reaches only loopback, whatever devices are added", () => {
  const selections = site.document.checks.flatMap(({ devices }) => devices ?? []);
  expect(selections).toEqual([expect.stringContaining(" ip:127.0.0.0/8")]);
});

test("discovery sweeps only loopback, and no port that a real server could have", () => {
  const swept = site.document.discovery.map((range) => ranges.spec.parse(range));
  expect(swept.map(({ cidr }) => cidr)).toEqual(["127.40.0.0/28", "127.40.1.0/28"]);
  expect(
    swept.flatMap(({ ports, snmp_port }) => [...ports, snmp_port]).filter((port) => port < 16_000),
  ).toEqual([]);
  expect(swept.filter(({ reverse_dns }) => reverse_dns)).toEqual([]);
});

test("the pager takes a webhook", async () => {
  const { url } = site.document.channels[0] as { url: string };
  expect((await fetch(url, { method: "POST", body: "{}" })).status).toBe(202);
});

test("the real probes find the intended problems and no others", async () => {
  const intended: Record<string, string> = {
    "sales-report": "WARNING",
    "mail-certificate": "WARNING",
    "branch-stock-sync": "WARNING",
    "branch-printer": "CRITICAL",
    "branch-label-queue": "CRITICAL",
    "branch-cameras": "CRITICAL",
  };
  const canPing = probes.abilities().capabilities.includes("icmp");
  const running = checks.filter(({ paused }) => !paused);

  // A busy machine can push one run over a latency level.
  await waitFor("the intended statuses", async () => {
    const found = await Promise.all(running.map(async (check) => [check.name, (await run(check)).status]));
    expect(found).toEqual(
      running.map(({ name, type }) => [
        name,
        intended[name] ?? (type === "icmp" && !canPing ? "UNKNOWN" : "OK"),
      ]),
    );
    return true;
  });
});

test.each([
  { atMs: SEARCH_CYCLE.upMs - 1, status: "OK" },
  { atMs: SEARCH_CYCLE.upMs, status: "CRITICAL" },
  { atMs: SEARCH_CYCLE.upMs + SEARCH_CYCLE.downMs, status: "OK" },
])("search is $status after $atMs ms", async ({ atMs, status }) => {
  clockMs = atMs;
  expect(await run(checks.find(({ name }) => name === "search")!)).toMatchObject({ status });
});

test("a second site runs beside the first under the same names, and stops alone", async () => {
  const second = await startDemoSite();
  await second.stop();
  const stopped = second.document.checks
    .map((check) => checkSpec.parse(check))
    .filter(({ devices }) => !devices);
  const redis = ({ name }: CheckSpec) => name === "redis";

  expect(stopped.map(({ name }) => name)).toEqual(checks.map(({ name }) => name));
  expect(await run(stopped.find(redis)!)).toMatchObject({ status: "CRITICAL" });
  expect(await run(checks.find(redis)!)).toMatchObject({ status: "OK" });
});

import { createServer } from "node:net";
import { join } from "node:path";
import { Simulator } from "../../cli/simulator/simulator.ts";
import { Switch } from "../../cli/simulator/switch.ts";
import { attach } from "../../shared/attachments.ts";
import { SERVICE_NAMES } from "../../shared/contracts/catalogue.ts";
import { Api } from "../support/api.ts";
import { freshEngines, onPostgres, type FreshEngines } from "../support/engines.ts";
import { enrollIn, eventsOf, link } from "../support/played-agent.ts";
import { Command, rookery } from "../support/process.ts";
import { nodeSettings, removeDirectory, startAgent, temporaryDirectory } from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";

const KEY = "d".repeat(32);
const COMMUNITY = "c0mmunity-that-nothing-shows";
const simulator = new Simulator();
const cleanUps: (() => unknown)[] = [() => simulator.close()];
const router = new Switch({
  name: "router",
  family: "ios",
  community: COMMUNITY,
  addresses: [1, 2, 3].map((host) => ({ ip: `127.0.5.${host}` })),
});
const spared = new Switch({ name: "spared", community: COMMUNITY });
const ssh = createServer((socket) =>
  socket.on("error", () => undefined).end("SSH-2.0-OpenSSH_9.2 Debian-2\r\n"),
);

let engines: FreshEngines;
let directory: string;
let core: Command;
let discovery: Command;
let api: Api;
let lab: { name: string; snmp_port: number; ports: number[] } & Record<string, unknown>;

async function startNode(services: string): Promise<Command> {
  const node = new Command(["node", `--services=${services}`], nodeSettings(engines, KEY));
  cleanUps.push(() => node.stop("SIGKILL"));
  await node.prints(/is ready/);
  return node;
}

const start = async (name: string): Promise<string> => (await api.post(`/api/discovery/${name}/run`)).id;
const runOf = (id: string) => api.get(`/api/discovery-runs/${id}`);
const logOf = (id: string, query = "") => api.list(`/api/discovery-runs/${id}/log?limit=1000&${query}`);
const hosts = (query: string) => api.list(`/api/discovered-hosts?${query}`);
const cli = (...args: string[]) =>
  rookery(["discovery", ...args], { ROOKERY_URL: api.url, ROOKERY_API_KEY: KEY });

function ended(id: string) {
  return waitFor("the run to end", async () => {
    const run = await runOf(id);
    return run.finished_at && run;
  });
}

/** An agent that the test plays, in a partition of its own unless one is named. */
async function playAgent(name: string, partition = name) {
  await api.post("/api/apply", { partitions: [{ name: partition }] });
  const identity = await enrollIn(api, join(directory, name), name, partition);
  const played = await link(identity, { capabilities: ["icmp"] });
  cleanUps.push(() => played.socket.terminate());
  const report = (job: any, ping: number[]) =>
    played.answer(job.id, "swept", { attachments: { hosts: attach({ ping, hosts: [] }) } });
  const onJob = (take: (job: any) => void) =>
    played.socket.on("message", (data) => JSON.parse(String(data)).jobs?.forEach(take));
  const chunks = () => played.jobs.filter(({ probe }) => probe.task === "chunk");
  return { ...played, identity, report, onJob, chunks };
}
const silence = ({ probe }: any): number[] => Array(probe.count).fill(-1);

beforeAll(async () => {
  [engines, directory] = await Promise.all([freshEngines(), temporaryDirectory()]);
  const others = SERVICE_NAMES.filter((name) => name !== "discovery").join();
  [core, discovery] = await Promise.all([startNode(others), startNode("discovery")]);
  api = new Api(/api on (http[^\s,]+)/.exec(core.stdout)![1]!).withKey(KEY);
  await waitFor("discovery", () => api.get("/api/discovery"));
  cleanUps.push((await startAgent(api, "real")).stop);

  // The router answers SNMP on two of its three addresses.
  const { port } = await simulator.serve(router, "127.0.5.2");
  await simulator.serve(router, "127.0.5.3", port);
  await simulator.serve(spared, "127.0.5.6", port);
  await new Promise<void>((resolve) => ssh.listen(0, "127.0.5.4", resolve));
  cleanUps.push(() => ssh.close());
  lab = {
    ...{ name: "lab", cidr: "127.0.5.0/29", exclude: ["127.0.5.6"], credentials: ["wrong", "right"] },
    ...{ snmp_port: port, ports: [(ssh.address() as any).port], retries: 0 },
  };
  await api.post("/api/apply", {
    credentials: [
      { name: "wrong", type: "snmp", version: "2c", community: "wrong" },
      { name: "right", type: "snmp", version: "2c", community: COMMUNITY },
      { name: "token", type: "token", token: "t" },
    ],
    discovery: [lab],
  });
});

afterAll(async () => {
  await Promise.all(cleanUps.map((cleanUp) => cleanUp()));
  await Promise.all([engines.drop(), removeDirectory(directory)]);
});

test.each([
  [{ cidr: "127.0.0.0/8" }, "cidr: is too large, with 16777216 addresses; the limit is 65536, a /16"],
  [{ exclude: ["127.0.50.1"] }, "exclude[0]: lies outside 127.0.5.0/29"],
  [{ credentials: ["token"] }, 'credentials[0]: the credential "token" is not of type snmp'],
  [{ credentials: ["none"] }, 'credentials[0]: there is no credential "none"'],
  [{ cron: "61 * * * *" }, "cron: has an invalid minute"],
  [{ ping: false, ports: [], credentials: [] }, "ping: must be true"],
])("a range with %j is refused", async (fields, error) => {
  const reply = await api.send("POST", "/api/discovery", { ...lab, name: "bad", ...fields });
  expect([reply.status, reply.body.error]).toEqual([400, expect.stringContaining(error)]);
});

test("a run logs each address, and lists a router with three addresses once", async () => {
  const { code, stdout } = await cli("run", "lab");
  expect([code, ...stdout.trim().split("\n").slice(1)]).toEqual([
    0,
    "addresses: 6 of 6 done, 1 excluded",
    "hosts: 5 found, 5 by ping, 2 by SNMP, 5 new",
    "devices: 0 added, 3 waiting for approval",
  ]);
  const log = await logOf((await api.get("/api/discovery/lab")).last_run.id);
  expect(
    log.map(({ ip, found, ping, snmp, credential, open_ports }) => [
      ip,
      found,
      ping,
      snmp,
      credential,
      open_ports,
    ]),
  ).toEqual([
    ["127.0.5.1", true, "answered", "timeout", null, []],
    ["127.0.5.2", true, "answered", "answered", "right", []],
    ["127.0.5.3", true, "answered", "answered", "right", []],
    ["127.0.5.4", true, "answered", "timeout", null, lab.ports],
    ["127.0.5.5", true, "answered", "timeout", null, []],
    ["127.0.5.6", false, "excluded", "excluded", null, []],
  ]);
  expect(spared.served.requests).toBe(0);
  expect(await hosts("status=waiting")).toMatchObject([
    {
      key: "127.0.5.2",
      other_addresses: ["127.0.5.1", "127.0.5.3"],
      hostname: "router",
      type: "Switch",
      vendor: "cisco",
    },
    { key: "127.0.5.4", type: "Server", ports: [{ service: "ssh", ssh_version: "OpenSSH_9.2 Debian-2" }] },
    { key: "127.0.5.5", type: null },
  ]);
  expect(await hosts("search=5.3")).toMatchObject([{ key: "127.0.5.2" }]);
  expect(await api.list("/api/devices")).toEqual([]);
  expect((await api.send("DELETE", "/api/credentials/right")).status).toBe(409);
  const { results } = await api.post("/api/query", {
    query: "in:discovery_log snmp:answered stats:count() as n by sys_name",
  });
  expect(results).toEqual([{ sys_name: "router", n: 2 }]);
});

test("the next run tries first what worked, and with the tenant's own profile", async () => {
  const before = router.served.requests;
  const match = [{ sys_object_id: router.family.sysObjectId }];
  const watcher = await playAgent("watcher");
  const frames: any[] = [];
  watcher.socket.on("message", (data) => frames.push(JSON.parse(String(data))));
  await api.post("/api/snmp-profiles", { name: "cisco-ios", match, vendor: "Ours", type: "Router" });
  const { profiles } = await waitFor("new profiles", () =>
    frames.find((frame) => frame.profiles?.[0].vendor === "Ours"),
  );
  const builtIn = (await api.list("/api/built-in-snmp-profiles")).map(({ name }) => name);
  expect(profiles.map(({ name }: any) => name)).toEqual([...new Set(["cisco-ios", ...builtIn])]);

  expect(await ended(await start("lab"))).toMatchObject({ status: "completed", found: 5, new_hosts: 0 });
  expect(router.served.requests - before).toBe(before - 2);
  expect((await hosts("range=lab"))[0]).toMatchObject({
    type: "Router",
    vendor: "Ours",
    credential: "right",
  });
});

test("approval makes one polled device of the router, and `auto` leaves an ignored host alone", async () => {
  expect((await api.send("POST", "/api/discovered-hosts/approve", { hosts: ["127.0.5.6"] })).body.error).toBe(
    'hosts[0]: there is no discovered host "127.0.5.6"; one outside the partition default is IP@PARTITION',
  );
  expect((await cli("approve", "127.0.5.2")).stdout).toBe("addresses: 3 approved\ndevices: 1 added\n");
  expect(await api.list("/api/devices")).toMatchObject([
    {
      ip: "127.0.5.2",
      hostname: "router",
      snmp: { credential: "right", port: lab.snmp_port, interval: "1m" },
    },
  ]);
  expect(await api.post("/api/discovered-hosts/ignore", { hosts: ["127.0.5.5"] })).toEqual({ addresses: 1 });

  await api.ok("PATCH", "/api/discovery/lab", { approve: "auto" });
  const run = await ended(await start("lab"));
  expect((await logOf(run.id)).map(({ device }) => device)).toEqual([
    "known",
    "known",
    "known",
    "added",
    null,
    null,
  ]);
  expect([run.devices_added, (await hosts("")).map(({ status }) => status)]).toEqual([
    1,
    ["approved", "approved", "ignored"],
  ]);
  expect(await api.post("/api/discovered-hosts/restore", { range: "lab" })).toEqual({ addresses: 1 });

  await waitFor("the events", async () => (await eventsOf(api, "log_name:discovery")).length === 4);
  expect((await eventsOf(api, "log_name:discovery")).slice(0, 2).map(({ message }) => message)).toEqual([
    "The sweep of lab (127.0.5.0/29) found hosts at 5 of 6 addresses, 5 of them new",
    "3 new hosts in lab (127.0.5.0/29) wait for approval",
  ]);
});

test("ranges that overlap agree on what is ignored", async () => {
  const stray = async () => (await hosts("range=inner")).find(({ ip }) => ip === "127.0.5.5").status;
  await api.post("/api/discovered-hosts/ignore", { hosts: ["127.0.5.5"] });
  await api.post("/api/discovery", {
    ...lab,
    name: "inner",
    cidr: "127.0.5.5",
    exclude: [],
    approve: "auto",
  });

  const run = await ended(await start("inner"));
  expect([run.found, run.devices_added, await stray()]).toEqual([1, 0, "ignored"]);
  await api.post("/api/discovered-hosts/restore", { range: "lab" });
  expect(await stray()).toBe("waiting");
  await api.ok("DELETE", "/api/discovery/inner");
});

test("a credential is tested saved or unsaved, and its secret is kept nowhere", async () => {
  const ask = (more: object) =>
    api.send("POST", "/api/credentials/test", { ip: "127.0.5.6", port: lab.snmp_port, ...more });
  const [saved, unsaved, wrong, token, partial] = await Promise.all([
    ask({ credential: "right" }),
    ask({ unsaved: { version: "2c", community: COMMUNITY } }),
    ask({ credential: "wrong" }),
    ask({ credential: "token" }),
    ask({ unsaved: { version: "3", username: "u", auth_protocol: "sha" } }),
  ]);
  expect(saved.body).toMatchObject({ ok: true, message: "127.0.5.6 answered as spared", agent: "real" });
  expect(unsaved.body).toEqual(saved.body);
  expect(wrong.body).toMatchObject({ ok: false, error: "timeout", system: null });
  expect(token.body.error).toBe('credential: the credential "token" is not of type snmp');
  expect(partial.body.error).toContain("unsaved.auth_password: is required");

  const audit = (await api.list("/api/audit")).filter(({ action }) => action === "credential.test");
  expect(audit.map(({ target }) => target).sort()).toEqual(["(unsaved)", "right", "wrong"]);
  expect(JSON.stringify([audit, core.stderr, discovery.stderr])).not.toContain(COMMUNITY);
});

test("agents share the rate, and the chunk of one that leaves goes to another", async () => {
  const [stays, leaves] = [await playAgent("stays", "pair"), await playAgent("leaves", "pair")];
  await api.post("/api/discovery", {
    name: "pair",
    partition: "pair",
    cidr: "127.0.6.0/24",
    ports: [],
    rate: 400,
  });
  await waitFor("both agents", async () => (await api.get("/api/partitions/pair")).agents_online === 2);
  const id = await start("pair");
  await waitFor("all chunks", () => stays.chunks().length + leaves.chunks().length === 3);
  expect([stays, leaves].map(({ chunks }) => chunks()[0].probe.rate)).toEqual([200, 200]);
  expect(await start("pair")).toBe(id);

  for (const job of stays.chunks()) stays.report(job, silence(job));
  stays.onJob((job) => stays.report(job, silence(job)));
  leaves.socket.terminate();
  expect(await ended(id)).toMatchObject({ status: "completed", done: 254, found: 0, agents: ["stays"] });
  expect((await logOf(id, "ping=silent")).map(({ ip }) => ip)).toEqual(
    Array.from({ length: 254 }, (_, at) => `127.0.6.${at + 1}`),
  );
});

test("a run fails if its only agent answers for other addresses", async () => {
  const liar = await playAgent("liar");
  liar.onJob((job) => liar.report(job, Array(job.probe.count + 1).fill(100)));
  await api.post("/api/discovery", { name: "lies", partition: "liar", cidr: "127.0.7.0/29", ports: [] });
  expect(await ended(await start("lies"))).toMatchObject({
    status: "failed",
    done: 0,
    reason:
      "the agent liar failed a chunk: its report was refused, as it is not for as many addresses as the chunk has",
  });
});

test("a cancel, an edit and a deletion each stop the agent", async () => {
  const slow = await playAgent("slow");
  await api.post("/api/discovery", { name: "slow", partition: "slow", cidr: "127.0.8.0/29", ports: [] });
  const stops = () => slow.jobs.filter(({ probe }) => probe.task === "stop").length;
  const endings = [
    (id: string) => api.post(`/api/discovery-runs/${id}/cancel`),
    () => api.ok("PATCH", "/api/discovery/slow", { exclude: ["127.0.8.1"] }),
    async () => {
      const runs = await api.list("/api/discovery-runs?range=slow&status=cancelled");
      expect(runs.map(({ reason }) => reason)).toEqual(["the range was changed", "someone stopped it"]);
      await api.ok("DELETE", "/api/discovery/slow");
    },
  ];
  for (const [index, end] of endings.entries()) {
    const id = await start("slow");
    await waitFor("its chunk", () => slow.chunks().length > index);
    await end(id);
    await waitFor("the stop", () => stops() > index);
  }
});

test("cron runs a range, old runs go, and the quota counts addresses", async () => {
  await api.post("/api/discovery", { name: "often", cidr: "127.0.9.1", ports: [] });
  await onPostgres(
    engines.postgresUrl,
    `INSERT INTO discovery_runs (tenant, range_id, spec, addresses, trigger, status, finished_at)
     SELECT tenant, id, spec, 1, 'manual', 'failed', now() FROM discovery, generate_series(1, 30) WHERE name = 'often'`,
  );
  await api.ok("PATCH", "/api/discovery/often", { cron: "* * * * * *", timezone: "Europe/Berlin" });
  const completed = () => api.list("/api/discovery-runs?range=often&status=completed");
  expect(await waitFor("a run", async () => (await completed())[0])).toMatchObject({
    trigger: "schedule",
    found: 1,
  });
  expect(await api.list("/api/discovery-runs?range=often")).toHaveLength(20);
  await api.ok("DELETE", "/api/discovery/often");
  expect(
    await onPostgres(engines.postgresUrl, "SELECT FROM discovered_hosts WHERE ip = '127.0.9.1'"),
  ).toEqual([]);

  await api.ok("PUT", "/api/quotas/discovery_addresses", { limit: 1000 });
  const { body } = await api.send("PATCH", "/api/discovery/lab", { cidr: "127.0.4.0/22" });
  expect(body.error).toBe(
    "over the quota discovery_addresses: the tenant uses 266 of 1,000, and this needs 1,016 more",
  );
});

test("another node resumes a run where its log ends", async () => {
  const agent = await playAgent("resumed");
  await api.post("/api/discovery", {
    name: "long",
    partition: "resumed",
    cidr: "127.0.10.0/24",
    ports: [],
    rate: 200,
  });
  const id = await start("long");
  await waitFor("the chunks", () => agent.chunks().length === 3);
  const middle = agent.chunks().find(({ probe }) => probe.first === 100);
  agent.report(middle, Array(100).fill(500));
  await waitFor("the progress", async () => (await runOf(id)).done === 100);

  await discovery.stop("SIGKILL");
  const restarted = startNode("discovery");
  agent.socket.terminate();
  const again = await link(agent.identity, { capabilities: ["icmp"] });
  cleanUps.push(() => again.socket.terminate());
  await restarted;
  await waitFor("the rest", () => again.jobs.length === 2);
  expect(again.jobs.map(({ probe }) => [probe.first, probe.count]).sort()).toEqual([
    [0, 100],
    [200, 54],
  ]);
  for (const job of again.jobs)
    again.answer(job.id, "swept", { attachments: { hosts: attach({ ping: silence(job), hosts: [] }) } });
  expect(await ended(id)).toMatchObject({ status: "completed", done: 254, found: 100, new_hosts: 100 });
});

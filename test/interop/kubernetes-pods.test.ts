// The rendered containers, as local processes on the files that the Dockerfile makes. Needs Helm, Compose, user
// namespaces, and the Debian packages bubblewrap, curl, dnsmasq-base, iproute2 and nftables. The tests follow
// one another, on one cluster.
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { existsSync, readFileSync } from "node:fs";
import { load } from "js-yaml";
import { netflow5 } from "../../cli/simulator/flows/netflow.ts";
import { SERVICE_NAMES } from "../../shared/contracts/catalogue.ts";
import {
  agents,
  chartPath,
  core,
  named,
  podsOf,
  render,
  type Manifest,
  type Pod,
} from "../kubernetes/charts.ts";
import { asPod, composeServices } from "../kubernetes/compose.ts";
import { buildStages, type Stage } from "../kubernetes/dockerfile.ts";
import { Kubelet } from "../kubernetes/kubelet.ts";
import { DNS, PodNetwork, bystander } from "../kubernetes/pod-network.ts";
import { Sandbox, type Running } from "../kubernetes/sandbox.ts";
import { waitFor } from "../support/wait.ts";

const INGRESS = bystander("ingress", "ingress");
const PROMETHEUS = bystander("monitoring", "prometheus");
const PAGER = bystander("paging", "pager");
const COMPOSE_KEY = "a-key-for-the-rookery-that-compose-runs";
const VALUES = {
  services: {
    api: {
      listener: {
        from: [{ namespaceSelector: { matchLabels: { "kubernetes.io/metadata.name": INGRESS.namespace } } }],
        service: { port: 80 },
      },
    },
  },
  backup: { enabled: true, existingClaim: "backups" },
};

let sandbox: Sandbox;
let objects: Manifest[];
let pods: Pod[];
let network: PodNetwork;
let kubelet: Kubelet;
let migration: Running;
let stages: Map<string, Stage>;
let standalone: Pod;

const pod = (component: string): Pod =>
  pods.find(({ labels }) => labels["app.kubernetes.io/component"] === component)!;

function curl(from: Pod, ...args: string[]): Promise<string> {
  return sandbox.start([...network.enter(from), "curl", "-sS", "--fail-with-body", ...args]).output();
}

function callApi(path: string, ...args: string[]): Promise<string> {
  const key = atob(named(objects, "Secret", "rookery-generated")!.data["bootstrap-api-key"]);
  return curl(
    INGRESS,
    "--oauth2-bearer",
    key,
    ...args,
    `http://${network.addressOf(pod("api"))}:4800${path}`,
  );
}

async function api(path: string, body?: object): Promise<any> {
  return JSON.parse(await callApi(path, ...(body ? ["--json", JSON.stringify(body)] : [])));
}

function nextResult(check: string, status: string): Promise<any> {
  const since = Date.now();
  return waitFor(`${check} to be ${status}`, async () => {
    const { results } = await api(`/api/checks/${check}/results?runs=all`);
    return results.find((each: any) => each.status === status && Date.parse(each.started_at) >= since);
  });
}

beforeAll(async () => {
  sandbox = await Sandbox.open();
  stages = await buildStages(`${sandbox.dir}/images`);
  const { rookery } = await composeServices({ ROOKERY_BOOTSTRAP_API_KEY: COMPOSE_KEY });
  standalone = asPod("rookery", rookery!, stages.get(rookery!.build.target)!);
  objects = (
    await Promise.all([render(core(VALUES)), render(agents({ collectors: { enabled: ["flows"] } }))])
  ).flat();
  pods = podsOf(objects);
  network = new PodNetwork(sandbox, objects, [...pods, INGRESS, PROMETHEUS, PAGER, standalone]);
  kubelet = new Kubelet(sandbox, network, objects, stages);
  await network.start();

  // All at once, as Kubernetes starts them.
  const servers = [...SERVICE_NAMES, "nats", "postgres", "clickhouse"].map(pod);
  [migration] = await Promise.all([
    kubelet.start(pod("migrate")),
    ...servers.map((each) => kubelet.start(each)),
  ]);
  for (const each of servers.toReversed()) await kubelet.ready(each);
});

afterAll(() => sandbox.close());

test.each([
  { target: "agent", has: [] },
  { target: "core", has: ["pg"] },
  { target: "standalone", has: ["pg", "chdb"] },
])("the image $target is not root's, and has only the packages that it needs", ({ target, has }) => {
  const { root, user } = stages.get(target)!;
  expect(user).toBe("10001:10001");
  expect(readFileSync(`${root}/etc/passwd`, "utf8")).toMatch(/^rookery:.:10001:10001:/m);
  const isThere = (name: string): boolean => existsSync(`${root}/opt/rookery/node_modules/${name}`);
  expect(["pg", "chdb", "typescript"].filter(isThere)).toEqual(has);
});

test("the pods form a cluster, with each service on the node that its pod names", async () => {
  expect(await migration.output()).toMatch(
    /PostgreSQL: (applied|up to date).*\nClickHouse: (applied|up to date)/,
  );
  expect(kubelet.logOf(pod("identity"))).toMatch(/Password: +\S+/);

  const cluster = await waitFor("every service", async () => {
    const seen = await api("/api/cluster");
    return seen.services.every(({ status }: any) => status === "up") && seen;
  });
  const hosts = cluster.services.map(({ name, instances }: any) => [
    name,
    instances.map(({ node }: any) => node),
  ]);
  expect(Object.fromEntries(hosts)).toEqual(
    Object.fromEntries(SERVICE_NAMES.map((name) => [name, [pod(name).name]])),
  );
  expect(await callApi("/")).toContain("<title>Rookery");

  const { services } = load(readFileSync(chartPath("rookery/values.yaml"), "utf8")) as Manifest;
  for (const { name, instances } of cluster.services) {
    const most = Math.max(1, ...instances[0].shards.map(({ total }: any) => total));
    expect({ name, shards: services[name].shards ?? 1 }).toEqual({ name, shards: most });
  }
});

test("an agent says which package it lacks, and enrols once it is there", async () => {
  await expect(kubelet.start(pod("agent"))).rejects.toThrow(
    "put an unused edge package in the Secret edge-packages as edge-0.tar.gz",
  );

  const { id } = await api("/api/edge-packages", { name: "edge-0", partition: "default" });
  await callApi(`/api/edge-packages/${id}/download`, "--output", "edge-0.tar.gz");
  const data = { "edge-0.tar.gz": readFileSync(`${sandbox.dir}/edge-0.tar.gz`, "base64") };
  objects.push({ kind: "Secret", metadata: { name: "edge-packages", namespace: "edge" }, data });

  const agent = await kubelet.start(pod("agent"));
  await waitFor("the agent's link", () => agent.hasEnded || agent.stdout.includes("is connected"));
  expect(kubelet.logOf(pod("agent"))).toMatch(
    /edge-0 is connected to \w+:\/\/rookery-poller\.rookery\.svc:4801/,
  );
});

test("checks give results and an alert is delivered, and no policy stops anything of Rookery's", async () => {
  const receive = `http.createServer((request, response) =>
    request.on("end", () => response.end()).pipe(process.stdout, { end: false })).listen(8080, () => console.log("up"))`;
  const pager = sandbox.start([...network.enter(PAGER), process.execPath, "-e", receive]);
  await waitFor("the pager", () => pager.stdout);
  await api("/api/apply", {
    checks: [
      { name: "poller", type: "tcp", host: "rookery-poller.rookery", port: 4801, interval: "1s" },
      { name: "ping", type: "icmp", host: network.addressOf(DNS), count: 1, interval: "1s" },
      { name: "shielded", type: "tcp", host: "rookery-postgres.rookery", port: 5432, interval: "1s" },
    ],
    channels: [{ name: "pager", type: "webhook", url: `http://${network.addressOf(PAGER)}:8080/` }],
    alert_rules: [
      { name: "down", type: "check_status", for: "0s", severity: "critical", channels: ["pager"] },
    ],
  });

  await Promise.all([nextResult("poller", "OK"), nextResult("ping", "OK")]);
  await waitFor("the page", () => pager.stdout.includes('"check":"shielded"'));
  const { results } = await api("/api/query", { query: "in:services service_name:ping" });
  expect(results[0]).toMatchObject({ service_name: "ping", status: "OK" });
  expect(await network.refused()).toEqual(["edge-0 -> rookery-postgres-0:5432"]);
});

test("a flow to the agents' Service is stored under its exporter's address", async () => {
  const datagram = netflow5([{ src: "10.0.0.1", dst: "10.0.0.2", bytes: 700 }]).toString("hex");
  const send = `const socket = dgram.createSocket("udp4");
    socket.send(Buffer.from("${datagram}", "hex"), 2055, "${network.addressOfService("edge")}", () => socket.close())`;
  await sandbox.start([...network.enter(PAGER), process.execPath, "-e", send]).output();
  const flow = await waitFor(
    "the flow",
    async () => (await api("/api/query", { query: "in:flows" })).results[0],
  );
  expect(flow).toMatchObject({ exporter_name: network.addressOf(PAGER), bytes_total: 700 });
});

test("only Prometheus's namespace can read a node's metrics", async () => {
  const url = `http://${network.addressOf(pod("scheduler"))}:4802/metrics`;
  expect(await curl(PROMETHEUS, url)).toContain('node="rookery-scheduler-0"');
  await expect(curl(INGRESS, url)).rejects.toThrow("Failed to connect");
});

test("the backup's job writes to its volume", async () => {
  expect(await (await kubelet.start(pod("backup"))).output()).toMatch(/Key: +left out/);
  const files = await sandbox.shell(`ls ${kubelet.volumeOf(pod("backup"), "backups")}`);
  expect(files).toMatch(/^rookery-\d{8}T\d{6}Z\.tar\n$/);
});

test("a killed agent and a killed PostgreSQL come back from their volumes", async () => {
  const killed = [pod("postgres"), pod("agent")];
  const before = await nextResult("poller", "OK");
  for (const each of killed) await kubelet.stop(each, "KILL");
  await Promise.all(killed.map((each) => kubelet.start(each)));
  await kubelet.ready(pod("postgres"));
  expect(await nextResult("poller", "OK")).toMatchObject({ agent_id: before.agent_id });
});

test("as process 1, each of Rookery's containers ends cleanly on SIGTERM", async () => {
  const names = ["agent", ...SERVICE_NAMES];
  const codes = await Promise.all(names.map(async (name) => [name, (await kubelet.stop(pod(name))).code]));
  expect(codes).toEqual(names.map((name) => [name, 0]));
});

test("Compose's container passes its health check, runs a check on its own engines, and ends cleanly", async () => {
  const up = await kubelet.start(standalone);
  const [, ...script] = stages.get("standalone")!.healthCheck;
  const checkHealth = () => sandbox.start([...network.enter(standalone), process.execPath, ...script]).ended;
  const url = `http://${network.addressOf(standalone)}:4800`;
  const call = async (path: string, ...args: string[]): Promise<any> =>
    JSON.parse(await curl(standalone, "--oauth2-bearer", COMPOSE_KEY, ...args, url + path));

  await waitFor("the API", () => up.hasEnded || curl(standalone, `${url}/readyz`));
  expect(up.hasEnded && kubelet.logOf(standalone)).toBe(false);
  expect(await checkHealth()).toMatchObject({ code: 0 });

  const checks = [{ name: "ping", type: "icmp", host: "127.0.0.1", count: 1, interval: "1s" }];
  await call("/api/apply", "--json", JSON.stringify({ checks }));
  await waitFor("a ping", async () =>
    (await call("/api/checks/ping/results")).results.some(({ status }: any) => status === "OK"),
  );
  expect(await kubelet.stop(standalone)).toMatchObject({ code: 0 });
  expect(await checkHealth()).toMatchObject({ code: 1 });
});

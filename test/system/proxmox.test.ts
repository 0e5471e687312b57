import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { GIB, type Options } from "../../cli/simulator/proxmox/cluster.ts";
import { Api } from "../support/api.ts";
import { freshEngines, type FreshEngines } from "../support/engines.ts";
import { CREDENTIAL, Lab } from "../support/lab.ts";
import { Command } from "../support/process.ts";
import { sampleCluster, serveCluster } from "../support/proxmox.ts";
import { nodeSettings, startAgent } from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";

const KEY = "k".repeat(32);
const BASE = "/api/virtualization";
let engines: FreshEngines;
let node: Command;
let admin: Api;
const cleanUps: (() => unknown)[] = [];

beforeAll(async () => {
  engines = await freshEngines();
  node = new Command(["node"], nodeSettings(engines, KEY));
  await node.prints(/is ready/);
  admin = new Api(/http:\/\/[\d.:]+/.exec(node.stdout)![0]).withKey(KEY);
});
afterAll(async () => {
  await Promise.all([...cleanUps.map((cleanUp) => cleanUp()), node.stop("SIGKILL")]);
  await engines.drop();
});

/** A tenant with an agent and a cluster. Its integrations are paused, so each reading is one that the test asks for. */
async function world(tenant: string, prefix: string, options: Partial<Options> = {}) {
  const api = await admin.newTenant(tenant);
  const { cluster, clock } = sampleCluster(prefix, options);
  const [served, agent] = await Promise.all([serveCluster(cluster), startAgent(api, "agent")]);
  cleanUps.push(served.close, agent.stop);
  await api.post("/api/credentials", { name: "pve", type: "token", token: cluster.token });
  const rows = async (query: string): Promise<any[]> => (await api.post("/api/query", { query })).results;
  const direct = (name = "pve1") => ({ url: served.urlOf(name), credential: "pve" });
  const save = (name: string, more: object) =>
    api.ok("PUT", `/api/integrations/${name}`, {
      type: "proxmox",
      paused: true,
      fingerprints: served.fingerprints,
      ...more,
    });
  const run = async (name = "pve") => {
    const { id } = await api.post(`/api/integrations/${name}/run`);
    return waitFor("the run", async () => {
      const found = await api.get(`/api/integration-runs/${id}`);
      return found.finished_at && found;
    });
  };
  const devices = async () =>
    (await rows("in:devices source:proxmox sort:hostname:asc")).map(
      ({ hostname, ip, uid }) => `${hostname} ${ip} ${uid}`,
    );
  const guest = async (name: string) => (await api.list(`${BASE}/guests?search=${name}`))[0];
  return { api, cluster, clock, served, rows, direct, save, run, devices, guest };
}

test.concurrent(
  "a cluster is read into tables, devices, history and alerts, and follows what happens to it",
  async () => {
    const { api, cluster, clock, served, rows, direct, save, run, devices, guest } = await world(
      "life",
      "127.81.0",
    );
    const written = await api.post("/api/devices", { ip: "192.0.2.11", description: "The orders database" });
    await save("pve", direct());
    expect(await run()).toMatchObject({
      status: "completed",
      warnings: [],
      counts: { clusters: 1, hosts: 3, guests: 5, created: 5 },
    });
    expect(new Set(served.requests.map(({ method }) => method))).toEqual(new Set(["GET"]));

    expect(await api.list(`${BASE}/clusters`)).toMatchObject([
      {
        name: "lab",
        is_quorate: true,
        hosts_online: 3,
        guests: 4,
        cpus: 96,
        storage_total_bytes: (3 * 956 + 3300) * GIB,
        integrations: ["pve"],
      },
    ]);
    const [host] = await api.list(`${BASE}/hosts`);
    expect(await api.get(`${BASE}/hosts/${host.id}`)).toMatchObject({
      name: "pve1",
      guests: 1,
      is_stale: false,
    });
    const lengths = {
      storage: [7, 3],
      networks: [18, 6],
      disks: [9, 3],
      pools: [7, 1],
      osds: [3, 1],
      guests: [5, 2],
    };
    for (const [list, want] of Object.entries(lengths)) {
      const found = [await rows(`in:virtual_${list}`), await api.list(`${BASE}/${list}?host_id=${host.id}`)];
      expect([list, found.map(({ length }) => length)]).toEqual([list, want]);
    }
    const firstPage = await api.get(`${BASE}/disks?limit=5`);
    expect(await api.list(`${BASE}/disks?cursor=${firstPage.pagination.next_cursor}`)).toHaveLength(4);
    expect(await rows("in:devices type:Hypervisor vendor:Proxmox source:proxmox")).toHaveLength(3);
    expect(await guest("db")).toMatchObject({ device_uid: written.uid, ip: "192.0.2.11" });

    const web = await guest("web");
    for (const path of [`hosts/${host.id}`, `guests/${web.id}`])
      expect((await admin.send("GET", `${BASE}/${path}`)).status).toBe(404);
    expect((await admin.post("/api/query", { query: "in:virtual_metrics time:last_1h" })).results).toEqual(
      [],
    );

    const known = await devices();
    clock.ms += 60_000;
    expect((await run()).counts).toMatchObject({ unchanged: 6 });
    const history = await rows(`in:virtual_metrics id:${web.id} time:last_1h`);
    expect(history).toMatchObject([
      { in_bps: expect.any(Number), device_id: web.device_uid, host: "pve1" },
      { in_bps: null },
    ]);
    expect(
      await rows(
        `in:timeseries metric_name:cpu_percent device_id:${web.device_uid} tags.kind:guest time:last_1h`,
      ),
    ).toMatchObject(
      history.map(({ cpu_percent }) => ({
        value: cpu_percent,
        metric_type: "virtual",
        check: "lab/guest/web",
      })),
    );

    cluster.migrate(100, "pve2");
    cluster.node("pve3").state = "offline";
    expect(await run()).toMatchObject({ status: "completed" });
    expect(await devices()).toEqual(known);
    expect(await api.get(`${BASE}/guests/${web.id}`)).toMatchObject({
      host: "pve2",
      device_uid: web.device_uid,
    });
    await api.post("/api/alert-rules", {
      name: "host-down",
      type: "query",
      query: "in:virtual_hosts status:offline",
    });
    const event = await waitFor(
      "the event",
      async () => (await rows(`in:events state:migrated unmapped.id:${web.id}`))[0],
    );
    expect(event).toMatchObject({
      log_name: "virtualization",
      device_uid: web.device_uid,
      unmapped: { from: "pve1", to: "pve2" },
    });
    const alert = await waitFor("the alert", async () =>
      (await api.list("/api/alerts")).find(({ rule }) => rule === "host-down"),
    );
    expect(alert.title).toMatch(/^host-down: pve3, lab/);

    // While the run is partial, a hidden guest stays, and a destroyed one makes way for its successor.
    cluster.acl["/vms/101"] = [];
    cluster.destroy(100);
    cluster.add({ vmid: 100, type: "qemu", name: "shop", node: "pve1", agent: "running", ip: "192.0.2.10" });
    expect(await run()).toMatchObject({
      status: "partial",
      reason: "lab: the token lacks VM.Audit on /vms/101",
      counts: { deleted: 1, created: 1 },
    });
    expect((await api.send("GET", `${BASE}/guests/${web.id}`)).status).toBe(404);
    expect((await guest("shop")).device_uid).not.toBe(web.device_uid);
    expect((await devices()).map((each) => each.split(" ")[0])).toEqual([
      "db",
      "dns",
      "pve1",
      "pve2",
      "pve3",
      "shop",
    ]);

    await api.ok("DELETE", "/api/integrations/pve");
    expect([await api.list(`${BASE}/clusters`), await rows("in:virtual_guests")]).toEqual([[], []]);
    expect(node.stdout + node.stderr).not.toContain(cluster.token.split("=")[1]);
  },
);

test.concurrent(
  "one cluster is stored once, and only nodes that were named or allowed get the token",
  async () => {
    const { api, cluster, served, rows, direct, save, run, devices } = await world("once", "127.81.1");
    await Promise.all([save("pve", direct()), save("second", direct("pve2"))]);
    await Promise.all([run(), run("second")]);
    expect(await api.list(`${BASE}/clusters`)).toMatchObject([
      { hosts: 3, guests: 4, integrations: ["pve", "second"] },
    ]);
    const known = await devices();
    expect(known).toHaveLength(6);
    await api.ok("DELETE", "/api/integrations/second");

    cluster.node("pve1").state = "offline";
    served.requests.length = 0;
    expect(await run()).toMatchObject({
      status: "failed",
      reason: expect.stringContaining(served.urlOf("pve1")),
    });
    expect(served.requests).toEqual([]);
    await save("pve", { ...direct(), fallback_urls: [`${served.urlOf("pve2")}/api2/json/`] });
    expect(await run()).toMatchObject({
      status: "completed",
      warnings: [expect.stringMatching(/^passed over https:..127.81.1.1/)],
    });

    cluster.node("pve1").state = "cut off";
    await run();
    expect(await rows("in:virtual_hosts status:offline")).toMatchObject([{ name: "pve1" }]);

    // A rule allows the hosts that the cluster has named, and one of them is enough.
    const rule = {
      name: "hosts",
      credential: "pve",
      purpose: "inventory",
      devices: "type:Hypervisor source:proxmox",
      ports: [served.port],
    };
    await api.post("/api/credential-rules", rule);
    await save("pve", {});
    served.requests.length = 0;
    expect(await run()).toMatchObject({ status: "completed", counts: { clusters: 1 } });
    expect(new Set(served.requests.map((each) => each.node))).toEqual(new Set(["pve2"]));
    expect([await devices(), await api.list(`${BASE}/clusters`)]).toMatchObject([
      known,
      [{ integrations: ["pve"] }],
    ]);

    // Another cluster with the same names is another cluster.
    const twin = sampleCluster("127.81.2", { token: cluster.token }).cluster;
    twin.guests = [];
    const twinServed = await serveCluster(twin);
    cleanUps.push(twinServed.close);
    await save("twin", {
      url: twinServed.urlOf("pve1"),
      credential: "pve",
      fingerprints: twinServed.fingerprints,
    });
    await run("twin");
    expect((await api.list(`${BASE}/clusters`)).map(({ guests }) => guests).sort()).toEqual([0, 4]);
  },
);

test.concurrent(
  "discovery marks a host without a credential, a rule reads it, and a guest joins its endpoint",
  async () => {
    const { api, cluster, served, rows, save, run, guest } = await world("found", "127.81.3");
    const range = {
      name: "lab",
      cidr: "127.81.3.0/30",
      ping: false,
      ports: [served.port],
      timeout: "1s",
      approve: "auto",
    };
    await api.post("/api/discovery", range);
    const candidates = await waitFor("the candidates", async () => {
      const { id } = await api.post("/api/discovery/lab/run");
      await waitFor("the sweep", async () => (await api.get(`/api/discovery-runs/${id}`)).finished_at);
      const found = await rows("in:devices metadata.proxmox_candidate:true");
      return found.length === 2 && found;
    });
    expect(candidates).toMatchObject([{ type: "Hypervisor", vendor_name: "Proxmox" }, {}]);
    expect(await rows("in:discovered_hosts proxmox_candidate:true")).toHaveLength(2);

    const rule = {
      credential: "pve",
      purpose: "inventory",
      devices: "metadata.proxmox_candidate:true",
      ports: [served.port],
    };
    await api.ok("PUT", "/api/credential-rules/found", rule);
    await save("pve", {});
    expect(await run()).toMatchObject({
      status: "failed",
      reason: expect.stringContaining("no credential rule"),
    });
    expect(served.requests.filter(({ authorization }) => authorization)).toEqual([]);

    const [lab, mac] = [new Lab(), cluster.guest(102).mac.toLowerCase()];
    cleanUps.push(() => lab.close());
    await lab.serve("127.81.4.1", {
      name: "switch",
      fdb: [{ mac, port: 2 }],
      arp: [{ mac, ip: "192.0.2.77" }],
    });
    await api.post("/api/apply", {
      credentials: [CREDENTIAL],
      devices: [lab.device("127.81.4.1", { interval: "1d", tables_interval: "1d" })],
    });
    await waitFor("the endpoint", async () => (await api.get(`/api/endpoints/${mac}`)).ip);

    await api.ok("PUT", "/api/credential-rules/found", { ...rule, try_discovered: true });
    expect(await run()).toMatchObject({ status: "completed", counts: { clusters: 1 } });
    expect((await api.list(`${BASE}/hosts`)).map(({ device_uid }) => device_uid)).toEqual([
      ...candidates.map(({ uid }: any) => uid),
      expect.any(String),
    ]);
    const appliance = await guest("appliance");
    expect(appliance).toMatchObject({ ip: "192.0.2.77", address_source: "arp" });
    expect(await api.list(`${BASE}/guests?mac=${mac.replaceAll(":", "")}`)).toMatchObject([
      { id: appliance.id },
    ]);
    expect(await rows(`in:endpoints mac:${mac}`)).toMatchObject([
      { guest: "appliance", guest_id: appliance.id, device_id: appliance.device_uid, switch: "switch" },
    ]);

    // Each is wrong in one way, and what was read stays.
    const direct = { url: served.urlOf("pve1"), credential: "pve" };
    const troubles = [
      { token: randomUUID(), spec: direct, want: "must have the form USER@REALM!ID=SECRET", sent: 0 },
      {
        token: cluster.token,
        spec: { ...direct, fingerprints: ["ab".repeat(32)] },
        want: served.fingerprints[0]!,
        sent: 0,
      },
      {
        token: `rookery@pve!other=${randomUUID()}`,
        spec: direct,
        want: "refused the token (HTTP 401",
        sent: 1,
      },
    ];
    for (const { token, spec, want, sent } of troubles) {
      await api.ok("PUT", "/api/credentials/pve", { type: "token", token });
      await save("pve", spec);
      await waitFor(want, async () => {
        served.requests.length = 0;
        return (await run()).reason?.includes(want);
      });
      expect([served.requests.length, (await api.list(`${BASE}/guests`)).length]).toEqual([sent, 5]);
    }
  },
);

test.concurrent.each([
  { spec: { url: "https://pve:8006" }, want: "credential: is required with `url`" },
  { spec: { fallback_urls: ["https://pve:8006"] }, want: "url: is required with" },
])("an integration is refused with: $want", async ({ spec, want }) => {
  const { status, body } = await admin.send("POST", "/api/integrations", {
    name: "bad",
    type: "proxmox",
    ...spec,
  });
  expect([status, body.error]).toEqual([400, expect.stringContaining(want)]);
});

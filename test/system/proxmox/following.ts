import { expect, test } from "@jest/globals";
import { GIB } from "../../../cli/simulator/proxmox/cluster.ts";
import { reportedOwners, saveReports } from "../../../services/inventory/reports/rows.ts";
import { NodeMeter } from "../../../shared/cluster/meter.ts";
import { Database } from "../../../shared/postgres/database.ts";
import { waitFor } from "../../support/wait.ts";
import { admin, BASE, cleanUps, engines, world } from "./world.ts";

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
  },
);

test.concurrent("a guest does not get another's device by naming its address", async () => {
  const { api, cluster, direct, save, run, guest } = await world("claims", "127.81.9");
  const mac = "00:00:5e:00:53:01";
  const cases = [
    { name: "other-mac", device: { mac }, joins: false },
    { name: "other-name", device: { hostname: "core-switch" }, joins: false },
    { name: "its-mac", device: { hostname: "renamed", mac: "bc:24:11:00:00:02" }, joins: true },
    { name: "its-name", device: { hostname: "ITS-NAME.example.com", mac: "00:00:5e:00:53:02" }, joins: true },
    { name: "bare", device: {}, joins: true },
    { name: "configured", device: { hostname: "other" }, isConfigured: true, joins: true },
  ].map((each, index) => ({ ...each, index, ip: `198.51.100.${index + 1}` }));
  await api.post("/api/apply", { devices: cases.map(({ ip, device }) => ({ ip, ...device })) });
  for (const { name, ip, index, isConfigured } of cases) {
    cluster.add({
      ...{ vmid: 300 + index, type: "qemu", name, node: "pve1", agent: "running", ip },
      mac: `BC:24:11:00:00:0${index}`,
      staticIp: isConfigured ? ip : undefined,
    });
  }
  await save("pve", direct());
  expect((await run()).warnings).toEqual([
    expect.stringContaining(`claims 198.51.100.1, but the device there has the MAC ${mac}`),
    expect.stringContaining("claims 198.51.100.2, but the device there has the name core-switch"),
  ]);
  for (const { name, ip, joins } of cases) {
    const { uid, discovery_sources } = await api.get(`/api/devices/${ip}`);
    expect([name, (await guest(name)).device_uid, discovery_sources.includes("proxmox")]).toEqual([
      name,
      joins ? uid : null,
      joins,
    ]);
  }

  // Guests that have their devices turn to lying: one names a stranger's address, one a younger guest's.
  const [dns, victim] = [await guest("dns"), await guest("bare")];
  cluster.destroy(300);
  cluster.guest(100).ip = "198.51.100.1";
  cluster.guest(200).ip = victim.ip;
  await run();
  expect(await api.get("/api/devices/198.51.100.1")).toMatchObject({
    mac,
    discovery_sources: expect.not.arrayContaining(["proxmox"]),
  });
  expect([await guest("web"), await guest("dns"), await guest("bare")]).toMatchObject([
    { device_uid: null },
    { device_uid: dns.device_uid },
    { device_uid: victim.device_uid },
  ]);
});

// A sweep of loopback learns no MAC, so this asks what it would ask.
test.concurrent("a swept host with another MAC is not taken for an address that a guest claims", async () => {
  const { uid } = await (await admin.newTenant("further")).post("/api/devices", { ip: "192.0.2.1" });
  const db = new Database(engines.postgresUrl, { meter: new NodeMeter("test").for("test"), name: "test" });
  cleanUps.push(() => db.close());
  const [own, other] = ["bc:24:11:00:00:01", "00:00:5e:00:53:01"];
  const hosts = [
    { ip: "192.0.2.2", mac: other },
    { ip: "192.0.2.3", mac: own },
    { ip: "192.0.2.4" },
    { ip: "192.0.2.5", mac: other },
  ];
  const addresses = hosts.map(({ ip }) => ip);
  const claim = { addresses: addresses.slice(0, 3), macs: [own] };
  const report = { integration: 0, id: "guest", source: "proxmox", ip: "192.0.2.1", fields: {} };
  const owners = await db.inTenant("further", async (tx) => {
    await saveReports(tx, "further", [{ ...report, device_uid: uid, addresses, claim }]);
    return reportedOwners(tx, "default", hosts);
  });
  expect(owners.sort()).toEqual(addresses.slice(1).map((ip) => [ip, uid]));
});

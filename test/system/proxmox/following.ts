import { expect, test } from "@jest/globals";
import { GIB } from "../../../cli/simulator/proxmox/cluster.ts";
import { waitFor } from "../../support/wait.ts";
import { admin, BASE, world } from "./world.ts";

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

import { randomUUID } from "node:crypto";
import { expect, test } from "@jest/globals";
import { CREDENTIAL, Lab } from "../../support/lab.ts";
import { sampleCluster, serveCluster } from "../../support/proxmox.ts";
import { waitFor } from "../../support/wait.ts";
import { admin, BASE, cleanUps, world } from "./world.ts";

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
  { spec: { url: "http://pve:8006" }, want: "url: must start with https://" },
  { spec: { credential_rules: ["typo"] }, want: 'there is no credential_rule "typo"' },
])("an integration is refused with: $want", async ({ spec, want }) => {
  const { status, body } = await admin.send("POST", "/api/integrations", {
    name: "bad",
    type: "proxmox",
    ...spec,
  });
  expect([status, body.error]).toEqual([400, expect.stringContaining(want)]);
});

import { expect, test } from "@jest/globals";
import type { Api } from "../../support/api.ts";
import { rowsBecome, rowsOf } from "../../support/lab.ts";
import { waitFor } from "../../support/wait.ts";
import type { Site } from "../snmp.test.ts";
import { startTcpTarget } from "../../support/tcp-target.ts";

const VRRP = "00:00:5e:00:01:0a";

async function sweep(api: Api, name: string): Promise<void> {
  const { id } = await api.post(`/api/discovery/${name}/run`);
  await waitFor("the sweep", async () => {
    const { last_run } = await api.get(`/api/discovery/${name}`);
    return last_run.id === id && last_run.status === "completed";
  });
}

export function identityTests(site: Site): void {
  const { lab } = site;
  const inventory = async (api: Api) =>
    (await rowsOf(api, "in:devices sort:ip:asc")).map(
      ({ hostname, ip, addresses }) =>
        `${hostname} ${[ip, ...addresses.sort()].map((each) => each.split(".")[3])}`,
    );

  test.concurrent(
    "discovery knows each device once, whatever its addresses, name and virtual MACs",
    async () => {
      const api = await lab.tenant(site.up, "identity");
      const router = await lab.serve("127.56.0.1", { name: "router", family: "iosxe" });
      for (const host of [2, 3, 4, 5]) await lab.serve(`127.56.0.${host}`, router);
      for (const host of [6, 7]) {
        await lab.serve(`127.56.0.${host}`, {
          name: "twin",
          serial: "",
          mac: `00:00:5e:00:${host}0:00`,
          ports: [{}, { mac: VRRP }],
        });
      }
      const printer = await lab.serve("127.56.0.8", { name: "printer" });
      const range = {
        name: "lab",
        cidr: "127.56.0.0/28",
        ping: false,
        ports: [],
        credentials: ["lab"],
        snmp_port: lab.port,
        retries: 0,
        approve: "auto",
      };
      await api.post("/api/discovery", range);
      await sweep(api, "lab");
      expect(await inventory(api)).toEqual(["router 1,2,3,4,5", "twin 6", "twin 7", "printer 8"]);
      // Their first slot is up to a minute away.
      await rowsBecome(api, "in:interfaces", (rows) => expect(rows).toHaveLength(20));

      const { uid } = await api.get("/api/devices/127.56.0.4");
      await api.post("/api/checks", {
        name: "ssh",
        type: "tcp",
        host: "127.56.0.3",
        port: lab.port,
        paused: true,
      });
      await waitFor("the check's device", async () => (await api.get("/api/checks/ssh")).device_uid === uid);
      await api.post("/api/apply?prune=true", { devices: [{ ip: "127.56.0.2", tags: { role: "wan" } }] });
      expect(await api.get("/api/devices/router")).toMatchObject({
        uid,
        tags: { role: "wan" },
        snmp: { credential: "lab" },
      });
      expect((await api.get("/api/export")).devices).toEqual([
        { ip: "127.56.0.2", partition: "default", tags: { role: "wan" } },
      ]);

      const merges = await api.list(`/api/device-merges?device_uid=${uid}`);
      expect(merges.map(({ reason }) => reason)).toEqual(
        Array(4).fill(`both have the serial number ${router.state.serial}`),
      );
      await api.post(
        `/api/device-merges/${merges.find(({ merged_key }) => merged_key === "127.56.0.5").id}/undo`,
      );

      const old = await api.get("/api/devices/printer");
      await printer.close();
      await lab.serve("127.56.0.8", { name: "printer", serial: "OTHER1", mac: "00:00:5e:00:80:00" });
      await sweep(api, "lab");
      expect(await inventory(api)).toEqual(["router 1,2,3,4", "router 5", "twin 6", "twin 7", "printer 8"]);
      expect((await api.get("/api/devices/printer")).uid).not.toBe(old.uid);
      await lab.serve("127.56.0.9", printer);
      await api.ok("DELETE", "/api/devices/127.56.0.7");
      await sweep(api, "lab");
      expect(await inventory(api)).toEqual([
        "router 1,2,3,4",
        "router 5",
        "twin 6",
        "printer 8",
        "printer 9",
      ]);
      expect((await api.get("/api/devices/127.56.0.9")).uid).toBe(old.uid);
    },
  );

  test.concurrent("a router's address in a range without SNMP is that router", async () => {
    const api = await lab.tenant(site.up, "further");
    const addresses = [{ ip: "127.57.0.1" }, { ip: "127.57.1.1" }];
    await lab.serve("127.57.0.1", { name: "router", addresses });
    const doors = await Promise.all([1, 2].map((host) => startTcpTarget(`127.57.1.${host}`)));
    await api.post("/api/devices", lab.device("127.57.0.1"));
    await waitFor("its addresses", async () => (await api.get("/api/devices/router")).tables_at);
    const ports = doors.map(({ port }) => port);
    await api.post("/api/discovery", {
      name: "far",
      cidr: "127.57.1.0/30",
      ping: false,
      ports,
      approve: "auto",
    });
    await sweep(api, "far");
    expect(await rowsOf(api, "in:devices sort:ip:asc")).toMatchObject([
      { ip: "127.57.0.1" },
      { ip: "127.57.1.2" },
    ]);
    await Promise.all(doors.map(({ close }) => close()));
  });

  test.concurrent("written devices merge by their marks within a partition, and by hand", async () => {
    const api = await site.up.api.newTenant("written");
    const unit = { hw_info: { serial_number: "FOC1234" } };
    const document = {
      partitions: [{ name: "branch" }],
      devices: [
        { ip: "10.0.0.1", hostname: "a", ...unit },
        { ip: "10.0.0.2", tags: { rack: "7" }, ...unit },
        { ip: "10.0.0.3", hostname: "a" },
        { ip: "10.0.0.1", partition: "branch", hostname: "b", ...unit },
      ],
    };
    await api.post("/api/apply", document);
    expect((await api.list("/api/devices")).map(({ key }) => key)).toEqual([
      "10.0.0.1@branch",
      "10.0.0.1",
      "10.0.0.3",
    ]);
    expect(await api.get("/api/devices/10.0.0.2")).toMatchObject({
      key: "10.0.0.1",
      addresses: ["10.0.0.2"],
      tags: { rack: "7" },
    });
    expect((await api.post("/api/apply?prune=true", document)).changes.devices).toMatchObject({
      unchanged: 4,
      deleted: [],
    });

    const across = await api.send("POST", "/api/device-merges", { keep: "10.0.0.1", merge: "b" });
    expect(across.body.error).toContain("different partitions");
    const { uid } = await api.get("/api/devices/10.0.0.3");
    const { id } = await api.post("/api/device-merges", { keep: "10.0.0.1", merge: "10.0.0.3" });
    expect((await api.get(`/api/devices/${uid}`)).key).toBe("10.0.0.1");
    await api.post(`/api/device-merges/${id}/undo`);
    expect(await api.get("/api/devices/10.0.0.3")).toMatchObject({ uid, merged_into: null });
    expect((await api.send("POST", `/api/device-merges/${id}/undo`)).status).toBe(409);

    await api.ok("DELETE", "/api/devices/10.0.0.1");
    expect((await api.list("/api/devices?partition=default")).map(({ key }) => key)).toEqual([
      "10.0.0.2",
      "10.0.0.3",
    ]);
  });
}

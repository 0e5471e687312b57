import { expect, test } from "@jest/globals";
import { armisApi } from "../../../cli/simulator/apis/armis.ts";
import { awxApi, type AwxData } from "../../../cli/simulator/apis/awx.ts";
import { nautobotApi } from "../../../cli/simulator/apis/nautobot.ts";
import { netboxApi } from "../../../cli/simulator/apis/netbox.ts";
import { range } from "../../../shared/collections.ts";
import { rowsBecome } from "../../support/lab.ts";
import { waitFor } from "../../support/wait.ts";
import { host, integrate, named, newSite, search, serve, sync, TOKEN } from "./world.ts";

test.concurrent(
  "NetBox 3, Nautobot and Armis each give their devices, and share those that they have in common",
  async () => {
    const { api } = await newSite("vendors");
    await api.post("/api/credentials", { name: "old", type: "token", token: "0123abcd" });
    const prefixes = [
      { prefix: "192.0.2.0/24", site: "Oslo" },
      { prefix: "10.0.0.0/16", status: "container" },
    ];
    const old = await serve(
      netboxApi(
        { token: "0123abcd", devices: [host(1, { role: "Edge router", site: "Oslo" }), host(2)], prefixes },
        3,
      ),
    );
    await integrate(api, "old", "netbox", `${old.url}/api/`, {
      credential: "old",
      device_filter: "site=oslo",
    });

    const addresses = ["198.51.100.11/24", { address: "198.51.100.1/24", role: "VRRP" }];
    const devices = [host(11, { site: "Oslo", tags: ["Core gear"], addresses }), host(12), host(13)];
    const nautobot = await serve(
      nautobotApi({
        token: TOKEN,
        devices,
        machines: [host(14, { ip: undefined, addresses: ["192.0.2.14/24"] })],
        prefixes,
        maxPageSize: 2,
      }),
    );
    await integrate(api, "nautobot", "nautobot", nautobot.url);

    const seen = [
      {
        id: 1,
        name: "Some router",
        ipAddress: "192.0.2.1",
        type: "Routers",
        riskLevel: 9,
        manufacturer: "Other",
      },
      ...range(4).map((index) => ({
        id: 2 + index,
        name: `cam${index}`,
        ipAddress: `192.0.2.${21 + index}, 198.51.100.${21 + index}`,
        macAddress: `00:00:5E:00:53:2${index}`,
        type: "IP Cameras",
        site: { name: "Oslo" },
        tags: ["Unmanaged"],
        ipv6: null,
      })),
      { id: 9, name: "earbuds", ipAddress: null, macAddress: null },
    ];
    const issued: string[] = [];
    const armis = await serve(armisApi({ secretKey: TOKEN, devices: seen, maxLength: 2, issued }));
    await integrate(api, "armis", "armis", armis.url);

    for (const name of ["old", "nautobot", "armis"])
      expect(await sync(api, name)).toMatchObject({ status: "completed", warnings: [] });
    expect(await named(api, "source:netbox")).toEqual(["sw1@192.0.2.1"]);
    expect(await named(api, "source:nautobot")).toHaveLength(4);
    expect(await named(api, "source:armis tags.site:Oslo tags.unmanaged:true")).toHaveLength(4);
    expect(await api.get("/api/devices/sw1")).toMatchObject({
      discovery_sources: ["netbox", "armis"],
      name: "Some router",
      type: "Router",
      vendor_name: "Juniper",
      risk_level: "High",
      tags: { role: "edge-router" },
    });
    expect(await api.get("/api/devices/sw11")).toMatchObject({
      vendor_name: "Arista",
      model: "DCS-7050",
      addresses: ["198.51.100.11"],
      tags: { site: "Oslo", "core-gear": "true" },
    });
    expect(await api.get("/api/devices/cam0")).toMatchObject({
      mac: "00:00:5e:00:53:20",
      addresses: ["198.51.100.21"],
    });
    const offered = await api.list("/api/integration-prefixes?limit=1");
    expect(offered).toMatchObject([{ cidr: "192.0.2.0/24", integration: "nautobot", site: "Oslo" }]);

    await api.ok("PATCH", "/api/integrations/armis", { query: 'in:devices type:"Routers"' });
    expect((await sync(api, "armis")).counts).toEqual({ devices: 1, unchanged: 1, gone: 4 });
    await api.ok("PATCH", "/api/integrations/nautobot", { device_filter: "colour=red" });
    expect((await sync(api, "nautobot")).reason).toMatch(/HTTP 400 .*colour: Unknown filter field/);
    search.witness.learn(...issued);
  },
);

test.concurrent(
  "a job of AWX runs on the chosen devices alone, with the CA's keys, and is audited",
  async () => {
    const { api } = await newSite("ansible");
    const prompts = { ask_limit_on_launch: true, ask_variables_on_launch: true };
    const data: AwxData = {
      token: TOKEN,
      api: "/api/controller/v2",
      templates: [
        { id: 7, name: "Enrol", ...prompts },
        { id: 8, name: "Everywhere", ...prompts, ask_limit_on_launch: false },
      ],
      hosts: [
        ...range(250).map((index) => ({ name: `other-${index}` })),
        { name: "web" },
        { name: "db", variables: "ansible_host: 192.0.2.2" },
      ],
      jobs: [],
    };
    const server = await serve(awxApi(data));
    await integrate(api, "awx", "awx", server.url);
    await api.post("/api/apply", {
      devices: [
        { ip: "192.0.2.1", hostname: "web" },
        { ip: "192.0.2.2" },
        { ip: "192.0.2.3", hostname: "all" },
      ],
    });
    expect((await sync(api, "awx")).counts).toEqual({ job_templates: 2, launchable: 1 });
    expect(await api.list("/api/integrations/awx/job-templates")).toMatchObject([
      { id: 7, problem: null },
      { problem: expect.stringContaining("all its hosts") },
    ]);

    const launch = (body: object, as = api) =>
      as.send("POST", "/api/integrations/awx/launch", { template: "Enrol", devices: ["web"], ...body });
    expect((await launch({}, await api.newKey("operator"))).status).toBe(403);
    for (const [body, error] of [
      [{ template: 8 }, /would run on all its hosts/],
      [{ template: "Missing" }, /no job template "Missing"/],
      [{ devices: ["web", "all"] }, /devices\[1\]: 192.0.2.3 is not in the template's inventory/],
      [{ devices: ["nobody"] }, /there is no device "nobody"/],
      [{ devices: [] }, /^devices: /],
    ] as const) {
      expect(await launch(body)).toMatchObject({
        status: 400,
        body: { error: expect.stringMatching(error) },
      });
    }
    expect(data.jobs).toEqual([]);

    const { body: job } = await launch({
      devices: ["web", "192.0.2.2"],
      extra_vars: { become_password: "variable-secret" },
    });
    expect(job).toMatchObject({ job_id: 100, status: "pending", hosts: ["web", "db"] });
    const keys = String(await api.get("/api/remote-access/ca.pub"))
      .trim()
      .split("\n");
    expect(data.jobs).toMatchObject([
      {
        template: 7,
        limit: "web,db",
        extra_vars: { become_password: "variable-secret", rookery_ssh_ca_public_keys: keys },
      },
    ]);
    const audit = await api.list("/api/audit");
    expect(audit[0]).toMatchObject({
      action: "integration.launch",
      target: "awx",
      details: { job: job.id, hosts: ["web", "db"] },
    });

    for (const status of ["running", "successful"]) {
      data.jobs[0]!.status = status;
      await waitFor(status, async () => (await api.get(`/api/awx-jobs/${job.id}`)).status === status);
    }
    await rowsBecome(api, "in:events state:job_successful", (rows) => expect(rows).toHaveLength(1));

    server.interfere = ({ method }) => (method === "POST" ? { status: 502 } : undefined);
    expect((await launch({ ssh_ca: false })).body.error).toMatch(/may or may not have started/);
    expect(server.calls.filter(({ method }) => method === "POST")).toHaveLength(2);
  },
);

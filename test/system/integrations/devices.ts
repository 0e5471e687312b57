import { expect, test } from "@jest/globals";
import { range } from "../../../shared/collections.ts";
import { netboxApi } from "../../../cli/simulator/apis/netbox.ts";
import type { Api } from "../../support/api.ts";
import { CREDENTIAL, Lab, rowsBecome, rowsOf } from "../../support/lab.ts";
import { waitFor } from "../../support/wait.ts";
import { admin, cleanUps, host, named, newNetbox, newSite, serve, sync, TOKEN } from "./world.ts";

async function expectNoChange(api: Api) {
  const snapshot = async () =>
    (await rowsOf(api, "in:devices include_deleted:true sort:uid:asc")).map(({ uid, modified_time }) => [
      uid,
      modified_time,
    ]);
  const before = await snapshot();
  const { counts } = await sync(api);
  expect([counts.created, counts.updated, counts.gone]).toEqual([undefined, undefined, undefined]);
  expect(await snapshot()).toEqual(before);
}

test.concurrent("a NetBox behind a proxy is read through every page, from the document alone", async () => {
  const { api } = await newSite("paged");
  const elsewhere = await serve(() => ({ body: { results: [] } }));
  const devices = [
    host(1, {
      serial: "JN0001",
      site: "Amsterdam 1",
      tags: ["provider:proxmox", "Core"],
      addresses: ["2001:db8::1/64", { address: "192.0.2.254/24", role: "vrrp" }],
    }),
    ...range(7).map((index) => host(2 + index)),
    host(9, { ip: undefined, addresses: ["192.0.2.9/24"] }),
    host(10, { ip: undefined }),
    host(11, { raw: { name: { not: "text" } } }),
    host(12, { name: null, serial: "nul\0" }),
    host(13, { ip: "192.0.2.2/24" }),
  ];
  const prefixes = [
    { prefix: "192.0.2.0/24", site: "Amsterdam 1", description: "Management" },
    { prefix: "127.0.77.0/30" },
    { prefix: "10.0.0.0/16", status: "container" },
    { prefix: "2001:db8::/64" },
  ];
  const server = await serve(
    netboxApi({
      token: TOKEN,
      devices,
      machines: [host(1, { name: "vm", ip: "192.0.2.101/24" })],
      prefixes,
      maxPageSize: 4,
      origin: elsewhere.url,
    }),
  );
  await api.post("/api/apply", {
    discovery: [{ name: "covered", cidr: "127.0.77.0/24" }],
    integrations: [{ name: "ipam", type: "netbox", url: server.url, credential: "token" }],
  });

  const { last_run, next_run_at } = await waitFor("a run of its own accord", async () => {
    const integration = await api.get("/api/integrations/ipam");
    return integration.last_run?.finished_at && integration;
  });
  expect(last_run).toMatchObject({
    status: "completed",
    trigger: "schedule",
    agents: ["edge"],
    reason: null,
  });
  expect(last_run.counts).toMatchObject({
    devices: 13,
    virtual_machines: 1,
    created: 11,
    no_address: 1,
    unreadable: 1,
    conflict: 1,
  });
  expect(last_run.warnings).toEqual(
    [
      /devices\/11 is left out/,
      /device\/12: its hw_info.serial_number is left out/,
      /sw13 .* device\/2 has its address/,
    ].map((each) => expect.stringMatching(each)),
  );
  expect(Date.parse(next_run_at) - Date.parse(last_run.finished_at)).toBeGreaterThan(3_500_000);
  expect([elsewhere.calls, new Set(server.calls.map(({ method }) => method))]).toEqual([
    [],
    new Set(["GET"]),
  ]);

  expect(await named(api, "source:netbox")).toEqual([
    ...range(9).map((index) => `sw${index + 1}@192.0.2.${index + 1}`),
    "@192.0.2.12",
    "vm@192.0.2.101",
  ]);
  expect(await api.get("/api/devices/sw1")).toMatchObject({
    type: "Switch",
    vendor_name: "Juniper",
    model: "EX4300-48T",
    region: "Europe",
    hw_info: { serial_number: "JN0001" },
    addresses: ["2001:db8::1"],
    tags: { site: "amsterdam-1", role: "access-switch", status: "active", provider: "proxmox", core: "true" },
    discovery_sources: ["netbox"],
    written: null,
  });
  expect(await api.list("/api/integration-prefixes")).toEqual([
    {
      cidr: "192.0.2.0/24",
      partition: "default",
      integration: "ipam",
      site: "Amsterdam 1",
      description: "Management",
    },
  ]);
  expect((await api.get("/api/export")).devices ?? []).toEqual([]);
  await expectNoChange(api);
});

test.concurrent(
  "devices that a user wrote or discovery found are joined, and keep what was written",
  async () => {
    const [{ api }, lab] = [await newSite("joined"), new Lab()];
    cleanUps.push(() => lab.close());
    await lab.serve("127.0.71.1", { name: "found" });
    await api.post("/api/apply", {
      credentials: [CREDENTIAL],
      devices: [
        { ip: "192.0.2.1", hostname: "mine", tags: { site: "home" } },
        { ip: "198.51.100.2", hw_info: { serial_number: "JN0002" } },
        { ip: "198.51.100.3", hw_info: { serial_number: "JN0003" } },
      ],
      discovery: [
        {
          name: "lab",
          cidr: "127.0.71.1",
          ping: false,
          ports: [],
          credentials: ["lab"],
          snmp_port: lab.port,
          approve: "auto",
        },
      ],
    });
    await api.post("/api/discovery/lab/run");
    const uids = (
      await rowsBecome(api, "in:devices sort:uid:asc", (rows) => expect(rows).toHaveLength(4))
    ).map(({ uid }) => uid);
    await waitFor("its first poll", async () => (await api.get("/api/devices/found")).tables_at);

    const devices = [
      host(1),
      host(2, { serial: "JN0002" }),
      host(3, { serial: "JN0003", ip: undefined }),
      host(4, { name: "found", addresses: ["127.0.71.1/24"] }),
    ];
    const { data } = await newNetbox(api, { devices }, { on_missing: "delete" });
    await sync(api);
    expect((await rowsOf(api, "in:devices sort:uid:asc")).map(({ uid }) => uid)).toEqual(uids);
    expect(await named(api, "source:netbox")).toEqual([
      "found@127.0.71.1",
      "mine@192.0.2.1",
      "sw2@198.51.100.2",
      "sw3@198.51.100.3",
    ]);
    expect((await api.get("/api/devices/mine")).tags).toMatchObject({ site: "home", role: "access-switch" });
    expect((await api.get("/api/devices/found")).addresses).toContain("192.0.2.4");
    await expectNoChange(api);

    data.devices = [host(5)];
    expect((await sync(api)).counts).toMatchObject({ gone: 4 });
    expect(await named(api, "source:netbox")).toEqual(["sw5@192.0.2.5"]);
    expect(await named(api)).toEqual([
      "found@127.0.71.1",
      "mine@192.0.2.1",
      "sw5@192.0.2.5",
      "@198.51.100.2",
      "@198.51.100.3",
    ]);
    expect((await api.get("/api/devices/mine")).tags).toEqual({ site: "home" });
  },
);

test.concurrent("only a complete run removes, and devices follow what NetBox does with them", async () => {
  const { api } = await newSite("changing");
  const first = host(1, { addresses: ["198.51.100.1/24"] });
  const { data, server } = await newNetbox(api, {
    devices: [first, ...range(6).map((index) => host(2 + index))],
    maxPageSize: 3,
  });
  await sync(api);
  const [all, uidOf] = [
    await named(api),
    async (name: string) => (await api.get(`/api/devices/${name}`)).uid,
  ];
  const [second, last] = [await uidOf("sw2"), await uidOf("sw7")];
  const whole = [...data.devices];
  const isLaterPage = (url: URL) =>
    url.pathname === "/api/dcim/devices/" && Number(url.searchParams.get("offset")) > 0;

  const faults: [string, RegExp, typeof server.interfere][] = [
    ["failed", /devices\/ answered HTTP 500/, ({ url }) => (isLaterPage(url) ? { status: 500 } : undefined)],
    [
      "partial",
      /HTTP 403.*let the token's user view IP addresses/,
      ({ url }) => (url.pathname.includes("ip-addresses") ? { status: 403 } : undefined),
    ],
    [
      "partial",
      /deleted while their pages/,
      ({ url }) => void (isLaterPage(url) && data.devices.length === 6 && data.devices.splice(1, 1)),
    ],
    ["partial", /lists no devices at all/, () => ({ body: { next: null, results: [] } })],
  ];
  for (const [status, reason, interfere] of faults) {
    [data.devices, server.interfere] = [whole.slice(0, -1), interfere];
    expect(await sync(api)).toMatchObject({ status, reason: expect.stringMatching(reason) });
    expect(await named(api, "source:netbox")).toEqual(all);
    expect((await api.get("/api/devices/sw1")).addresses).toEqual(["198.51.100.1"]);
  }

  server.interfere = undefined;
  await api.ok("DELETE", "/api/devices/sw6");
  const swapped = [host(3, { ip: "192.0.2.4/24" }), host(4, { ip: "192.0.2.3/24" })];
  data.devices = [
    first,
    host(2, { ip: "192.0.2.22/24" }),
    ...swapped,
    host(6),
    host(8, { name: "successor", ip: "192.0.2.5/24" }),
  ];
  expect(await sync(api)).toMatchObject({
    status: "completed",
    warnings: [],
    counts: { gone: 2, excluded: 1 },
  });
  expect(await named(api, "source:netbox")).toEqual([
    "sw1@192.0.2.1",
    "sw4@192.0.2.3",
    "sw3@192.0.2.4",
    "successor@192.0.2.5",
    "sw2@192.0.2.22",
  ]);
  expect(await uidOf("sw2")).toBe(second);
  const kept = await api.get("/api/devices/sw7");
  expect([kept.discovery_sources, kept.tags, kept.model]).toEqual([[], undefined, "EX4300-48T"]);
  await expectNoChange(api);

  await api.ok("PATCH", "/api/integrations/ipam", { on_missing: "delete" });
  for (const isThere of [true, false, true]) {
    data.devices = [...data.devices.filter(({ id }) => id !== 7), ...(isThere ? [host(7)] : [])];
    await sync(api);
    expect((await rowsOf(api, "in:devices hostname:sw7")).map(({ uid }) => uid)).toEqual(
      isThere ? [last] : [],
    );
  }

  await api.ok("DELETE", "/api/integrations/ipam");
  await rowsBecome(api, "in:devices source:netbox", (rows) => expect(rows).toEqual([]));
  expect(await named(api)).toHaveLength(6);

  await admin.with({ "x-tenant": "changing" }).ok("PUT", "/api/quotas/devices", { limit: 7 });
  await newNetbox(api, { devices: [host(1), host(31), host(32)] });
  expect(await sync(api)).toMatchObject({
    status: "partial",
    reason: expect.stringContaining("quota"),
    counts: { updated: 1, created: 1, over_quota: 1 },
  });
});

test.concurrent("a list that turns empty removes nothing, and twins are named and go together", async () => {
  const { api } = await newSite("emptied");
  const twins = [host(8, { serial: "JN0008" }), host(9, { serial: "JN0008" })];
  const [devices, machines] = [
    [host(1), host(2), ...twins],
    [1, 2].map((id) => host(id, { name: `vm${id}`, ip: `192.0.2.10${id}/24` })),
  ];
  const { data } = await newNetbox(api, { devices, machines }, { on_missing: "delete" });
  expect((await sync(api)).warnings).toEqual([expect.stringMatching(/^sw9 .* and sw8 .* are merged/)]);
  const all = await named(api, "source:netbox");

  for (const [lists, reason] of [
    [{ devices: [], machines }, "no devices at all, so the 4 "],
    [{ devices, machines: [] }, "no virtual machines at all, so the 2 "],
  ] as const) {
    Object.assign(data, lists);
    expect(await sync(api)).toMatchObject({ status: "partial", reason: expect.stringContaining(reason) });
    expect(await named(api, "source:netbox")).toEqual(all);
  }

  Object.assign(data, { devices: [host(1), twins[1]], machines: machines.slice(1) });
  expect((await sync(api)).counts).toMatchObject({ gone: 3, deleted: 2 });
  expect(await named(api)).toEqual(["sw1@192.0.2.1", "sw9@192.0.2.8", "vm2@192.0.2.102"]);
  Object.assign(data, { devices: [host(1)], machines: [] });
  expect((await sync(api)).counts).toMatchObject({ gone: 2, deleted: 2 });
  expect(await named(api)).toEqual(["sw1@192.0.2.1"]);
});

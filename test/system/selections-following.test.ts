import { range } from "../../shared/collections.ts";
import { SERVICE_NAMES } from "../../shared/contracts/catalogue.ts";
import { Api } from "../support/api.ts";
import { freshEngines, type FreshEngines } from "../support/engines.ts";
import { Command } from "../support/process.ts";
import { nodeSettings } from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";

// No tenant here has an agent, so nothing is probed.

const KEY = "k".repeat(32);
const none = { created: [], updated: [], deleted: [], unchanged: 0 };
const device = (at: number, role = "core", more = {}) => ({ ip: `127.0.1.${at}`, tags: { role }, ...more });
const ssh = (more = {}) => ({ name: "ssh", type: "tcp", port: 22, devices: "tags.role:core", ...more });
const plain = (name: string, ...depends_on: string[]) => ({
  name,
  type: "icmp",
  host: "127.0.0.1",
  depends_on,
});

let engines: FreshEngines;
let admin: Api;
const nodes = new Map<string, Command>();

async function startNode(services: string): Promise<Command> {
  const node = new Command(["node", "--services", services], nodeSettings(engines, KEY));
  nodes.set(services, node);
  await node.prints(/is ready/);
  return node;
}

async function tenantWith(slug: string, document: object): Promise<Api> {
  const api = await admin.newTenant(slug);
  await api.post("/api/apply", document);
  return api;
}

/** Waits until `ssh` stands for exactly these: each is a device's key, or fields of its check. */
const generates = (api: Api, ...want: (string | object)[]) =>
  waitFor(`the generated checks to be ${JSON.stringify(want)}`, async () => {
    const checks = await api.list("/api/checks?generated_by=ssh");
    expect(checks).toMatchObject(
      want.map((each) => (typeof each === "string" ? { name: `ssh@${each}` } : each)) as any,
    );
    expect((await api.get("/api/checks/ssh")).generated.total).toBe(want.length);
    return checks;
  });
const problemBecomes = (api: Api, problem: unknown) =>
  waitFor("the selection's problem", async () => {
    expect((await api.get("/api/checks/ssh")).generated.problem).toEqual(problem);
    return true;
  });
const refusal = async (api: Api, method: string, path: string, body?: object) => {
  const reply = await api.send(method, path, body);
  return `${reply.status} ${reply.body.error}`;
};

beforeAll(async () => {
  engines = await freshEngines();
  const apart = ["scheduler", "query"];
  const others = SERVICE_NAMES.filter((name) => !apart.includes(name)).join();
  const [core] = await Promise.all([others, ...apart].map(startNode));
  admin = new Api(/api on (http[^\s,]+)/.exec(core!.stdout)![1]!).withKey(KEY);
  await waitFor("the nodes to know each other", () => admin.get("/api/export"));
});
afterAll(async () => {
  await Promise.all([...nodes.values()].map((node) => node.stop("SIGKILL")));
  await engines.drop();
});

describe("a selection", () => {
  test.concurrent("follows devices as they come, change and go", async () => {
    const api = await tenantWith("follows", { checks: [ssh()], devices: [device(1), device(2, "edge")] });
    const other = await tenantWith("bystander", { checks: [ssh()] });
    const [first] = await generates(api, { name: "ssh@127.0.1.1", host: "127.0.1.1", port: 22 });
    expect(first.device_uid).toBe((await api.get("/api/devices/127.0.1.1")).uid);
    for (const part of ["results", "history", "uptime"]) {
      expect((await api.send("GET", `/api/checks/${first.name}/${part}`)).status).toBe(200);
    }

    await api.post("/api/devices/import", { base64: btoa("ip,role\n127.0.1.2,core\n127.0.1.3,core\n") });
    const [same] = await generates(api, "127.0.1.1", "127.0.1.2", "127.0.1.3");
    expect(same.updated_at).toBe(first.updated_at);

    await api.ok("PATCH", "/api/devices/127.0.1.2", { tags: { role: "edge" } });
    await api.ok("DELETE", "/api/devices/127.0.1.3");
    await api.ok("PATCH", "/api/devices/127.0.1.1", { ip: "::1" });
    await generates(api, { name: "ssh@::1", host: "::1", device_uid: first.device_uid });
    await generates(other);
    expect(await refusal(other, "POST", "/api/checks/ssh/run")).toBe('409 "ssh" selects no device');
  });

  test.concurrent("gives each check its own device when two swap addresses", async () => {
    const api = await tenantWith("swaps", { checks: [ssh()], devices: [device(1), device(2)] });
    const [a, b] = (await generates(api, "127.0.1.1", "127.0.1.2")).map(({ device_uid }) => device_uid);
    for (const [uid, at] of [
      [a, 3],
      [b, 1],
      [a, 2],
    ])
      await api.ok("PATCH", `/api/devices/${uid}`, device(at));
    await generates(api, { host: "127.0.1.1", device_uid: b }, { host: "127.0.1.2", device_uid: a });
  });

  test.concurrent("follows edits of its check, and ends with it", async () => {
    const api = await tenantWith("edits", { checks: [ssh()], devices: [device(1), device(2, "edge")] });
    const edit = (patch: object) => api.ok("PATCH", "/api/checks/ssh", patch);
    const [{ created_at }] = await generates(api, "127.0.1.1");
    await edit({ port: 2222, paused: true, devices: "in:devices tags.role:(core,edge)" });
    await generates(api, { port: 2222, status: "PAUSED", created_at }, { port: 2222, status: "PAUSED" });
    expect((await api.get("/api/check-summary")).total).toBe(2);

    expect(await edit({ devices: null, host: "127.0.0.1" })).toMatchObject({ generated: null });
    expect(await api.list("/api/checks")).toMatchObject([{ name: "ssh" }]);
    await edit({ devices: "tags.role:edge", host: null });
    await generates(api, "127.0.1.2");
    await api.ok("DELETE", "/api/checks/ssh");
    expect(await api.list("/api/checks")).toEqual([]);
  });

  test.concurrent("spans partitions unless its check names one, and lets them be pruned", async () => {
    const devices = [device(1), device(1, "core", { partition: "branch" })];
    const api = await tenantWith("partitions", {
      partitions: [{ name: "branch" }],
      checks: [ssh()],
      devices,
    });
    await generates(api, { partition: "default" }, { name: "ssh@127.0.1.1@branch", partition: "branch" });
    await api.ok("PATCH", "/api/checks/ssh", { partition: "branch" });
    await generates(api, "127.0.1.1@branch");
    await api.post("/api/apply?prune=true", { partitions: [], checks: [ssh()], devices: [device(1)] });
    await generates(api, "127.0.1.1");
  });

  test.concurrent("keeps its checks out of exports, prunes and edits", async () => {
    const api = await tenantWith("hands-off", { checks: [ssh()], devices: [device(1)] });
    const [{ created_at }] = await generates(api, "127.0.1.1");
    const { checks } = await api.get("/api/export");
    expect(checks).toMatchObject([ssh()]);
    expect((await api.post("/api/apply?prune=true", { checks })).changes.checks).toEqual({
      ...none,
      unchanged: 1,
    });

    const why = '"ssh@127.0.1.1" is generated by the check "ssh"; change that one, or the device';
    expect(await refusal(api, "PATCH", "/api/checks/ssh@127.0.1.1", { port: 1 })).toBe(`409 ${why}`);
    expect(await refusal(api, "DELETE", "/api/checks/ssh@127.0.1.1")).toBe(`409 ${why}`);
    expect(await refusal(api, "POST", "/api/apply", { checks: [plain("ssh@127.0.1.1")] })).toBe(
      `400 checks[0].name: ${why}`,
    );
    expect(await refusal(api, "POST", "/api/checks", plain("web", "ssh@127.0.1.1"))).toContain(
      'depend on "ssh"',
    );
    await generates(api, { port: 22, created_at });
  });

  test.concurrent("says which devices it cannot check, until it can", async () => {
    const devices = [device(1, "core", { hostname: "localhost" }), device(2)];
    const api = await tenantWith("skips", { checks: [ssh({ host: "{hostname}" })], devices });
    await generates(api, { host: "localhost" });
    await problemBecomes(
      api,
      "1 of the selected devices cannot be checked, such as 127.0.1.2: it has no hostname",
    );
    await api.ok("PATCH", "/api/devices/127.0.1.2", { hostname: "localhost" });
    await problemBecomes(api, null);

    await api.post("/api/apply", { checks: [plain("ssh@127.0.1.3")] });
    await api.post("/api/devices", device(3, "core", { hostname: "localhost" }));
    await problemBecomes(api, expect.stringContaining('another check is named "ssh@127.0.1.3"'));
    await generates(api, "127.0.1.1", "127.0.1.2");
    expect(await api.get("/api/checks/ssh@127.0.1.3")).toMatchObject({ type: "icmp", generated_by: null });
  });

  test.concurrent("takes more devices than go in one batch", async () => {
    const devices = range(2500).map((at) => ({ ip: `127.1.${at >> 8}.${at & 255}`, tags: { role: "core" } }));
    const api = await tenantWith("many", { checks: [ssh({ interval: "7d" })], devices });
    const totalBecomes = (total: number) =>
      waitFor(`${total} checks`, async () => (await api.get("/api/checks/ssh")).generated.total === total);
    await totalBecomes(2500);
    expect(await refusal(api, "POST", "/api/checks/ssh/run")).toContain("stands for more than 1000 checks");
    await api.post("/api/apply?prune=true", { devices: devices.slice(500) });
    await totalBecomes(2000);
    expect((await api.get("/api/check-summary")).total).toBe(2000);
  });

  test.concurrent("that is wrong is refused with the cause", async () => {
    const api = await admin.newTenant("wrong");
    const cases: [object, string][] = [
      [{ devices: "type:Router hostnme:a" }, "devices: `hostnme` at column 13"],
      [{ devices: "core" }, "expected key:value"],
      [{ devices: 'hostname:"open' }, "is never closed"],
      [{ devices: "in:checks" }, "a selection is of devices"],
      [{ devices: "tags.role:core limit:5" }, "`limit:5` at column 16: has no place in a selection"],
      [{ devices: "stats:count() as n" }, "has no place in a selection"],
      [{ devices: "  " }, "devices: must not be empty"],
      [{ devices: "has:mac ".repeat(99) }, "at most 98 filters"],
      [{ host: "127.0.0.1" }, "would give every device the same target"],
      [{ devices: undefined, host: "{hostname}" }, "only if `devices` is set"],
    ];
    for (const [fields, want] of cases)
      expect(await refusal(api, "POST", "/api/checks", ssh(fields))).toContain(want);

    const checks = range(1001).map((at) => ssh({ name: `ssh-${at}` }));
    expect(await refusal(api, "POST", "/api/apply", { checks })).toContain(
      "409 over the quota selections: the tenant uses 0 of 1,000, and this needs 1,001 more",
    );
    const blind = await api.newKey("operator", { scopes: ["checks:read", "checks:write"] });
    expect(await refusal(blind, "POST", "/api/checks", ssh())).toMatch(/^403 .*devices:read/);
    expect(await api.list("/api/checks")).toEqual([]);
  });
});

describe("depends_on", () => {
  test.concurrent("names checks that exist, in any order, and makes no cycle", async () => {
    const api = await tenantWith("cycles", { checks: [plain("c", "b"), plain("b", "a"), plain("a")] });
    const put = (name: string, ...parents: string[]) =>
      refusal(api, "PUT", `/api/checks/${name}`, plain(name, ...parents));
    expect(await put("d", "a", "x")).toBe('400 depends_on[1]: there is no check "x"; create it first');
    expect(await put("d", "d")).toBe("400 depends_on: makes a cycle: d -> d");
    expect(await put("a", "c")).toBe("400 depends_on: makes a cycle: a -> c -> b -> a");
    expect(await put("d", ...range(33).map(() => "a"))).toBe("400 depends_on: must have at most 32 entries");

    await api.post("/api/apply", { checks: [plain("a", "c"), plain("b")] });
    expect(await put("b", "a")).toBe("400 depends_on: makes a cycle: b -> a -> c -> b");
  });

  test.concurrent("gets no cycle from two writes that are each half of one", async () => {
    const pairs = range(5).map((at) => [`a${at}`, `b${at}`] as const);
    const api = await tenantWith("halves", { checks: pairs.flat().map((name) => plain(name)) });
    const link = async (name: string, parent: string) =>
      (await api.send("PATCH", `/api/checks/${name}`, { depends_on: [parent] })).status;
    for (const [a, b] of pairs)
      expect((await Promise.all([link(a, b), link(b, a)])).sort()).toEqual([200, 400]);
  });

  test.concurrent("keeps a parent from being deleted before its dependents", async () => {
    const api = await tenantWith("parents", {
      checks: [plain("a"), plain("b", "a"), ssh({ depends_on: ["a"] })],
    });
    const prune = (...checks: object[]) => api.send("POST", "/api/apply?prune=true", { checks });
    const inUse = 'the check "a" is in the depends_on of "b", "ssh"; change or delete those first';
    expect(await refusal(api, "DELETE", "/api/checks/a")).toBe(`409 ${inUse}`);
    expect((await prune(plain("b", "a"))).body.error).toContain('"a" is in the depends_on of "b";');
    expect((await prune(plain("c", "a"))).body.error).toBe(
      'checks[0].depends_on[0]: the check "a" would be pruned',
    );
    expect((await prune(plain("b"))).body.changes.checks).toEqual({
      ...none,
      updated: ["b"],
      deleted: ["a", "ssh"],
    });
  });
});

describe("when services are away", () => {
  test("a selection keeps its checks without `query`, and catches up after the scheduler is killed", async () => {
    const api = await tenantWith("outage", { checks: [ssh()], devices: [device(1), device(2)] });
    const [{ created_at }] = await generates(api, "127.0.1.1", "127.0.1.2");

    await nodes.get("query")!.stop();
    await api.ok("PATCH", "/api/devices/127.0.1.2", device(2, "edge"));
    await problemBecomes(api, expect.stringMatching(/^the selection is not being followed: .*query/));
    await generates(api, "127.0.1.1", "127.0.1.2");

    await nodes.get("scheduler")!.stop("SIGKILL");
    await api.post("/api/devices/import", { base64: btoa("ip,role\n127.0.1.3,core\n") });
    await Promise.all(["scheduler", "query"].map(startNode));
    await generates(api, { created_at }, "127.0.1.3");
    await problemBecomes(api, null);
  });
});

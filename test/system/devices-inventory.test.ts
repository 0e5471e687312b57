import { join } from "node:path";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import type { Api } from "../support/api.ts";
import { closedPort } from "../support/loopback.ts";
import { rookery } from "../support/process.ts";
import { statusBecomes } from "../support/results.ts";
import { startUp, type Up } from "../support/rookery.ts";
import { startTcpTarget } from "../support/tcp-target.ts";
import { waitFor } from "../support/wait.ts";

const none = { created: [], updated: [], deleted: [], unchanged: 0 };

let up: Up;

const keysOf = async (api: Api, query = "") =>
  (await api.list(`/api/devices?${query}`)).map(({ key }) => key);
const importCsv = (api: Api, csv: string, more = {}) =>
  api.send("POST", "/api/devices/import", { base64: Buffer.from(csv).toString("base64"), ...more });
const becomes = (what: string, read: () => Promise<unknown>, want: object) =>
  waitFor(what, async () => {
    expect(await read()).toMatchObject(want as any);
    return true;
  });
const eventsBecome = (api: Api, uid: string, states: string[]) =>
  becomes(
    "the device's events",
    async () => {
      const query = `in:events log_name:device device_uid:${uid} time:last_1h sort:time:asc,id:asc`;
      return (await api.post("/api/query", { query })).results.map(({ state }: any) => state);
    },
    states,
  );

beforeAll(async () => {
  up = await startUp();
});
afterAll(() => up.stop());

describe("a device", () => {
  test.concurrent(
    "keeps its uid through edits, a move and a deletion, and each leaves an event",
    async () => {
      const api = await up.api.newTenant("life");
      await api.post("/api/partitions", { name: "branch" });
      const { uid, ...created } = await api.post("/api/devices", {
        ip: "::FFFF:127.0.1.1",
        hostname: "core-1",
        type: "router",
        mac: "00-00-5E-00-53-01",
        tags: { role: "core", rack: 12 },
      });
      expect(created).toMatchObject({
        key: "127.0.1.1",
        type: "Router",
        type_id: 12,
        mac: "00:00:5e:00:53:01",
        tags: { role: "core", rack: "12" },
        discovery_sources: ["manual"],
        is_available: null,
      });
      const read = await api.get("/api/devices/127.0.1.1");
      for (const name of [uid, "core-1", "127.0.1.1@default"])
        expect(await api.get(`/api/devices/${name}`)).toEqual(read);
      expect(await api.ok("PUT", `/api/devices/${uid}`, read)).toEqual(read);

      const patched = await api.ok("PATCH", "/api/devices/core-1", { tags: { rack: null, site: "a" } });
      expect(patched.tags).toEqual({ role: "core", site: "a" });
      const place = { ip: "127.0.1.2", partition: "branch" };
      expect(await api.ok("PATCH", `/api/devices/${uid}`, place)).toMatchObject({
        uid,
        key: "127.0.1.2@branch",
      });
      expect((await api.send("GET", "/api/devices/127.0.1.1")).status).toBe(404);
      expect((await api.send("DELETE", "/api/partitions/branch")).status).toBe(409);

      await api.ok("DELETE", "/api/devices/127.0.1.2@branch");
      expect((await api.send("DELETE", `/api/devices/${uid}`)).status).toBe(404);
      expect(await keysOf(api)).toEqual([]);
      expect(await api.list("/api/devices?include_deleted=true")).toMatchObject([
        { uid, deleted_by: "admin" },
      ]);
      const back = await api.post("/api/devices", place);
      expect([back.uid, back.hostname, back.deleted_at]).toEqual([uid, undefined, null]);
      await eventsBecome(api, uid, ["created", "updated", "updated", "deleted", "created"]);
    },
  );

  test.concurrent("is refused with the cause", async () => {
    const api = await up.api.newTenant("refusals");
    await api.post("/api/apply", {
      devices: [1, 2].map((at) => ({ ip: `127.0.1.${at}`, hostname: "twin" })),
    });
    const before = await api.list("/api/devices");
    const cases: [string, string, object | undefined, number, string][] = [
      ["POST", "", { ip: "127.0.1.1" }, 409, 'a device with the ip "127.0.1.1" exists already'],
      ["POST", "", { ip: "127.0.1.0/24" }, 400, "ip: must be an IPv4 or IPv6 address"],
      ["POST", "", { ip: "127.0.1.3", partition: "absent" }, 400, 'there is no partition "absent"'],
      ["POST", "", { ip: "127.0.1.3", tags: { "a b": "c" } }, 400, "tags.a b: must be 1 to 64 letters"],
      ["POST", "", { ip: "127.0.1.3", tags: { os: 1.5 } }, 400, "put it in quotes"],
      ["PATCH", "/127.0.1.1", { ip: "127.0.1.2" }, 409, "exists already"],
      ["PUT", "/127.0.1.3", { ip: "127.0.1.4" }, 400, 'ip: must stay "127.0.1.3"'],
      ["DELETE", "/twin", undefined, 409, "is the hostname of 127.0.1.1 and of 127.0.1.2"],
      ["GET", "/nobody", undefined, 404, 'there is no device "nobody"'],
    ];
    for (const [method, path, body, status, error] of cases) {
      const reply = await api.send(method, `/api/devices${path}`, body);
      expect([reply.status, reply.body.error]).toEqual([status, expect.stringContaining(error)]);
    }
    const stranger = await up.api.newTenant("stranger");
    expect((await stranger.send("GET", `/api/devices/${before[0].uid}`)).status).toBe(404);
    expect(await api.list("/api/devices")).toEqual(before);
  });

  test.concurrent("is listed by address, in pages, and found by any part of its names", async () => {
    const api = await up.api.newTenant("lists");
    const ips = ["127.0.1.9", "127.0.1.10", "127.0.10.1", "::1"];
    await api.post("/api/apply", {
      devices: ips.toReversed().map((ip) => ({ ip, name: `Büro ${ip.length}` })),
    });
    const first = await api.get("/api/devices?limit=1");
    expect([first.results[0].key, first.pagination.total]).toEqual([ips[0], 4]);
    expect(await keysOf(api, `cursor=${first.pagination.next_cursor}`)).toEqual(ips.slice(1));
    expect(await keysOf(api, "search=BÜRO 3")).toEqual(["::1"]);
    expect(await keysOf(api, "search=.0.1.")).toEqual(ips.slice(0, 2));
  });

  test.concurrent("is applied, exported and pruned by address and partition", async () => {
    const api = await up.api.newTenant("documents");
    const apply = async (document: object, query = "") =>
      (await api.post(`/api/apply?${query}`, document)).changes;
    const here = { ip: "2001:DB8::0:1", os: { name: "Junos" }, is_managed: true };
    const there = { ...here, partition: "branch" };
    expect(await apply({ devices: [here, there], partitions: [{ name: "branch" }] })).toMatchObject({
      devices: { ...none, created: ["2001:db8::1", "2001:db8::1@branch"] },
    });
    expect((await apply(await api.get("/api/export"), "prune=true")).devices).toEqual({
      ...none,
      unchanged: 2,
    });
    await expect(apply({ devices: [here, { ip: "2001:db8::1" }] })).rejects.toThrow(
      "is also the ip of devices[0]",
    );
    await expect(apply({ partitions: [] }, "prune=true")).rejects.toThrow("would be pruned");

    expect(await apply({ partitions: [], devices: [{ ip: here.ip }] }, "prune=true")).toEqual({
      partitions: { ...none, deleted: ["branch"] },
      devices: { ...none, updated: ["2001:db8::1"], deleted: ["2001:db8::1@branch"] },
    });
    expect((await api.get("/api/export")).devices).toEqual([{ ip: "2001:db8::1", partition: "default" }]);
  });
});

describe("an import", () => {
  test.concurrent("changes only the cells that it has, and all rows or none", async () => {
    const api = await up.api.newTenant("imports");
    await api.post("/api/devices", { ip: "127.0.1.1", model: "MX", hostname: "a", tags: { rack: "1" } });
    const before = await api.list("/api/devices");
    const csv = "ip,hostname,tags.role,partition\n127.0.1.1,,core\n127.0.1.2,b,edge\n";

    expect(
      (await importCsv(api, `${csv}oops\n127.0.1.3,,,absent\n127.0.1.4,,,absent\n`)).body.problems,
    ).toEqual([
      { field: "line 4, ip", message: expect.stringMatching(/^"oops" must be an IPv4/) },
      { field: "line 5, partition", message: 'there is no partition "absent"; create it first' },
    ]);
    const counts = { created: 1, updated: 1, unchanged: 0 };
    expect((await importCsv(api, csv, { dry_run: true })).body).toMatchObject({ dry_run: true, ...counts });
    expect((await importCsv(await api.newKey("viewer"), csv)).status).toBe(403);
    expect(await api.list("/api/devices")).toEqual(before);

    expect((await importCsv(api, csv)).body).toMatchObject({ dry_run: false, ...counts });
    expect(await api.list("/api/devices")).toMatchObject([
      {
        model: "MX",
        hostname: "a",
        tags: { rack: "1", role: "core" },
        discovery_sources: ["manual", "import"],
      },
      { hostname: "b", discovery_sources: ["import"] },
    ]);
    expect((await importCsv(api, csv)).body).toMatchObject({ created: 0, updated: 0, unchanged: 2 });
  });

  test.concurrent("takes the example, and Rookery's own export of it in another tenant", async () => {
    const [api, other] = await Promise.all([up.api.newTenant("example"), up.api.newTenant("copy")]);
    const cli = (tenant: string, args: string[], input?: string | Buffer) =>
      rookery(["devices", "import", ...args, "--data-dir", up.dataDir, "--tenant", tenant], {}, input);
    expect(await cli("example", [join(PACKAGE_ROOT, "examples", "devices.csv")])).toEqual({
      code: 0,
      stdout: expect.stringMatching(
        /^columns: ip, hostname, .*\ndevices: 4 created, 0 updated, 0 unchanged\n$/,
      ),
      stderr: "",
    });
    await api.post("/api/devices", {
      ip: "127.0.1.1",
      name: "=1+1",
      model: "007",
      zone: "true",
      is_trusted: false,
    });

    const { body } = await importCsv(other, await api.post("/api/query/csv", { query: "in:devices" }));
    expect(body).toMatchObject({ created: 5, warnings: [] });
    expect((await other.get("/api/export")).devices).toEqual((await api.get("/api/export")).devices);
  });

  test.concurrent("from the command line names the file and line, and takes a code page", async () => {
    const api = await up.api.newTenant("command");
    const file = Buffer.from("IP;Name;Owner\r\n127.0.1.1;Z\x81rich;NOC\r\n", "latin1");
    const cli = (...args: string[]) =>
      rookery(["devices", "import", "-", ...args, "--data-dir", up.dataDir, "--tenant", "command"], {}, file);
    const [unnamed, dry] = await Promise.all([cli(), cli("--encoding", "cp850", "--dry-run")]);
    expect(unnamed).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/standard input: .*line 2 .*--encoding/),
    });
    expect(dry.stdout.trim().split("\n")).toEqual([
      "columns: ip, name",
      expect.stringContaining('warning: not imported: "Owner"'),
      "devices: 1 created, 0 updated, 0 unchanged",
      "A dry run: nothing was changed.",
    ]);
    expect(await keysOf(api)).toEqual([]);
  });
});

// These need an agent, which only the tenant `default` has.
describe("with real probes", () => {
  test.concurrent("a device is available while any check at its address succeeds", async () => {
    const api = await up.api.newKey("admin");
    const target = await startTcpTarget();
    const availability = (is_available: boolean | null) =>
      becomes("its availability", () => api.get("/api/devices/127.0.0.1"), { is_available });
    // Rookery's own checks are at this address too.
    for (const { name } of await api.list("/api/checks?search=rookery-"))
      await api.ok("DELETE", `/api/checks/${name}`);
    await api.post("/api/apply", {
      checks: [target.check("open"), target.check("shut", { port: await closedPort() })],
    });
    await Promise.all([statusBecomes(api, "open", "OK"), statusBecomes(api, "shut", "CRITICAL")]);

    const { uid } = await api.post("/api/devices", { ip: "127.0.0.1" });
    await availability(true);
    expect(await api.list(`/api/checks?device_uid=${uid}`)).toMatchObject([
      { name: "open" },
      { name: "shut" },
    ]);
    await target.close();
    await availability(false);
    await api.ok("DELETE", "/api/checks/open");
    await api.ok("PATCH", "/api/checks/shut", { paused: true });
    await availability(null);
    await eventsBecome(api, uid, ["created", "available", "unavailable", "unknown"]);

    await api.ok("DELETE", `/api/devices/${uid}`);
    await becomes("the link to go", () => api.get("/api/checks/shut"), { device_uid: null });
  });

  test.concurrent(
    "a generated check has its device's tags, and depends on its own device's parent",
    async () => {
      const api = await up.api.newKey("admin");
      const port = await closedPort();
      const tcp = (name: string, devices: string, more = {}) => ({
        name,
        type: "tcp",
        port,
        interval: "1s",
        devices,
        ...more,
      });
      const alerts = async () =>
        (await api.list("/api/alerts"))
          .filter(({ labels }) => labels.check?.includes("@"))
          .sort((a, b) => a.labels.check.localeCompare(b.labels.check));
      await api.post("/api/apply", {
        devices: [
          { ip: "127.0.4.1", tags: { role: "db", team: "ops", reach: "yes" } },
          { ip: "127.0.4.2", tags: { role: "db" } },
        ],
        checks: [
          tcp("reach", "tags.reach:yes"),
          tcp("app", "tags.role:db", { depends_on: ["reach"], tags: { team: "data" }, paused: true }),
        ],
      });
      await becomes("the parent to fail", () => api.get("/api/checks/reach"), {
        status: "CRITICAL",
        generated: { total: 1, counts: { CRITICAL: 1 } },
      });
      await api.ok("PATCH", "/api/checks/app", { paused: false });
      await becomes("one alert for each cause", alerts, [
        { labels: { check: "app@127.0.4.1" }, status: "suppressed", cause: "reach@127.0.4.1" },
        { labels: { check: "app@127.0.4.2", "tags.role": "db", "tags.team": "data" }, status: "firing" },
        { labels: { check: "reach@127.0.4.1", "tags.team": "ops" }, status: "firing" },
      ]);

      await api.ok("PATCH", "/api/devices/127.0.4.1", { tags: { reach: null } });
      await api.ok("DELETE", "/api/devices/127.0.4.2");
      await becomes("the alerts to follow", alerts, [
        { status: "firing" },
        { status: "resolved" },
        { status: "resolved" },
      ]);
    },
  );
});

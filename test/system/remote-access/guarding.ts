import { onPostgres } from "../../support/engines.ts";
import { startAgent } from "../../support/rookery.ts";
import { publicLineOf } from "../../support/ssh-target.ts";
import { auditOf, connectTerminal } from "../../support/terminal.ts";
import { waitFor } from "../../support/wait.ts";
import {
  CAPS,
  PASSWORD,
  admin,
  atCore,
  cleanUps,
  closeTerminals,
  engines,
  front,
  lastAudit,
  lapse,
  newSite,
  newUser,
  recordOf,
  use,
  users,
  type Site,
} from "./world.ts";

/** As a run of a Proxmox integration would leave it. */
async function makeVirtual({ name }: Site, role: "host" | "guest"): Promise<void> {
  const { uid } = await admin.get(`/api/devices/${name}`);
  const common = `gen_random_uuid(), 'default', cluster.id, '${name}', '${name}', '${uid}', now(), now(), now()`;
  const columns = "id, tenant, cluster_id, key, name, device_uid, read_at, stale_at, created_at, status";
  const row = {
    host: `virtual_hosts (${columns}) SELECT ${common}, 'online'`,
    guest: `virtual_guests (${columns}, vmid, type, host, is_template, tags, nics, macs, volumes, addresses, reported_addresses)
      SELECT ${common}, 'running', '100', 'vm', 'pve', false, '{}', '[]', '{}', '[]', '{}', '{}'`,
  }[role];
  await onPostgres(
    engines.postgresUrl,
    `SET rookery.tenant = 'default'; SET ROLE rookery_tenant;
    WITH cluster AS (
      INSERT INTO virtual_clusters (id, tenant, partition, provider, name, is_standalone, ceph_checks, read_by, read_at, stale_at, created_at)
      VALUES (gen_random_uuid(), 'default', 'default', 'proxmox', '${name}', true, '{}', 'pve', now(), now(), now()) RETURNING id
    ) INSERT INTO ${row} FROM cluster`,
  );
}

describe("a request", () => {
  test("is refused and audited unless a policy allows all of it", async () => {
    const site = await newSite();
    const other = await admin.newTenant("other");
    await other.post("/api/users", { username: "ann", password: PASSWORD, role: "admin", groups: ["ops"] });
    const { uid } = await admin.get(`/api/devices/${site.name}`);
    await admin.post("/api/devices", { ip: "127.0.23.1", hostname: "unselected" });

    for (const [user, more, status, error, log] of [
      [
        users.ann,
        { principal: "root" },
        403,
        "no SSH policy lets ann sign in as root on this device; allowed: deploy",
      ],
      [users.ann, { port: 22 }, 403, "no SSH policy allows port 22"],
      [users.ann, { method: "password" }, 403, "allows the method password for deploy; allowed: certificate"],
      [users.ann, { device: "unselected" }, 403, "no SSH policy gives ann an account"],
      [users.ann, { mode: "console" }, 409, "no hypervisor's host"],
      [await newUser("outsider", { role: "admin", groups: [] }), {}, 403, "no SSH policy gives outsider"],
      [await newUser("watcher", { role: "viewer" }), {}, 403, "lacks the permission ssh:open"],
      [admin, {}, 403, "not for an API key"],
      [await front.signIn("other", "ann", PASSWORD), { device: uid }, 404, "there is no device", other],
    ] as const) {
      expect(await site.request(user, more)).toMatchObject({
        status,
        body: { error: expect.stringContaining(error) },
      });
      expect(await lastAudit(log)).toMatchObject({
        action: "terminal.request",
        outcome: "failure",
        details: { message: expect.stringContaining(error) },
      });
    }
    expect(site.target.seen.attempts).toEqual([]);
  });

  test("for a hypervisor takes the console's permission, however it is reached, and a guest has no console", async () => {
    const [host, guest] = [await newSite(), await newSite()];
    await Promise.all([makeVirtual(host, "host"), makeVirtual(guest, "guest")]);
    for (const mode of ["ssh", "console"])
      expect((await host.request(users.ann, { mode })).body.error).toMatch(/host_console:open/);
    expect(await guest.request(users.ann, { mode: "console" })).toMatchObject({
      status: 422,
      body: { code: "unsupported" },
    });
    await guest.open();
    await admin.ok("PATCH", `/api/devices/${guest.ip}`, { type: "Hypervisor" });
    expect((await guest.request(users.ann)).body.error).toMatch(/host_console:open/);

    const { hostKeys, port } = host.target;
    await admin.post("/api/remote-access/host-keys/import", {
      known_hosts: `[${host.ip}]:${port} ${publicLineOf(hostKeys[0]!)}`,
    });
    const alias = await newSite({}, { hostKeys });
    expect(await (await alias.start()).outcome()).toMatchObject({
      reason: "access_revoked",
      message: expect.stringMatching(/key of a hypervisor/),
    });
    expect(alias.target.seen.attempts).toEqual([]);

    const { id } = await host.open(await newUser("keeper", { role: "admin" }));
    expect(await recordOf(id)).toMatchObject({ mode: "console" });
  });
});

describe("a ticket", () => {
  const refusalsOf = async (id: string) =>
    (await auditOf(admin, id))
      .filter(({ outcome }) => outcome === "failure")
      .map(({ action, actor, details }) => [action, actor, details.reason]);

  test("works once, also when it is presented several times at once", async () => {
    const { id, ticket } = await (await newSite()).ticket(users.ann);
    const outcomes = await Promise.all([1, 2, 3].map(async () => (await use(users.ann, ticket)).outcome()));
    expect(outcomes.map(({ type, reason = type }) => reason).sort()).toEqual([
      "ready",
      "ticket_refused",
      "ticket_refused",
    ]);
    expect(await refusalsOf(id)).toEqual(Array(2).fill(["terminal.attach", "ann", "ticket_reused"]));
  });

  test("is void once another user has presented it", async () => {
    const { id, ticket } = await (await newSite()).ticket(users.ann);
    for (const user of [users.ben, users.ann])
      expect(await (await use(user, ticket)).outcome()).toMatchObject({ reason: "ticket_refused" });
    expect((await refusalsOf(id))[0]).toEqual(["terminal.attach", "ben", "ticket_of_another"]);
  });

  test("lasts 60 s", async () => {
    const { body } = await (await newSite()).request(users.ann);
    expect(Date.parse(body.ticket_expires_at) - Date.parse(body.requested_at)).toBe(60_000);
    await lapse(body.id);
    expect(await (await use(users.ann, body.ticket)).outcome()).toMatchObject({ reason: "ticket_expired" });
    expect(await recordOf(body.id)).toMatchObject({ status: "closed", close_reason: "ticket_expired" });
  });

  test("must be known, come first, and come from a signed-in page of this origin", async () => {
    expect(await (await use(users.ann, "rkt_unknown")).outcome()).toMatchObject({ reason: "ticket_refused" });
    expect(await lastAudit()).toMatchObject({
      action: "terminal.attach",
      details: { reason: "ticket_unknown" },
    });
    const early = await connectTerminal(users.ann);
    early.type("ls\n");
    expect(await early.closed()).toMatchObject({ reason: "protocol_error" });
    await expect(connectTerminal(users.ann, { origin: "http://127.0.0.1:1" })).rejects.toThrow("403");
    await expect(connectTerminal(front)).rejects.toThrow("401");
    expect((await users.ann.send("GET", "/api/remote-access/terminal")).status).toBe(400);
  });
});

test("the caps hold when many open at once, through both api nodes", async () => {
  const sites = [await newSite(), await newSite(), await newSite(), await newSite()];
  const everyone = Object.values(users);
  const opened = async (who: typeof everyone, where: Site[]) => {
    const wanted = who.flatMap((user) => where.map((site) => ({ user, site })));
    const tickets = await Promise.all(wanted.map(({ user, site }) => site.ticket(user)));
    const outcomes = await Promise.all(
      wanted.map(async ({ user }, index) => {
        const node = index % 2 === 0 ? user : atCore(user);
        return (await use(node, tickets[index]!.ticket)).outcome();
      }),
    );
    await closeTerminals();
    expect(new Set(outcomes.map(({ type, reason = type }) => reason))).toEqual(
      new Set(["ready", "limit_reached"]),
    );
    return outcomes.filter(({ type }) => type === "ready").length;
  };
  expect(await opened([users.ann, users.ann], sites)).toBe(CAPS.user);
  expect(await opened([...everyone, ...everyone], sites.slice(0, 1))).toBe(CAPS.device);
  expect(await opened(everyone, sites)).toBe(CAPS.agent);
});

test("an agent whose owner has turned remote access off opens no terminal", async () => {
  await admin.post("/api/partitions", { name: "closed" });
  const site = await newSite({}, {}, { partition: "closed" });
  expect(await (await site.start()).outcome()).toMatchObject({
    reason: "no_agent",
    message: "no agent of the partition closed is online",
  });
  cleanUps.push((await startAgent(admin, "shy", "closed", { ROOKERY_REMOTE_ACCESS: "off" })).stop);
  await waitFor("the agent", async () => (await admin.get("/api/agents/shy")).status === "online");
  expect(await (await site.start()).outcome()).toMatchObject({
    reason: "no_agent",
    message: "the agent shy opens no terminals: its owner has set ROOKERY_REMOTE_ACCESS to off",
  });
});

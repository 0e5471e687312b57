import type { Api } from "../../support/api.ts";
import { auditOf } from "../../support/terminal.ts";
import { waitFor } from "../../support/wait.ts";
import {
  admin,
  agent,
  atCore,
  lapse,
  newSite,
  newUser,
  nodes,
  recordOf,
  sshCommand,
  users,
  type Site,
} from "./world.ts";

/** Waits for the record of the end, and for the device to have lost the connection. */
async function expectEnd(site: Site, id: string, reason: string, message: RegExp): Promise<void> {
  await waitFor("the end's record", async () => (await recordOf(id)).status === "closed");
  const closes = (await auditOf(admin, id)).filter(({ action }) => action === "terminal.close");
  expect(closes).toMatchObject([{ details: { reason, message: expect.stringMatching(message) } }]);
  await waitFor("the device to be left", () => site.target.seen.connections.size === 0);
}

const agentIsBack = () => waitFor("the agent", async () => (await admin.get("/api/agents/edge")).load);

describe("a session ends", () => {
  let abandoned: string;
  beforeAll(async () => {
    abandoned = (await (await newSite()).ticket(users.cyd)).id;
    await lapse(abandoned);
  });

  type Change = (scene: { site: Site; user: Api; name: string }) => Promise<unknown>;
  const patch = (path: string, body: object) => admin.ok("PATCH", `/api/${path}`, body);

  test.each<[string, Change, RegExp]>([
    ["demoted", ({ name }) => patch(`users/${name}`, { role: "viewer" }), /lacks the permission ssh:open/],
    ["regrouped", ({ name }) => patch(`users/${name}`, { groups: [] }), /no SSH policy gives/],
    ["signed-out", ({ user }) => user.ok("DELETE", "/api/session"), /session has ended/],
    [
      "without-policy",
      ({ site }) => admin.ok("DELETE", `/api/ssh-policies/${site.name}`),
      /no SSH policy gives/,
    ],
    [
      "deselected",
      ({ site }) => patch(`devices/${site.name}`, { hostname: "renamed" }),
      /no SSH policy gives/,
    ],
  ])("when its user is %s", async (name, change, message) => {
    const [site, user] = [await newSite(), await newUser(name)];
    const terminal = await site.open(user);
    await change({ site, user, name });
    expect(await terminal.closed()).toMatchObject({ reason: "access_revoked" });
    await expectEnd(site, terminal.id, "access_revoked", message);
  });

  test("when it is idle, and when it is old however busy it is", async () => {
    const [quiet, busy] = [
      await newSite({ idle_timeout: "5s" }),
      await newSite({ idle_timeout: "5s", max_duration: "8s" }),
    ];
    const [idle, typing] = await Promise.all([quiet.open(), busy.open()]);
    const keys = setInterval(() => typing.type(" "), 100);
    await typing.closed().finally(() => clearInterval(keys));
    await expectEnd(quiet, idle.id, "idle_timeout", /no input or output for 5s/);
    await expectEnd(busy, typing.id, "max_duration", /at most 8s/);
  });

  test("when an admin ends it, which another operator can neither do nor see", async () => {
    const site = await newSite();
    const terminal = await site.open();
    const path = `/api/remote-access/sessions/${terminal.id}`;
    await waitFor(
      "it to be listed",
      async () => (await admin.list("/api/remote-access/sessions?status=open")).length === 1,
    );
    expect(await users.ben.list("/api/remote-access/sessions?status=open")).toEqual([]);
    expect((await users.ben.send("POST", `${path}/end`)).status).toBe(404);
    expect((await sshCommand(["sessions"])).stdout).toMatch(
      new RegExp(`^ID .*\\n${terminal.id} +ann +deploy@${site.name} +edge +\\d{4}-\\S+\\n$`),
    );
    expect(await sshCommand(["end", terminal.id])).toMatchObject({
      code: 0,
      stdout: `Ended the session of ann on ${site.name}\n`,
    });
    expect(await terminal.closed()).toMatchObject({ reason: "ended_by_admin" });
    await expectEnd(site, terminal.id, "ended_by_admin", /ended the session/);
    expect((await admin.send("POST", `${path}/end`)).status).toBe(409);
    expect((await sshCommand(["sessions"])).stdout).toBe("No terminal is open.\n");
  });

  test("when the browser closes it or goes away, and when the device does", async () => {
    const site = await newSite();
    const closed = await site.open();
    closed.socket.close();
    await expectEnd(site, closed.id, "closed_by_user", /closed the terminal/);
    const broken = await site.open();
    broken.socket.terminate();
    await expectEnd(site, broken.id, "browser_lost", /broke/);
    const dropped = await site.open();
    await site.target.close();
    await expectEnd(site, dropped.id, "connection_lost", /lost the connection/);
  });

  test("when its lease has lapsed, as after the death of both its nodes", async () => {
    const site = await newSite();
    const { id } = await site.open();
    await lapse(id);
    await admin.ok("PATCH", `/api/ssh-policies/${site.name}`, { description: "wakes its node" });
    await expectEnd(site, id, "core_lost", /stopped vouching/);
  });

  test("when its api node is drained, while one on another goes on", async () => {
    const [site, other] = [await newSite(), await newSite()];
    const [drained, spared] = [await site.open(), await other.open(atCore(users.ben))];
    await admin.post("/api/cluster/nodes/front/drain");
    expect(await drained.closed()).toMatchObject({ reason: "drained" });
    await expectEnd(site, drained.id, "drained", /api node/);
    spared.type("echo spared\n");
    await spared.shows("spared");
    await admin.post("/api/cluster/nodes/front/resume");
  });

  test.each([
    { hop: "agent", reason: "agent_lost", message: /the agent edge left/ },
    { hop: "relay", reason: "core_lost", message: /the poller node stopped answering/ },
  ])("when its $hop falls silent", async ({ hop, reason, message }) => {
    const site = await newSite();
    const terminal = await site.open();
    const frozen = hop === "agent" ? agent.command : nodes.relay;
    const links = () => agent.command.stdout.split("is connected").length;
    const before = links();
    frozen.signal("SIGSTOP");
    const ending = await terminal.closed().finally(() => frozen.signal("SIGCONT"));
    expect(ending).toMatchObject({ reason });
    await expectEnd(site, terminal.id, reason, message);
    await waitFor("a new link", () => links() > before);
    await agentIsBack();
  });

  test("without anyone's asking, when its ticket was never used", async () => {
    await waitFor("the sweep", async () => (await recordOf(abandoned)).close_reason === "ticket_expired");
    expect((await auditOf(admin, abandoned)).at(-1)).toMatchObject({
      action: "terminal.close",
      outcome: "failure",
    });
  });

  test("when its api node is killed, and when its poller stops", async () => {
    const [site, other] = [await newSite(), await newSite()];
    const [orphan, last] = [await site.open(), await other.open(atCore(users.ben))];
    await nodes.front.stop("SIGKILL");
    await expectEnd(site, orphan.id, "core_lost", /the api node stopped answering/);
    await nodes.relay.stop();
    expect(await last.closed()).toMatchObject({ reason: "drained" });
    await expectEnd(other, last.id, "drained", /poller/);
  });
});

import { afterAll, afterEach, beforeAll } from "@jest/globals";
import { SERVICE_NAMES } from "../../../shared/contracts/catalogue.ts";
import { Api } from "../../support/api.ts";
import { freshEngines, onPostgres, type FreshEngines } from "../../support/engines.ts";
import { Command, rookery } from "../../support/process.ts";
import { nodeSettings, startAgent, type TestAgent } from "../../support/rookery.ts";
import { SecretSearch } from "../../support/secrets/search.ts";
import { startSshTarget, type TargetOptions } from "../../support/ssh-target.ts";
import { attach, type TestTerminal } from "../../support/terminal.ts";
import { waitFor } from "../../support/wait.ts";

export const KEY = "k".repeat(32);
export const PASSWORD = "a password of some length";
export const CAPS = { user: 3, device: 2, agent: 5 };

export let engines: FreshEngines;
/** `front` holds the browsers and `relay` the agent. `core` has a replica of everything but the poller. */
export let nodes: Record<"core" | "front" | "relay", Command>;
export let admin: Api;
export let front: Api;
export let agent: TestAgent;
/** Members of the group `ops`, signed in at `front`. */
export let users: Record<"ann" | "ben" | "cyd", Api>;
export const search = new SecretSearch();
export const cleanUps: (() => unknown)[] = [];
const terminals: TestTerminal[] = [];
let devices = 0;

export async function newUser(username: string, more: object = {}): Promise<Api> {
  await admin.post("/api/users", {
    username,
    password: PASSWORD,
    role: "operator",
    groups: ["ops"],
    ...more,
  });
  return front.signIn("default", username, PASSWORD);
}

beforeAll(async () => {
  engines = await freshEngines();
  const start = (id: string, services: readonly string[]) =>
    new Command(["node", "--node-id", id, "--services", services.join()], {
      ...nodeSettings(engines, KEY),
      ROOKERY_LOG_LEVEL: "debug",
      ROOKERY_TERMINALS_PER_USER: String(CAPS.user),
      ROOKERY_TERMINALS_PER_DEVICE: String(CAPS.device),
      ROOKERY_TERMINALS_PER_AGENT: String(CAPS.agent),
    });
  nodes = {
    core: start(
      "core",
      SERVICE_NAMES.filter((name) => name !== "poller"),
    ),
    front: start("front", ["api", "remote-access"]),
    relay: start("relay", ["poller"]),
  };
  await Promise.all(Object.values(nodes).map((node) => node.prints(/is ready/)));
  const apiOf = ({ stdout }: Command) => new Api(/http:\/\/[\d.:]+/.exec(stdout)![0]);
  [admin, front] = [apiOf(nodes.core).withKey(KEY), apiOf(nodes.front)];
  await search.watch(engines, admin);
  agent = await waitFor("a poller to enrol with", () =>
    startAgent(admin, "edge", "default", { ROOKERY_LOG_LEVEL: "debug" }),
  );
  users = { ann: await newUser("ann"), ben: await newUser("ben"), cyd: await newUser("cyd") };
});

export async function closeTerminals(): Promise<void> {
  for (const { socket } of terminals.splice(0)) socket.close();
  await waitFor("every session to be closed", async () => {
    const sessions = await admin.list("/api/remote-access/sessions?limit=10000");
    return !sessions.some(({ status }) => status === "open" || status === "connecting");
  });
}
afterEach(closeTerminals);

afterAll(async () => {
  await Promise.all([agent.stop(), ...Object.values(nodes).map((node) => node.stop("SIGKILL"))]);
  await Promise.all([...cleanUps.map((cleanUp) => cleanUp()), engines.drop()]);
});

export type Site = Awaited<ReturnType<typeof newSite>>;

/** A device with an SSH server that trusts the CA, and a policy of the same name that gives `ops` its account `deploy`. */
export async function newSite(policy: object = {}, options: TargetOptions = {}, device: object = {}) {
  const [name, ip] = [`site-${++devices}`, `127.0.22.${devices}`];
  const trusts = await admin.get("/api/remote-access/ca.pub");
  const site = {
    name,
    ip,
    target: await startSshTarget(ip, { trusts, ...options }),
    request: (user: Api, more: object = {}) =>
      user.send("POST", "/api/remote-access/sessions", { device: name, principal: "deploy", port, ...more }),
    async ticket(user: Api, more: object = {}): Promise<{ id: string; ticket: string }> {
      const { status, body } = await site.request(user, more);
      if (status !== 201) throw new Error(JSON.stringify(body));
      return body;
    },
    async start(user = users.ann, more: object = {}, typed: object = {}) {
      const { id, ticket } = await site.ticket(user, more);
      return { id, ticket, ...(await use(user, ticket, typed)) };
    },
    async open(user = users.ann, more: object = {}, typed: object = {}) {
      const terminal = await site.start(user, more, typed);
      expect(await terminal.outcome()).toEqual({ type: "ready" });
      return terminal;
    },
    /** The server is installed anew on its port. */
    async replace(next: TargetOptions = {}) {
      await site.target.close();
      site.target = await startSshTarget(ip, { trusts, port, ...next });
    },
  };
  const port: number = site.target.port;
  cleanUps.push(() => site.target.close());
  const grants = [{ groups: ["ops"], principals: ["deploy"] }];
  await admin.post("/api/apply", {
    devices: [{ ip, hostname: name, ...device }],
    ssh_policies: [
      {
        name,
        devices: `hostname:${name}`,
        ports: [port],
        grants,
        host_keys: "trust_on_first_use",
        ...policy,
      },
    ],
  });
  return site;
}

export async function use(user: Api, ticket: string, typed: object = {}): Promise<TestTerminal> {
  const terminal = await attach(user, ticket, typed);
  terminals.push(terminal);
  return terminal;
}

/** In place of waiting out a ticket or a lease. */
export function lapse(id: string): Promise<unknown> {
  const update = `UPDATE terminal_sessions SET held_until = now() WHERE id = '${id}'`;
  return onPostgres(engines.postgresUrl, `SET ROLE rookery_system; ${update}`);
}

/** `rookery ssh …`, as the admin. */
export const sshCommand = (args: readonly string[], input?: string | Buffer) =>
  rookery(["ssh", ...args], { ROOKERY_URL: admin.url, ROOKERY_API_KEY: KEY }, input);

export const recordOf = (id: string): Promise<any> => admin.get(`/api/remote-access/sessions/${id}`);
export const lastAudit = async (api = admin): Promise<any> => (await api.list("/api/audit?limit=1"))[0];

/** The same sign-in on the other api node, whose cookie is named for its port. */
export function atCore({ headers }: Api): Api {
  return new Api(admin.url, { cookie: headers.cookie!.replace(/_\d+=/, `_${new URL(admin.url).port}=`) });
}

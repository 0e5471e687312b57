import { createServer, request } from "node:http";
import { afterAll, beforeAll } from "@jest/globals";
import { Api } from "../../support/api.ts";
import { freshEngines, onPostgres, type FreshEngines } from "../../support/engines.ts";
import { onLoopback } from "../../support/loopback.ts";
import {
  OIDC_SETTINGS,
  startOidcProvider,
  type Accounts,
  type OidcProvider,
  type Rule,
} from "../../support/oidc.ts";
import { Command, type Env } from "../../support/process.ts";
import { nodeSettings } from "../../support/rookery.ts";
import { SecretSearch } from "../../support/secrets/search.ts";
import { appCode } from "../../support/totp.ts";

export const KEY = "k".repeat(32);
export const NEXT_ENCRYPTION_KEY = "cd".repeat(32);
export const PASSWORD = "a password of some length";

/** The balancer in front of both nodes. */
export let url: string;
export let root: Api;
export let engines: FreshEngines;
export const nodes: Command[] = [];
export const search = new SecretSearch();

export const providers: OidcProvider[] = [];
const backends: string[] = [];
let turn = 0;
const balancer = createServer((incoming, outgoing) => {
  const { method, headers } = incoming;
  const target = backends[turn++ % backends.length]! + incoming.url!;
  const passed = request(target, { method, headers, agent: false }, (answer) =>
    answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers)),
  );
  incoming.pipe(passed.on("error", () => outgoing.destroy()));
});

export async function startNode(services: string, env: Env): Promise<string> {
  const settings = { ...nodeSettings(engines, KEY), ROOKERY_LOG_LEVEL: "debug", ...env };
  const node = new Command(["node", "--services", services], settings);
  nodes.push(node);
  await node.prints(/is ready/);
  return /http:\/\/[\d.:]+/.exec(node.stdout)![0];
}

beforeAll(async () => {
  engines = await freshEngines();
  // A connection that it closes just as the test takes it would fail a request.
  balancer.keepAliveTimeout = 0;
  url = `http://127.0.0.1:${(await onLoopback(balancer)).port}`;
  const env = {
    ...OIDC_SETTINGS,
    ROOKERY_PUBLIC_URL: url,
    ROOKERY_PREVIOUS_ENCRYPTION_KEYS: NEXT_ENCRYPTION_KEY,
  };
  backends.push(await startNode("identity,api,registry,query", env), await startNode("identity,api", env));
  root = new Api(url).withKey(KEY);
  await search.watch(engines, root);
});

afterAll(async () => {
  for (const provider of providers) provider.close();
  balancer.close().closeAllConnections();
  await Promise.all(nodes.map((node) => node.stop("SIGKILL")));
  await engines.drop();
});

export const inDatabase = (statement: string): Promise<any[]> => onPostgres(engines.postgresUrl, statement);
export const lastEntry = async (api: Api): Promise<any> => (await api.list("/api/audit?limit=1"))[0];
export const statusOf = async (api: Api, path = "/api/session"): Promise<number> =>
  (await api.send("GET", path)).status;

export async function newProvider(accounts: Accounts = {}): Promise<OidcProvider> {
  const provider = await startOidcProvider(url, accounts);
  providers.push(provider);
  return provider;
}

export const RULES: Rule[] = [
  { group: "staff", role: "viewer" },
  { group: "noc", role: "operator" },
];

/** A tenant with a provider of its own, whose accounts are `ada`, of the group `noc`, unless given. */
export async function tenantWithProvider(
  tenant: string,
  accounts: Accounts = { ada: { groups: ["noc"] } },
  more = {},
) {
  const [admin, provider] = await Promise.all([root.newTenant(tenant), newProvider(accounts)]);
  await provider.addTo(admin, RULES, more);
  return { admin, provider };
}

export async function newUser(admin: Api, tenant: string, username: string, role = "viewer"): Promise<Api> {
  await admin.post("/api/users", { username, password: PASSWORD, role });
  return admin.signIn(tenant, username, PASSWORD);
}

/** Uses the code of this step, which leaves that of the next. */
export async function enrol(session: Api): Promise<{ secret: string; recovery: string[] }> {
  const { secret } = await session.post("/api/session/totp", { password: PASSWORD });
  const { recovery_codes } = await session.post("/api/session/totp/confirm", { code: appCode(secret) });
  return { secret, recovery: recovery_codes };
}

/** A plain HTTP client with a cookie jar, which goes where it is sent. */
export class Visitor {
  readonly jar = new Map<string, string>();

  async fetch(target: string, init: RequestInit = {}): Promise<Response> {
    const headers = { cookie: this.#cookies(), ...(init.headers as object) };
    const response = await fetch(target, { ...init, headers, redirect: "manual" });
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)!;
      if (value) this.jar.set(name!, value);
      else this.jar.delete(name!);
    }
    if (target.startsWith(`${url}/`)) {
      const { method = "GET", body: sent } = init;
      const answer = await response.clone().text();
      search.witness.exchanged({ method, url: target, sent, headers: response.headers, answer });
    }
    return response;
  }

  start(body: object, headers = {}): Promise<Response> {
    const init = { method: "POST", body: JSON.stringify({ provider: "company", ...body }), headers };
    return this.fetch(`${url}/api/session/oidc`, init);
  }

  /** Goes as far as the provider's answer, and gives that without bringing it to Rookery. */
  async authorize(tenant: string, login: string, more: object = {}): Promise<URL> {
    const started = await this.start({ tenant, ...more });
    if (!started.ok) throw new Error(await started.text());
    let next = new URL((await started.json()).url);
    while (next.origin !== url) {
      const atLogin = next.pathname.startsWith("/interaction/");
      const answer = await this.fetch(next.href, atLogin ? { method: "POST", body: `login=${login}` } : {});
      const location = answer.headers.get("location");
      if (location === null) throw new Error(`${next.pathname}: ${answer.status} ${await answer.text()}`);
      next = new URL(location, next);
    }
    search.witness.learn(...next.searchParams.getAll("code"));
    return next;
  }

  /** Gives the page that Rookery sends the browser on to. */
  async bring(callback: URL): Promise<string | null> {
    return (await this.fetch(callback.href)).headers.get("location");
  }

  copy(): Visitor {
    const twin = new Visitor();
    for (const [name, value] of this.jar) twin.jar.set(name, value);
    return twin;
  }

  get api(): Api {
    return new Api(url, { cookie: this.#cookies() });
  }

  #cookies(): string {
    return [...this.jar].map((pair) => pair.join("=")).join("; ");
  }
}

export async function tryProvider(tenant: string, login: string, more: object = {}) {
  const visitor = new Visitor();
  const page = await visitor.bring(await visitor.authorize(tenant, login, more));
  return { page, api: visitor.api };
}

export async function throughProvider(tenant: string, login: string, more: object = {}): Promise<Api> {
  const { page, api } = await tryProvider(tenant, login, more);
  if (page !== "/") throw new Error(`${login} was sent to ${page}`);
  return api;
}

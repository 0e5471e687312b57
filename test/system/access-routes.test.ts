import SwaggerParser from "@apidevtools/swagger-parser";
import { Api } from "../support/api.ts";
import { CREDENTIAL, Lab } from "../support/lab.ts";
import { ECHO, bundle } from "../support/plugins.ts";
import { startAgent, startUp, type Up } from "../support/rookery.ts";
import { MAC, OWNED, PASSWORD, SHARED } from "../support/routes/owned.ts";
import { PUBLIC, ROUTES } from "../support/routes/routes.ts";
import { HOST_KEY } from "../support/ssh-target.ts";
import { waitFor } from "../support/wait.ts";

let up: Up;
let owner: Api;
let viewer: Api;
let documented: string[];
const ids: Record<string, string> = { virtualization: crypto.randomUUID(), assistant: crypto.randomUUID() };

async function call(api: Api, route: string) {
  const { body, query } = ROUTES[route]!;
  const [method, template] = route.split(" ") as [string, string];
  if (template === "/api/stream") {
    const stream = await api.watch();
    stream.close();
    return { status: stream.status, body: stream.events, headers: stream.headers };
  }
  const path = template
    .replace("{id}", ids[template.replace("/remote-access", "").split("/")[2]!]!)
    .replace("{uid}", ids.uid!)
    .replace("{version}", "1.0.0")
    .replace("{mac}", MAC)
    .replace("quotas/{name}", "quotas/checks")
    .replace(/\{\w+\}/, "owned");
  return api.send(method, query ? `${path}?${query}` : path, body);
}

/** It is closed when its ticket expires, so a test that ends it needs a fresh one. */
async function requestTerminal(user: Api): Promise<void> {
  ids.sessions = (await user.post("/api/remote-access/sessions", { device: "owned", principal: "root" })).id;
}

/** All that the owner has, apart from the times that reading or signing in moves. */
async function ownersObjects() {
  const paths = [
    "export",
    "agents",
    "edge-packages",
    "users",
    "api-keys",
    "credentials",
    "silences",
    "plugins/owned",
  ];
  const all = [
    ...(await Promise.all(paths.map((path) => owner.get(`/api/${path}`)))),
    await up.api.get("/api/tenants"),
    (await owner.get(`/api/alerts/${ids.alerts}`)).status,
  ];
  return JSON.stringify(all, (key, value) => (key.startsWith("last_") ? undefined : value), 1);
}

beforeAll(async () => {
  up = await startUp();
  const { paths } = await up.api.get("/api/openapi.json");
  documented = Object.entries<object>(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );

  owner = await up.api.newTenant("owner");
  viewer = await owner.newKey("viewer");
  await up.api.post("/api/tenants", { slug: "owned", name: "Owned" });
  await owner.post("/api/apply", OWNED);
  for (const version of ["1.0.0", "2.0.0"])
    await owner.post("/api/plugins", bundle("owned", ECHO, { version }));
  await owner.post("/api/users", { username: "owned", password: PASSWORD, role: "viewer" });
  await up.api
    .with({ "x-tenant": "owner" })
    .post("/api/users", { username: "root", password: PASSWORD, role: "super_admin" });
  await owner.post("/api/remote-access/host-keys/import", { known_hosts: `owned ${HOST_KEY}` });
  ids["host-keys"] = (await owner.list("/api/remote-access/host-keys"))[0].id;
  await requestTerminal(await up.api.signIn("owner", "root", PASSWORD));
  ids.uid = (await owner.get("/api/devices/owned")).uid;
  ids["device-merges"] = (
    await owner.post("/api/device-merges", { keep: "127.0.0.5", merge: "127.0.0.6" })
  ).id;
  await owner.ok("PUT", `/api/watchlist/${MAC}`, { note: "owned" });
  ids.cluster = (await owner.get("/api/cluster")).nodes[0].id;
  ids.silences = (await owner.post("/api/silences", { match: "rule:owned", duration: "1h" })).id;
  ids["api-keys"] = (await owner.post("/api/api-keys", { name: "owned", role: "viewer" })).id;
  ids["edge-packages"] = (await owner.post("/api/edge-packages", { name: "owned" })).id;
  const notification = await waitFor("an alert", async () => (await owner.list("/api/notifications"))[0]);
  Object.assign(ids, { notifications: notification.id, alerts: notification.alert_ids[0] });
  ids["integration-runs"] = ids["awx-jobs"] = (await owner.post("/api/integrations/owned/run")).id;
  await owner.post(`/api/integration-runs/${ids["integration-runs"]}/cancel`);
  ids["report-runs"] = (await owner.post("/api/reports/owned/run", {})).id;
  await waitFor("the report", () => owner.get(`/api/report-runs/${ids["report-runs"]}/html`));
  const agent = await startAgent(owner, "owned");
  const { id } = await owner.post("/api/discovery/owned/run");
  ids["discovery-runs"] = id;
  await waitFor("the sweep", async () => (await owner.get(`/api/discovery-runs/${id}`)).finished_at);
  const lab = new Lab();
  await lab.serve("127.0.9.2", { name: "owned-switch", fdb: [{ mac: MAC, port: 1 }] });
  const polled = lab.device("127.0.9.2", { interval: "1d", tables_interval: "1d" });
  await owner.post("/api/apply", { credentials: [CREDENTIAL], devices: [polled] });
  await waitFor("an endpoint", () => owner.get(`/api/endpoints/${MAC}`));
  await Promise.all([agent.stop(), lab.close()]);
  await waitFor(
    "the agent to be offline",
    async () => (await owner.get("/api/agents/owned")).status === "offline",
  );
});
afterAll(() => up.stop());

test("the OpenAPI document is valid, and each of its routes has a fixture", async () => {
  const document = await new Api(up.url).get("/api/openapi.json");
  await expect(SwaggerParser.validate(document, { resolve: { external: false } })).resolves.toMatchObject({
    openapi: "3.1.0",
  });
  expect(documented.toSorted()).toEqual(Object.keys(ROUTES).sort());
});

test.each([
  { who: "no key", client: () => new Api(up.url) },
  { who: "an unknown key", client: () => up.api.withKey("rk_unknown") },
])("with $who, only the public routes answer", async ({ client }) => {
  const before = await ownersObjects();
  for (const route of documented) {
    expect([route, (await call(client(), route)).status]).toEqual([
      route,
      PUBLIC.includes(route) ? ROUTES[route]!.stranger : 401,
    ]);
  }
  expect(await ownersObjects()).toBe(before);
});

test("a viewer reads, and changes nothing", async () => {
  const before = await ownersObjects();
  for (const route of documented) {
    expect([route, (await call(viewer, route)).status]).toEqual([route, ROUTES[route]!.viewer]);
  }
  expect(await ownersObjects()).toBe(before);
});

test("another tenant's admin neither sees nor changes anything, on any route", async () => {
  const stranger = await up.api.newTenant("stranger");
  await stranger.post("/api/credentials", SHARED);
  const before = await ownersObjects();
  // Last, since they give the stranger objects with the owner's names.
  const isPut = (route: string) => Number(route.startsWith("PUT"));
  for (const route of documented.toSorted((a, b) => isPut(a) - isPut(b))) {
    const { status, body } = await call(stranger, route);
    // The catalogue is the same for all, and devices have a field called `owner`.
    const isShown = status < 300 && !isPut(route) && ![...PUBLIC, "GET /api/query/catalogue"].includes(route);
    const leaked = isShown ? /owne[dr]/.exec(JSON.stringify(body))?.[0] : undefined;
    expect({ route, status, leaked }).toEqual({ route, status: ROUTES[route]!.stranger, leaked: undefined });

    const picked = await call(stranger.with({ "x-tenant": "owner" }), route);
    expect([route, picked.status]).toEqual([route, PUBLIC.includes(route) ? ROUTES[route]!.stranger : 403]);
  }
  expect(await ownersObjects()).toBe(before);
});

test("each write and sign-in is audited with who, what, when and from where", async () => {
  const writing = documented.filter((route) => !route.startsWith("GET") && !ROUTES[route]!.onlyReads);
  expect(writing.filter((route) => !ROUTES[route]!.audit && !ROUTES[route]!.failsWith)).toEqual([]);

  const root = await up.api.signIn("owner", "root", PASSWORD);
  await requestTerminal(root);
  const newest = async () => (await owner.list("/api/audit?limit=1"))[0];
  for (const [route, { audit, failsWith }] of Object.entries(ROUTES)) {
    const before = await newest();
    const { status, headers } = await call(root, route);
    expect([route, status < 300 ? undefined : status]).toEqual([route, failsWith]);
    if (failsWith) continue;

    const entry = await newest();
    const wanted = audit && {
      actor_type: "user",
      actor: "root",
      actor_tenant: "owner",
      action: audit[0],
      target: audit[1],
      outcome: "success",
      source_address: "127.0.0.1",
      trace_id: headers.get("x-trace-id"),
    };
    expect({ route, ...entry }).toMatchObject({ route, ...(wanted ?? before) });
    expect(Date.parse(entry.time)).toBeGreaterThanOrEqual(Date.parse(before.time));
  }
});

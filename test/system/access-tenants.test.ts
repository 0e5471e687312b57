import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import pg from "pg";
import type { Api } from "../support/api.ts";
import { freshEngines, onPostgres, type FreshEngines } from "../support/engines.ts";
import { startAgent, startUp, type TestAgent, type Up } from "../support/rookery.ts";
import { waitFor } from "../support/wait.ts";

const PASSWORD = "a password of some length";
/** The same check of the same address gets another answer in each tenant, as each has its own token. */
const TENANTS = { north: { answer: 200, status: "OK" }, south: { answer: 503, status: "CRITICAL" } };
type Slug = keyof typeof TENANTS;
const SLUGS = Object.keys(TENANTS) as Slug[];
const otherThan = (slug: Slug) => SLUGS.find((each) => each !== slug)!;

const target = createServer(({ headers }, response) => {
  const slug = headers.authorization?.replace("Bearer token-of-", "") as Slug;
  response.writeHead(TENANTS[slug]?.answer ?? 401).end();
});
let engines: FreshEngines;
let up: Up;
const apis = {} as Record<Slug, Api>;
const agents: TestAgent[] = [];

async function populate(slug: Slug) {
  const api = (apis[slug] = await up.api.newTenant(slug));
  await api.post("/api/partitions", { name: "site", description: slug });
  await api.post("/api/users", { username: "sam", password: `${PASSWORD} ${slug}`, role: "viewer" });
  await api.signIn(slug, "sam", `${PASSWORD} ${slug}`);
  agents.push(await startAgent(api, "edge", "site"));
  const url = `http://127.0.0.1:${(target.address() as AddressInfo).port}/`;
  await api.post("/api/apply", {
    credentials: [{ name: "key", type: "token", token: `token-of-${slug}`, description: slug }],
    checks: [
      {
        name: "web",
        type: "http",
        url,
        credential: "key",
        partition: "site",
        interval: "1s",
        description: slug,
      },
    ],
  });
  await waitFor("results", async () => (await api.results("web")).filter((each) => !each.missed).length >= 2);
}

beforeAll(async () => {
  await once(target.listen(0, "127.0.0.1"), "listening");
  engines = await freshEngines();
  up = await startUp([], {
    ROOKERY_NATS_URL: engines.natsUrl,
    ROOKERY_POSTGRES_URL: engines.postgresUrl,
    ROOKERY_CLICKHOUSE_URL: engines.clickhouseUrl,
  });
  await Promise.all(SLUGS.map(populate));
});
afterAll(async () => {
  await Promise.all(agents.map((agent) => agent.stop()));
  await up.stop();
  await engines.drop();
  target.close().closeAllConnections();
});

describe.each(SLUGS)("the tenant %s, beside one with the same names and addresses,", (slug) => {
  test("has its own results, from its own credential", async () => {
    const api = apis[slug];
    const ran = (await api.results("web")).filter((each) => !each.missed);
    expect(new Set(ran.map(({ status }) => status))).toEqual(new Set([TENANTS[slug].status]));

    const foreign = TENANTS[otherThan(slug)].status.toLowerCase();
    expect((await api.get("/api/checks/web/uptime"))[foreign]).toBe(0);
    for (const path of ["/api/checks/web/history", "/api/check-throughput"]) {
      expect(new Set((await api.get(path)).points.map((point: any) => point[foreign]))).toEqual(new Set([0]));
    }
    const [{ recent }] = (await api.get("/api/check-activity?names=web")).checks;
    expect(recent.map(({ status }: any) => status.toLowerCase())).not.toContain(foreign);
    await waitFor(
      "the status",
      async () => (await api.get("/api/checks/web")).status === TENANTS[slug].status,
    );
    expect((await api.get("/api/check-summary")).total).toBe(1);
  });

  test("has its own objects", async () => {
    const api = apis[slug];
    expect(await api.list("/api/checks")).toMatchObject([{ name: "web", description: slug }]);
    expect(await api.list("/api/credentials")).toMatchObject([{ name: "key", description: slug }]);
    expect(await api.get("/api/partitions/site")).toMatchObject({ description: slug, agents: 1 });
    expect(await api.list("/api/agents")).toMatchObject([{ name: "edge", status: "online" }]);
    expect((await api.get("/api/cluster")).agents).toMatchObject([{ name: "edge" }]);
    await expect(api.signIn(slug, "sam", `${PASSWORD} ${otherThan(slug)}`)).rejects.toThrow("401");
  });

  test.each(["/api/audit", "/api/cluster", "/api/export", "/metrics"])(
    "finds no trace of it in %s",
    async (path) => {
      expect(JSON.stringify(await apis[slug].get(path))).not.toContain(otherThan(slug));
    },
  );
});

describe("the live stream", () => {
  test("sends the tenant's graph, and only its changes", async () => {
    const [north, south] = await Promise.all([apis.north.watch(), apis.south.watch()]);
    expect(north.headers.get("content-type")).toBe("text/event-stream");
    await apis.north.ok("PATCH", "/api/credentials/key", { description: "north" });
    await waitFor("north's change", () => north.topics().includes("credentials"));
    // Events keep their order, so north's would have come before this one.
    await apis.south.ok("PATCH", "/api/users/sam", { role: "viewer" });
    await waitFor("south's change", () => south.topics().includes("users"));
    await waitFor("results", () => south.topics().includes("results"));
    for (const stream of [north, south]) stream.close();

    expect(south.topics()).not.toContain("credentials");
    expect(south.events.find(({ name }) => name === "cluster")?.data.agents).toMatchObject([
      { name: "edge" },
    ]);
    expect(JSON.stringify(south.events)).not.toContain("north");
  });

  test("lets only a super_admin choose the tenant", async () => {
    expect((await apis.south.watch("tenant=north")).status).toBe(403);
    const stream = await up.api.watch("tenant=north");
    const { data } = await waitFor("the graph", () => stream.events.find(({ name }) => name === "cluster"));
    stream.close();
    expect(data.agents).toMatchObject([{ name: "edge" }]);
  });

  test("sends no graph unless it is wanted and allowed, and ends when its key is revoked", async () => {
    const { id, key } = await apis.north.post("/api/api-keys", {
      name: "wall",
      role: "viewer",
      scopes: ["checks:read"],
    });
    const streams = await Promise.all([apis.north.withKey(key).watch(), apis.north.watch("cluster=false")]);
    await waitFor("changes", () => streams.every(({ events }) => events.length > 0));
    await apis.north.ok("DELETE", `/api/api-keys/${id}`);
    await streams[0].ended;
    streams[1].close();
    expect(new Set(streams.flatMap(({ events }) => events.map(({ name }) => name)))).toEqual(
      new Set(["changed"]),
    );
  });
});

describe("row-level security", () => {
  const tenantTables = (): Promise<{ name: string; key: string; forced: boolean }[]> =>
    onPostgres(
      engines.postgresUrl,
      `SELECT relname AS name, attname AS key, relrowsecurity AND relforcerowsecurity AS forced
       FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
       WHERE relkind IN ('r', 'p') AND (attname = 'tenant' OR (relname = 'tenants' AND attname = 'slug'))`,
    );

  async function asTenant(slug: string | undefined, statement: string) {
    const client = new pg.Client(engines.postgresUrl);
    await client.connect();
    try {
      await client.query(
        `BEGIN; SET LOCAL ROLE rookery_tenant; ${slug ? `SET LOCAL rookery.tenant = '${slug}'` : ""}`,
      );
      return (await client.query(statement)).rows;
    } finally {
      await client.end();
    }
  }

  test("is forced on each table with a tenant", async () => {
    const tables = await tenantTables();
    expect(tables.map(({ name }) => name)).toEqual(
      expect.arrayContaining(["tenants", "checks", "audit_log"]),
    );
    expect(tables.filter(({ forced }) => !forced)).toEqual([]);
  });

  test("cannot be passed by the roles, which own nothing", async () => {
    const roles = await onPostgres(
      engines.postgresUrl,
      `SELECT rolsuper OR rolbypassrls OR rolcanlogin AS mighty, EXISTS (SELECT FROM pg_class WHERE relowner = role.oid) AS owns
       FROM pg_roles AS role WHERE rolname IN ('rookery_tenant', 'rookery_system')`,
    );
    expect(roles).toEqual([0, 1].map(() => ({ mighty: false, owns: false })));
  });

  test("shows a tenant its own rows only, and none if no tenant is set", async () => {
    const all = (await tenantTables())
      .map(({ name, key }) => `SELECT ${key} AS tenant FROM ${name}`)
      .join(" UNION ");
    expect(await asTenant("north", all)).toEqual([{ tenant: "north" }]);
    expect(await asTenant(undefined, all)).toEqual([]);
    expect(await asTenant("north", "DELETE FROM users WHERE tenant = 'south' RETURNING id")).toEqual([]);
  });

  test.each([
    ["INSERT INTO partitions (tenant, name) VALUES ('south', 'planted')", "row-level security"],
    ["UPDATE users SET tenant = 'south', username = 'moved'", "row-level security"],
    ["UPDATE audit_log SET actor = 'nobody'", "permission denied"],
    ["DELETE FROM audit_log", "permission denied"],
    ["SELECT * FROM certificate_authority", "permission denied"],
    ["ALTER TABLE checks DISABLE ROW LEVEL SECURITY", "must be owner"],
  ])("refuses %s", async (statement, reason) => {
    await expect(asTenant("north", statement)).rejects.toThrow(reason);
  });

  test("deleting a tenant takes all its rows but the audit log, and nobody else's", async () => {
    const session = await up.api.signIn("south", "sam", `${PASSWORD} south`);
    await up.api.ok("DELETE", "/api/tenants/south");

    // Rollups that are still due are the recorder's to finish.
    const tables = (await tenantTables()).filter(({ name }) => name !== "pending_rollups");
    const left = tables.map(
      ({ name, key }) => `SELECT '${name}' AS name FROM ${name} WHERE ${key} = 'south'`,
    );
    expect(await onPostgres(engines.postgresUrl, left.join(" UNION "))).toEqual([{ name: "audit_log" }]);
    expect((await apis.south.send("GET", "/api/checks")).status).toBe(401);
    expect((await session.send("GET", "/api/checks")).status).toBe(401);
    expect((await up.api.with({ "x-tenant": "south" }).send("GET", "/api/checks")).status).toBe(404);
    expect((await up.api.send("POST", "/api/tenants", { slug: "south", name: "Again" })).status).toBe(409);
    expect((await up.api.send("DELETE", "/api/tenants/default")).status).toBe(409);

    const known = (await apis.north.results("web")).length;
    await waitFor("north's next result", async () => (await apis.north.results("web")).length > known);
  });
});

import { afterAll, beforeAll, describe, expect, test } from "@jest/globals";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { ENTITIES } from "../../services/query/catalogue/catalogue.ts";
import type { Entity } from "../../services/query/catalogue/entity.ts";
import { problemWith } from "../../services/query/compiler/compile.ts";
import { chunks, range, sum } from "../../shared/collections.ts";
import { permissionsOf } from "../../shared/contracts/access.ts";
import { quoteList } from "../../shared/srql/quote.ts";
import { Api } from "../support/api.ts";
import { freshEngines, type FreshEngines } from "../support/engines.ts";
import { rookery } from "../support/process.ts";
import { startUp, type Up } from "../support/rookery.ts";
import type { Row } from "../support/srql/engines.ts";
import { oddQueries } from "../support/srql/odd-queries.ts";
import { SECRET, fillSite } from "../support/srql/site.ts";
import { waitFor } from "../support/wait.ts";
import { startInbox, type Inbox } from "../support/webhook-inbox.ts";

let engines: FreshEngines;
let inbox: Inbox;
let up: Up;
let acme: Api;
let globex: Api;

beforeAll(async () => {
  [engines, inbox] = await Promise.all([freshEngines(), startInbox()]);
  up = await startUp([], {
    ROOKERY_NATS_URL: engines.natsUrl,
    ROOKERY_POSTGRES_URL: engines.postgresUrl,
    ROOKERY_CLICKHOUSE_URL: engines.clickhouseUrl,
    ROOKERY_EGRESS_ALLOW: "127.0.0.0/8",
  });
  const fill = (slug: string) => fillSite(up.api, engines, slug, inbox.channel(slug).url);
  [acme, globex] = await Promise.all([fill("acme"), fill("globex")]);
});

afterAll(async () => {
  await up.stop();
  inbox.close();
  await engines.drop();
});

const ask = (api: Api, query: string, more = {}) => api.post("/api/query", { query, ...more });
const rows = async (api: Api, query: string): Promise<Row[]> =>
  (await ask(api, query, { limit: 1000 })).results;
const fieldsOf = (entity: Entity, isPlural: boolean) =>
  Object.keys(entity.fields).filter(
    (name) =>
      ["list", "object"].includes(entity.fields[name]!.type) === isPlural && !entity.fields[name]!.either,
  );
/** Rookery goes on writing, so two answers are compared until they are of the same rows. */
const settles = (what: string, check: () => Promise<void>) => waitFor(what, () => check().then(() => true));

const JSON_TYPES: Record<string, string> = {
  integer: "number",
  number: "number",
  boolean: "boolean",
  list: "object",
  object: "object",
};

/** A filter that only this value of the field passes. */
function filterFor(name: string, value: any): string {
  const items =
    typeof value === "object" ? (Array.isArray(value) ? value : Object.keys(value ?? {})) : [String(value)];
  if (items.length === 0) return `!has:${name}`;
  return `${name === "time" ? "timestamp" : name}:${value === "" ? '""' : quoteList(items)}`;
}

describe.each(ENTITIES)("in:$name", (entity) => {
  const from = `in:${entity.name}`;
  const shown = Object.entries(entity.fields).filter(([, { show }]) => show !== "hidden");

  test.concurrent("every field has its type, and a row is found by all of its values", () =>
    settles("the row to be found", async () => {
      const [row] = await rows(acme, from);
      const mistyped = shown.filter(
        ([name, { type }]) => row![name] !== null && typeof row![name] !== (JSON_TYPES[type] ?? "string"),
      );
      expect(mistyped).toEqual([]);
      const filters = shown.map(([name]) => filterFor(name, row![name]));
      expect(await rows(acme, `${from} ${filters.join(" ")}`)).toContainEqual(row);
    }),
  );

  test.concurrent("every field sorts, pages and groups", async () => {
    for (const names of chunks(fieldsOf(entity, false), 8)) {
      await settles(`${names} to sort and group`, async () => {
        const query = `${from} sort:${names}`;
        const all = await rows(acme, query);
        const { results, pagination } = await ask(acme, query, { limit: 1 });
        const rest = await ask(acme, query, { limit: 1000, cursor: pagination.next_cursor });
        expect([...results, ...rest.results]).toEqual(all);

        const extremes = names.map((name, index) => `max(${name}) as m${index}`);
        const groups = await rows(acme, `${from} stats:"count() as n, ${extremes} by ${names}"`);
        expect(sum(groups.map(({ n }) => n))).toBe(all.length);
      });
    }
    for (const name of fieldsOf(entity, true)) {
      await settles(`${name} to group`, async () => {
        const members = (await rows(acme, from)).map((row) => Object.keys(row[name] ?? {}).length);
        const groups = await rows(acme, `${from} stats:count() as n by ${name}`);
        expect(sum(groups.map(({ n }) => n))).toBe(sum(members));
      });
    }
  });

  test.concurrent("no query shows another tenant's rows, or a secret", async () => {
    const odd = fc
      .sample(oddQueries(entity), { seed: 9, numRuns: 15 })
      .filter((query) => !problemWith(query));
    const answers = await Promise.all([from, ...odd].map((query) => rows(acme, query)));
    expect(JSON.stringify(answers)).not.toMatch(new RegExp(`globex|${SECRET}`));
    expect(JSON.stringify(await rows(globex, from))).toContain("globex");
  });
});

test("each entity takes its permission: in a query, an export, completion and the catalogue", async () => {
  const tenant = up.api.with({ "x-tenant": "globex" });
  for (const [permission, entities] of Map.groupBy(ENTITIES, (entity) => entity.permission)) {
    const others = permissionsOf("admin").filter((each) => each !== permission);
    const [only, without] = await Promise.all(
      [[permission], others].map((scopes) => tenant.newKey("admin", { scopes })),
    );
    const listed = (await only!.get("/api/query/catalogue")).entities;
    expect(listed.map(({ name }: Row) => name)).toEqual(entities.map(({ name }) => name));
    for (const { name } of entities) {
      const query = `in:${name} `;
      const replies = await Promise.all([
        only!.send("POST", "/api/query", { query }),
        without!.send("POST", "/api/query", { query }),
        without!.send("POST", "/api/query/csv", { query }),
      ]);
      expect([name, ...replies.map(({ status }) => status)]).toEqual([name, 200, 403, 403]);
      expect(
        (await without!.post("/api/query/complete", { query, position: query.length })).suggestions,
      ).not.toContainEqual(expect.objectContaining({ text: "sort:" }));
    }
  }
  expect((await new Api(up.url).send("POST", "/api/query", { query: "in:checks" })).status).toBe(401);
});

test("an answer has its total, columns and warnings, and a bad query is a 400 that points at the token", async () => {
  const body = { limit: 1, total: true, cursor: null, direction: "next" };
  expect(await ask(acme, "in:checks limit:50 mode:stream", body)).toMatchObject({
    results: [{ name: "acme-1", status: expect.any(String) }],
    pagination: { limit: 1, total: 2, prev_cursor: null, next_cursor: expect.any(String) },
    entity: "checks",
    shape: "rows",
    columns: expect.arrayContaining([{ name: "name", type: "text", role: "key" }]),
    warnings: ["`mode:stream` at column 20: mode is accepted but has no effect"],
  });
  expect(await acme.send("POST", "/api/query", { query: "in:checks staus:OK" })).toMatchObject({
    status: 400,
    body: { code: "invalid", error: "`staus` at column 11: no such field; did you mean status?" },
  });
});

test.each([
  ["in:devices hostname:", ["acme-1", "acme-2"]],
  ["in:checks tags.", ["tags.owner:", "tags.team:"]],
  ["in:checks tags.team:", ["acme"]],
  ["in:timeseries metric_name:LAT", ["latency_ms"]],
])("completion of `%s` offers what the tenant has stored", async (query, want) => {
  const { suggestions } = await acme.post("/api/query/complete", { query, position: query.length });
  expect(suggestions.map(({ text }: Row) => text)).toEqual(want);
});

test("saved queries are checked, listed by pin, exported and deleted", async () => {
  const api = await up.api.newTenant("saved");
  const saved = { name: "failing", query: "in:checks status:CRITICAL", view: "number", pinned: true };
  await api.post("/api/saved-queries", saved);
  await api.post("/api/saved-queries", { name: "all", query: "in:checks" });
  expect(
    await api.send("POST", "/api/saved-queries", { name: "bad", query: "in:checks nam:a" }),
  ).toMatchObject({
    status: 400,
    body: { error: expect.stringContaining("did you mean name?") },
  });
  expect((await (await api.newKey("viewer")).send("DELETE", "/api/saved-queries/all")).status).toBe(403);

  expect(await api.list("/api/saved-queries?pinned=true")).toMatchObject([saved]);
  await api.ok("DELETE", "/api/saved-queries/all");
  expect((await api.get("/api/export")).saved_queries).toEqual([saved]);
});

describe("reading more than a page", () => {
  const NAMES = ["=2+5", "007", "Zürich, \u001b[31m\u009b"];
  let api: Api;
  const query = (...args: string[]) =>
    rookery(["query", ...args], {
      ROOKERY_URL: up.url,
      ROOKERY_API_KEY: api.headers.authorization!.slice("Bearer ".length),
    });

  beforeAll(async () => {
    api = await up.api.newTenant("large");
    const devices = range(10_001).map((index) => ({
      ip: `127.1.${index >> 8}.${index & 255}`,
      name: NAMES[index],
    }));
    await api.post("/api/apply", { devices });
  });

  test("an export has every row under one header, and its text stays text", async () => {
    const { headers, body } = await api.send("POST", "/api/query/csv", {
      query: "in:devices stats:count() as n by ip,name",
    });
    expect([headers.get("content-type"), body[0]]).toEqual(["text/csv; charset=utf-8", "\uFEFF"]);
    const lines = parse(body, { bom: true });
    expect(lines).toHaveLength(10_002);
    expect(lines.slice(0, 4).map(([, name]) => name)).toEqual(["name", "'=2+5", "'007", NAMES[2]]);
  });

  test("rookery query prints a table, JSON and CSV, with warnings apart and no control characters", async () => {
    const named = "in:devices has:name stats:count() as n by name";
    const [table, json, csv, all, bad] = await Promise.all([
      query(`${named} window:1m`),
      query("in:devices limit:3", "--format", "json"),
      query(`${named} limit:2`, "--format", "csv"),
      query("in:devices stats:count() as n by ip", "--format", "json", "--all"),
      query("in:devices nmae:a"),
    ]);
    expect(table).toEqual({
      code: 0,
      stdout: "NAME            N\n007             1\n=2+5            1\nZürich,  [31m   1\n",
      stderr: expect.stringContaining("window is accepted but has no effect"),
    });
    expect(JSON.parse(json.stdout).map(({ name }: Row) => name)).toEqual(NAMES);
    expect(json.stdout).not.toMatch(/[^\n\P{Cc}]/u);
    expect(json.stderr).toContain("there are more rows");
    expect(csv.stdout).toBe(`name,n\r\n"'007",1\r\n"'=2+5",1\r\n`);
    expect([JSON.parse(all.stdout).length, all.stderr]).toEqual([10_001, ""]);
    expect(bad).toEqual({ code: 1, stdout: "", stderr: expect.stringContaining("did you mean name?") });
  });
});

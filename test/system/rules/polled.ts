import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, test } from "@jest/globals";
import { range } from "../../../shared/collections.ts";
import { onPostgres } from "../../support/engines.ts";
import { resultsAfter } from "../../support/results.ts";
import { waitFor } from "../../support/wait.ts";
import {
  MINUTE,
  alertsBecome,
  cleanUps,
  eventually,
  expectPreviewsToAgree,
  inbox,
  newAgent,
  newTenant,
  pagedTenant,
  pages,
  parts,
  record,
  retire,
  statesBecome,
  target,
  tenants,
} from "./world.ts";

test.concurrent("one outage fires and resolves a rule of each type, and their previews agree", async () => {
  let status = 200;
  const server = createServer((_, response) => response.writeHead(status).end("hello"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUps.push(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;

  const api = await pagedTenant("outage");
  await newAgent(api, "edge");
  const failures = "in:services time:last_10s status:CRITICAL stats:count() as failures by service_name";
  const rules = [
    { name: "down", type: "check_status", for: "2s" },
    { name: "erring", type: "metric", metric: "status_code", above: 499 },
    { name: "bodiless", type: "no_data", metric: "body_bytes", window: "10s", channels: ["other"] },
    { name: "turned", type: "event", match: "log_name:check state:CRITICAL", window: "10s", by: ["check"] },
    { name: "failing", type: "query", query: failures, value: "failures", above: 1, every: "2s" },
  ];
  await api.post("/api/apply", {
    checks: [{ name: "web", type: "http", url, interval: "3s" }, target.check("other", { paused: true })],
    channels: [{ ...inbox.channel("outage"), name: "other" }],
    alert_rules: rules,
  });
  await resultsAfter(api, "web", 0);
  status = 503;
  await alertsBecome(api, "bodiless", "firing");
  status = 200;

  await inbox.gets("outage", 2 * rules.length);
  const titles = [
    "web is CRITICAL",
    "status_code of web is above 499",
    "No body_bytes from web",
    "turned: web",
    "failing: web (failures is above 1)",
  ];
  expect(pages("outage").sort()).toEqual(
    titles.flatMap((title) => [`firing ${title}`, `resolved ${title}`]).sort(),
  );
  await statesBecome(api, "log_name:check name:web", ["OK", "CRITICAL", "OK"]);
  await expectPreviewsToAgree(api, rules, "2m");
  await retire(api);
});

test.concurrent("an event rule counts apart, and passes over the events of alerts", async () => {
  const api = await newTenant("counted");
  const rule = { name: "often", type: "event", match: "severity:Critical", count: 2, by: ["check"] };
  await api.post("/api/alert-rules", rule);
  const time = Date.now() - MINUTE;
  await record("counted", [
    { check: "a", time },
    { check: "a", time, message: "refused" },
    { check: "b", time },
    { check: "b", time, subject: "alert" },
  ]);
  expect(await alertsBecome(api, "often", "firing")).toMatchObject([
    { title: "often: a", description: "2 events within 5m; the last: refused", labels: { check: "a" } },
  ]);
  await api.ok("PATCH", "/api/alert-rules/often", { window: "10s" });
  await alertsBecome(api, "often", "resolved");
});

test.concurrent("each change of a rule applies at once, although it runs only daily", async () => {
  const api = await pagedTenant("edited");
  const query = "in:checks stats:count() as total by partition";
  await api.post("/api/apply", { checks: ["a", "b"].map((name) => target.check(name, { paused: true })) });
  await api.post("/api/alert-rules", {
    name: "many",
    type: "query",
    query,
    value: "total",
    above: 1,
    every: "24h",
    flap_count: 0,
  });
  await inbox.gets("edited", 1);
  for (const [index, patch] of [
    { above: 2 },
    { above: 0 },
    { enabled: false },
    { enabled: true },
  ].entries()) {
    await api.ok("PATCH", "/api/alert-rules/many", patch);
    await inbox.gets("edited", index + 2);
  }
  await api.ok("DELETE", "/api/alert-rules/many");
  await inbox.gets("edited", 6);
  const titles = [1, 0, 0].map((limit) => `many: default (total is above ${limit})`);
  expect(pages("edited")).toEqual(titles.flatMap((title) => [`firing ${title}`, `resolved ${title}`]));
});

test.concurrent("a rule whose query breaks says so, and keeps its alerts meanwhile", async () => {
  const api = await newTenant("broken");
  await api.post("/api/checks", target.check("a", { paused: true }));
  await api.post("/api/alert-rules", { name: "any", type: "query", query: "in:checks" });
  await alertsBecome(api, "any", "firing");

  // As when an upgrade retires an entity: no write would accept it.
  const store = (query: string) =>
    onPostgres(
      parts.engines.postgresUrl,
      `UPDATE alert_rules SET spec = spec || '{"query": "${query}"}', updated_at = now() WHERE tenant = 'broken' AND name = 'any'`,
    );
  await store("in:retired");
  await statesBecome(api, "log_name:rule name:any", ["failing"]);
  expect(await api.get("/api/alert-rules/any")).toMatchObject({
    last_error: expect.stringContaining("no such entity"),
    open_alerts: 1,
  });

  await store("in:checks paused:false");
  await alertsBecome(api, "any", "resolved");
  await statesBecome(api, "log_name:rule name:any", ["failing", "ok"]);
  expect((await api.get("/api/alert-rules/any")).last_error).toBeNull();
});

test.concurrent("a query with more rows than a rule reads says so in an alert", async () => {
  const api = await newTenant("vast");
  await record(
    "vast",
    range(10_001).map(() => ({ subject: "device", state: "created" })),
  );
  const query = "in:events log_name:device";
  await waitFor(
    "the events",
    async () => (await api.post("/api/query", { query, limit: 10_000 })).pagination.next_cursor,
  );
  await api.post("/api/alert-rules", { name: "all", type: "query", query, by: ["state"], every: "24h" });
  const titles = (await alertsBecome(api, "all", "firing", 2)).map(({ title }) => title);
  expect(titles.sort()).toEqual(["all: created", "all: more than 10,000 rows"]);
  // Too many to read again when every event is checked.
  tenants.delete("vast");
});

test.concurrent("a query about alerts does not feed on its own", async () => {
  const api = await newTenant("echo");
  await api.post("/api/checks", target.check("a", { paused: true }));
  const rule = (name: string, query: string) => ({ name, type: "query", query, every: "1s" });
  await api.post("/api/apply", {
    alert_rules: [rule("any", "in:checks"), rule("open", "in:alerts status:firing")],
  });
  await alertsBecome(api, "open", "firing");
  await api.ok("DELETE", "/api/checks/a");
  await eventually("both to resolve", async () =>
    expect((await api.list("/api/alerts")).map(({ status }) => status)).toEqual(["resolved", "resolved"]),
  );
  await retire(api);
});

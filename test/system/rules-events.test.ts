import { afterAll, beforeAll, describe, expect, test } from "@jest/globals";
import { publishResults } from "../../shared/bus/results.ts";
import { range } from "../../shared/collections.ts";
import { toOcsf } from "../../shared/events/ocsf.ts";
import { recordEvents } from "../../shared/events/outbox.ts";
import { publishEvents } from "../../shared/events/stream.ts";
import { expireAlerts } from "../../services/alert-evaluator/config/retention.ts";
import type { Api } from "../support/api.ts";
import { onPostgres } from "../support/engines.ts";
import { startAgent, startUp, type Up } from "../support/rookery.ts";
import { serviceParts, type ServiceParts } from "../support/service-parts.ts";
import { startTcpTarget, type TcpTarget } from "../support/tcp-target.ts";
import { waitFor } from "../support/wait.ts";

// The test shares the engines, so that it can store events and results of any time.

const [MINUTE, HOUR] = [60_000, 3_600_000];
const NOW = Math.floor(Date.now() / 1000) * 1000;
const ago = (hours: number): number => NOW - hours * HOUR;

let parts: ServiceParts;
let up: Up;
let target: TcpTarget;

const rows = async (api: Api, query: string): Promise<any[]> =>
  (await api.post("/api/query", { query })).results;
const change = (tenant: string, more: object): any => ({
  tenant,
  subject: "check",
  name: "x",
  state: "CRITICAL",
  severity: "Critical",
  message: "",
  ...more,
});
const record = (tenant: string, changes: object[]) =>
  parts.db.inTenant(tenant, (tx) =>
    recordEvents(
      tx,
      changes.map((each) => change(tenant, each)),
    ),
  );

function alertsBecome(api: Api, rule: string, status: string, count = 1): Promise<any[]> {
  return waitFor(`${count} ${status} of ${rule}`, async () => {
    const alerts = await api.list(`/api/alerts?rule=${rule}&status=${status}`);
    return alerts.length === count && alerts;
  });
}

beforeAll(async () => {
  parts = await serviceParts();
  target = await startTcpTarget();
  up = await startUp([], {
    ROOKERY_NATS_URL: parts.engines.natsUrl,
    ROOKERY_POSTGRES_URL: parts.engines.postgresUrl,
    ROOKERY_CLICKHOUSE_URL: parts.engines.clickhouseUrl,
  });
  // Made now, since a check must have had a slot since the start before its silence counts.
  await up.api.post("/api/apply", {
    checks: [target.check("heard"), target.check("resting", { paused: true })],
    alert_rules: [
      { name: "silent", type: "no_data", match: "name:(heard,resting)", window: "5s" },
      { name: "unmeasured", type: "no_data", match: "name:(heard,resting)", metric: "absent", window: "5s" },
    ],
  });
});
afterAll(async () => {
  await up.stop();
  await Promise.all([parts.close(), target.close()]);
});

describe("events", () => {
  test("are stored in order as OCSF, whatever their text holds, and only if their transaction commits", async () => {
    const api = await up.api.newTenant("stored");
    const undone = parts.db.asSystem(async (tx) => {
      await recordEvents(tx, [change("stored", { name: "undone" })]);
      throw new Error("undo");
    });
    await expect(undone).rejects.toThrow("undo");
    await record("stored", [
      { check: "x", partition: "default", previous: "OK", message: "a\0b \ud800 'é'", details: { n: 1 } },
      { subject: "alert", name: "id-1", state: "resolved", details: { title: "x is down" } },
      ...range(2500).map((index) => ({ subject: "device", name: `d${index}`, state: "created" })),
    ]);

    await waitFor("them all", async () => (await rows(api, "in:events stats:count() as n"))[0].n === 2502);
    expect(await rows(api, "in:events sort:time:asc limit:3")).toMatchObject([
      {
        type_uid: 99,
        severity_id: 5,
        status: "Failure",
        message: "a\0b \uFFFD 'é'",
        check: "x",
        previous_state: "OK",
        unmapped: { n: 1 },
        metadata: { version: "1.3.0", product: { name: "Rookery" } },
      },
      { class_uid: 2004, category_uid: 2, type_uid: 200403, activity_name: "Close", status_id: 4 },
      { class_uid: 5001, name: "d0", device: { uid: "d0" } },
    ]);
  });

  test("count once when a relay sends them again", async () => {
    const api = await up.api.newTenant("twice");
    const event = (id: string) =>
      toOcsf(change("twice", { id: `00000000-0000-7000-8000-00000000000${id}`, time: NOW }));
    await publishEvents(parts.bus, "twice", [event("1")]);
    await waitFor("the first", async () => (await rows(api, "in:events")).length > 0);
    await publishEvents(parts.bus, "twice", [event("1"), event("2")]);
    await waitFor("the second", async () => (await rows(api, `in:events id:${event("2").id}`)).length > 0);
    expect(await rows(api, "in:events")).toHaveLength(2);
  });

  test("tell of the node that joined, and of nothing going down", async () => {
    const found = await waitFor("the node", async () => {
      const all = await rows(up.api, "in:events log_name:cluster");
      return all.length > 0 && all;
    });
    expect(found).toMatchObject([{ state: "joined", type_uid: 600203, unmapped: { kind: "node" } }]);
  });
});

describe("saving", () => {
  test("a tenant starts with default rules that export unchanged", async () => {
    const api = await up.api.newTenant("fresh");
    const { alert_rules } = await api.get("/api/export");
    expect(alert_rules.map(({ name }: any) => name)).toEqual([
      "agent-lost",
      "certificate-expiring",
      "check-down",
    ]);
    expect((await api.post("/api/apply", { alert_rules })).changes.alert_rules.unchanged).toBe(3);
  });

  test("every problem of a document is named, and nobody saves a query that they may not run", async () => {
    const operator = await up.api.newKey("operator");
    const counted = "in:checks stats:count() as total by partition";
    const { status, body } = await operator.send("POST", "/api/apply", {
      alert_rules: [
        { name: "a", type: "query", query: "in:audit" },
        { name: "b", type: "query", query: counted, value: "totl", above: 1, by: ["name"] },
        { name: "c", type: "event", match: "stat:down" },
        { name: "d", type: "event", match: "state:down", by: ["agnet"] },
      ],
      maintenance_windows: [
        { name: "a", duration: "1h" },
        { name: "b", duration: "1h", cron: "61 * * * *", match: "severity:high" },
      ],
    });
    expect(status).toBe(400);
    expect(Object.fromEntries(body.problems.map(({ field, message }: any) => [field, message]))).toEqual({
      "alert_rules[0].query": expect.stringContaining("audit:read"),
      "alert_rules[1].by[0]": expect.stringContaining("is no column"),
      "alert_rules[1].value": expect.stringContaining("did you mean total?"),
      "alert_rules[2].match": expect.stringContaining("`stat` at column 1"),
      "alert_rules[3].by": expect.stringContaining("did you mean agent?"),
      "maintenance_windows[0].starts_at": expect.stringContaining("is required"),
      "maintenance_windows[1].match": expect.stringContaining('never "high"'),
      "maintenance_windows[1].cron": expect.stringContaining("invalid minute"),
    });
  });

  test("a window says when it is open; a silence is ended, and later expires", async () => {
    const api = await up.api.newTenant("muted");
    const starts_at = new Date(ago(1)).toISOString();
    expect(
      await api.post("/api/maintenance-windows", { name: "w", starts_at, duration: "3h" }),
    ).toMatchObject({
      active: true,
      next_ends_at: new Date(ago(-2)).toISOString(),
    });

    expect((await api.send("POST", "/api/silences", { match: " ", duration: "1h" })).status).toBe(400);
    const ended = await api.post("/api/silences", { match: "check:a", duration: "1h" });
    const kept = await api.post("/api/silences", { match: "check:b", duration: "1h" });
    await api.ok("DELETE", `/api/silences/${ended.id}`);
    expect(await api.list("/api/silences?active=false")).toMatchObject([{ id: ended.id }]);
    await expireAlerts(parts.db, new Date(Date.now() + MINUTE), new AbortController().signal);
    expect(await api.list("/api/silences")).toEqual([kept]);
  });
});

describe("a preview", () => {
  let api: Api;

  /** Each firing as its title, and how many hours ago it fired and resolved. */
  async function preview(rule: object): Promise<unknown[]> {
    const { firings } = await api.post("/api/alert-rule-preview", { rule: { name: "p", ...rule } });
    const hours = (time: string | null) => time && Math.round(((NOW - Date.parse(time)) / HOUR) * 10) / 10;
    return firings.map((each: any) => [each.title, hours(each.fired_at), hours(each.resolved_at)]);
  }

  beforeAll(async () => {
    api = await up.api.newTenant("past");
    await api.post("/api/apply", {
      checks: ["db", "web"].map((name) => target.check(name, { interval: "1h" })),
    });
    await onPostgres(
      parts.engines.postgresUrl,
      "UPDATE checks SET active_since = now() - interval '2 days' WHERE tenant = 'past'",
    );

    const latency: Record<number, number> = { 20: 300, 19: 170, 18: 100, 12: 300, 11: 300, 10: 300 };
    const results = range(25).flatMap((hours) => {
      const common = {
        check_id: 0,
        type: "tcp",
        trigger: "schedule",
        status: "OK",
        summary: "",
        slot: ago(hours),
      };
      const db = { ...common, check: "db", metrics: { latency_ms: latency[hours] ?? 10 } };
      return hours > 2 && hours < 8 ? [db] : [db, { ...common, check: "web" }];
    });
    await publishResults(parts.bus, { tenant: "past", partition: "default" }, results as any);

    const step = (name: string, hours: number, previous: string, state: string, subject = "check") => ({
      subject,
      name,
      [subject]: name,
      partition: "default",
      time: ago(hours),
      previous,
      state,
    });
    await record("past", [
      step("db", 22, "CRITICAL", "OK"),
      step("web", 9, "OK", "CRITICAL"),
      step("web", 8.8, "CRITICAL", "OK"),
      step("web", 8.5, "OK", "CRITICAL"),
      step("web", 6, "CRITICAL", "OK"),
      step("a", 7, "online", "offline", "agent"),
      step("b", 5, "online", "offline", "agent"),
      step("b", 4, "offline", "online", "agent"),
      step("a", 3, "offline", "online", "agent"),
    ]);
    await waitFor("the events", async () => (await rows(api, "in:events log_name:agent")).length === 4);
    await waitFor("the results", async () => (await api.results("db")).length >= 24);
  });

  test.each([
    {
      rule: { type: "check_status", for: "30m" },
      want: [
        ["web is CRITICAL", 8, 6],
        ["db is CRITICAL", 23.5, 22],
      ],
    },
    { rule: { type: "check_status", match: "name:none" }, want: [] },
    {
      rule: { type: "metric", metric: "latency_ms", above: 200, clear: 150 },
      want: [
        ["latency_ms of db is above 200", 12, 9],
        ["latency_ms of db is above 200", 20, 18],
      ],
    },
    {
      rule: { type: "metric", metric: "latency_ms", above: 200, clear: 150, for: "90m" },
      want: [["latency_ms of db is above 200", 10.5, 9]],
    },
    { rule: { type: "no_data", window: "3h" }, want: [["No data from web", 5, 2]] },
    {
      rule: { type: "event", match: "state:CRITICAL", count: 2, window: "1h", by: ["check"] },
      want: [["p: web", 8.5, 8]],
    },
    {
      rule: { type: "agent_status" },
      want: [
        ["Partition default has no agent online", 5, 4],
        ["Agent a is offline", 7, 3],
      ],
    },
    {
      rule: { type: "query", query: "in:services time:last_1h metrics.latency_ms:170", every: "1h" },
      want: [["p: db", 19, 18]],
    },
    { rule: { type: "query", query: "in:checks name:db" }, want: [["p: db", expect.any(Number), null]] },
  ])("replays $rule", async ({ rule, want }) => {
    expect(await preview(rule)).toEqual(want);
  });
});

describe("a rule on a schedule", () => {
  test("counts events apart, and resolves when a shorter window no longer holds them", async () => {
    const api = await up.api.newTenant("counted");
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

  test("follows a query's rows, and keeps its alerts while the query fails", async () => {
    const api = await up.api.newTenant("asked");
    const query = "in:checks stats:count() as total by partition";
    await api.post("/api/alert-rules", {
      name: "many",
      type: "query",
      query,
      value: "total",
      above: 1,
      every: "1s",
    });
    await api.post("/api/apply", { checks: ["a", "b"].map((name) => target.check(name, { paused: true })) });
    expect(await alertsBecome(api, "many", "firing")).toMatchObject([
      { labels: { partition: "default" }, metric_value: 2 },
    ]);

    const store = (text: string) =>
      onPostgres(
        parts.engines.postgresUrl,
        `UPDATE alert_rules SET spec = spec || '{"query": "${text}"}', updated_at = now() WHERE name = 'many'`,
      );
    await store("in:retired");
    // Any edit makes the evaluator read the rules again.
    await api.ok("DELETE", "/api/alert-rules/check-down");
    const failed = await waitFor(
      "the error",
      async () => (await api.get("/api/alert-rules/many")).last_error,
    );
    expect(failed).toContain("no such entity");
    expect((await api.get("/api/alert-rules/many")).open_alerts).toBe(1);

    await api.ok("DELETE", "/api/checks/b");
    await api.ok("PATCH", "/api/alert-rules/many", { query });
    await alertsBecome(api, "many", "resolved");
    expect((await api.get("/api/alert-rules/many")).last_error).toBeNull();
  });

  test("gives one alert for a lost partition, whose agent's life is in the events", async () => {
    const api = await up.api.newTenant("remote");
    const states = async () =>
      (await rows(api, "in:events log_name:agent sort:time:asc")).map(({ state }) => state);
    await api.ok("PATCH", "/api/alert-rules/agent-lost", { for: "0s" });
    const agent = await startAgent(api, "edge");
    await waitFor("it to be online", async () => (await states()).includes("online")).finally(() =>
      agent.stop(),
    );
    expect(await alertsBecome(api, "agent-lost", "firing")).toMatchObject([
      { title: "Partition default has no agent online", labels: { partition: "default", agent: "edge" } },
    ]);

    await waitFor("it to be offline", async () => (await states()).includes("offline"));
    await api.ok("DELETE", "/api/agents/edge");
    await alertsBecome(api, "agent-lost", "resolved");
    await waitFor("it to be deleted", async () => (await states()).includes("deleted"));
    expect(await states()).toEqual(["enrolled", "online", "offline", "deleted"]);
  });

  test("finds the running check that lacks a metric, and no other silence", async () => {
    expect(await alertsBecome(up.api, "unmeasured", "firing")).toMatchObject([
      { title: "No absent from heard", labels: { check: "heard", partition: "default" } },
    ]);
    expect(await up.api.get("/api/alert-rules/silent")).toMatchObject({ open_alerts: 0, last_error: null });
  });
});

import { afterAll, beforeAll, expect, test } from "@jest/globals";
import sql from "sql-template-tag";
import { z } from "zod";
import { giveUpStale, trimLog } from "../../services/notifier/outbox/upkeep.ts";
import { range } from "../../shared/collections.ts";
import type { Api } from "../support/api.ts";
import { becomes, startChannelCluster, type ChannelCluster } from "../support/channel-cluster.ts";
import { beginOutage } from "../support/channel-outage.ts";
import { NEVER, receivers, type Received } from "../support/channel-receiver.ts";
import { firing, messageWith, resolved } from "../support/channel-samples.ts";
import { waitFor } from "../support/wait.ts";

const startReceiver = receivers();
let cluster: ChannelCluster;
let outage: Awaited<ReturnType<typeof beginOutage>>;

const webhook = (url: string, name = "ops") => ({ name, type: "webhook", url });
const lineOf = ({ body }: Received) => `${body.status} ${body.alerts[0].labels.check}`;
const keyOf = ({ headers }: Received) => headers["idempotency-key"];
const fired = (...checks: string[]) => checks.map((check) => messageWith([firing(check)]));

beforeAll(async () => {
  cluster = await startChannelCluster();
  outage = await beginOutage(cluster, await startReceiver());
});

afterAll(async () => {
  await outage.stop();
  await cluster.stop();
});

test.concurrent(
  "a receiver that is down for a minute, with the notifier killed meanwhile, still gets every alert",
  async () => {
    const { api, receiver, back } = outage;
    await becomes(api, "/api/channels/ops", {
      health: "failing",
      last_error: expect.stringMatching(/ECONNREFUSED/),
    });
    await back;
    const unanswered = receiver.requests.splice(0);
    receiver.script = () => 200;
    await receiver.reopen();

    await becomes(api, "/api/channels/ops", { health: "ok", backlog: 0, last_error: null });
    const lines = receiver.requests.map(lineOf);
    expect(Object.groupBy(lines, (line) => line.split(" ")[1]!)).toEqual({
      before: ["firing before", "resolved before"],
      brief: ["firing brief", "resolved brief"],
      during: ["firing during"],
    });
    expect(keyOf(receiver.requests[lines.indexOf("firing before")]!)).toBe(keyOf(unanswered[0]!));
  },
);

test.concurrent(
  "a recovery never overtakes its firing, and each attempt has the same key and body",
  async () => {
    const alerts = range(40).map((n) => firing(`c${n}`));
    const { url, requests } = await startReceiver((request) => {
      const isFirst = requests.find((each) => keyOf(each) === keyOf(request)) === request;
      return isFirst && /^firing c\d*[05]$/.test(lineOf(request)) ? 503 : 200;
    });
    const api = await cluster.tenantWith("order", webhook(url));
    await cluster.enqueue(
      "order",
      "ops",
      alerts.flatMap((alert) => [messageWith([alert]), messageWith([resolved(alert)])]),
    );
    await becomes(api, "/api/channels/ops", { backlog: 0 });

    for (const n of range(40)) {
      const own = requests.filter((request) => lineOf(request).endsWith(` c${n}`));
      expect(own.map(({ body, status }) => `${body.status} ${status}`)).toEqual(
        ["firing 503", "firing 200", "resolved 200"].slice(n % 5 === 0 ? 0 : 1),
      );
      expect(new Set(own.map(({ text }) => text)).size).toBe(2);
    }
    const log = await api.list("/api/notifications?limit=100");
    expect(new Set(requests.map(keyOf))).toEqual(new Set(log.map(({ id }) => id)));
    expect(await api.list(`/api/notifications?alert=${alerts[5]!.id}`)).toMatchObject([
      { reason: "resolved", status: "delivered", attempts: 1, channel: "ops" },
      {
        reason: "firing",
        status: "delivered",
        attempts: 2,
        title: "c5 is CRITICAL",
        last_answer: "HTTP 200 OK",
      },
    ]);
  },
);

test.concurrent("a dead channel delays no other, and once mended it sends its whole backlog", async () => {
  const [dead, live] = [await startReceiver(() => NEVER), await startReceiver()];
  const api = await cluster.tenantWith(
    "apart",
    { ...webhook(dead.url, "dead"), timeout: "1m" },
    webhook(live.url),
  );
  await cluster.enqueue("apart", "dead", fired(...range(1100).map(String)));
  await dead.gets(32);
  await cluster.enqueue("apart", "ops", fired("db"));
  await live.gets(1);
  expect((await api.get("/api/channels/dead")).backlog).toBe(1100);
  expect(dead.requests).toHaveLength(32);

  await api.ok("PATCH", "/api/channels/dead", { url: live.url });
  await becomes(api, "/api/channels/dead", { backlog: 0, health: "ok" });
  expect([live.requests.length, new Set(live.requests.map(keyOf)).size]).toEqual([1101, 1101]);
});

test.concurrent("Retry-After holds a channel until someone retries, and a test goes past it", async () => {
  const receiver = await startReceiver(() => ({
    status: 429,
    headers: { "retry-after": "600" },
    body: "slow down",
  }));
  const api = await cluster.tenantWith(
    "later",
    webhook(receiver.url),
    webhook(`${receiver.url}/other`, "other"),
  );
  await cluster.enqueue("later", "ops", fired("db"));
  const [waiting] = await becomes(api, "/api/notifications", [
    { status: "pending", attempts: 1, last_answer: "HTTP 429 Too Many Requests: slow down" },
  ]);
  expect((Date.parse(waiting.next_attempt_at) - Date.parse(waiting.last_attempt_at)) / 1000).toBeCloseTo(
    600,
    0,
  );

  receiver.script = () => 200;
  await cluster.enqueue("later", "ops", fired("web"));
  await cluster.enqueue("later", "other", fired("queued-last"));
  await receiver.gets(2);
  expect(await api.post("/api/channels/ops/test")).toMatchObject({ ok: true });
  expect(await api.list("/api/notifications?channel=ops&status=pending")).toMatchObject([
    { attempts: 0 },
    { attempts: 1 },
  ]);

  await api.post(`/api/notifications/${waiting.id}/retry`);
  await becomes(api, "/api/channels/ops", { backlog: 0 });
  expect(receiver.requests.slice(3).map(lineOf).sort()).toEqual(["firing db", "firing web"]);
});

test.concurrent(
  "a refusal is final and an event, and can be retried unless a newer one has followed",
  async () => {
    const receiver = await startReceiver(({ body }) => (body.status === "firing" ? 400 : 200));
    const api = await cluster.tenantWith("refused", webhook(receiver.url));
    const db = firing("db");
    await cluster.enqueue("refused", "ops", [messageWith([db]), ...fired("web")]);
    const failed = { status: "failed", attempts: 1, next_attempt_at: null };
    const [web, overtaken] = await becomes(api, "/api/notifications", [failed, failed]);
    expect(await api.get("/api/channels/ops")).toMatchObject({
      health: "failing",
      last_error: "HTTP 400 Bad Request",
    });
    await cluster.enqueue("refused", "ops", [messageWith([resolved(db)])]);
    await becomes(api, "/api/channels/ops", { health: "ok" });

    receiver.script = () => 200;
    const retry = (client: Api, { id }: any) => client.send("POST", `/api/notifications/${id}/retry`);
    expect(await retry(api, overtaken)).toMatchObject({
      status: 409,
      body: { error: expect.stringMatching(/a newer one/) },
    });
    expect((await retry(cluster.admin, web)).status).toBe(404);
    expect((await retry(api, web)).status).toBe(200);
    await becomes(api, `/api/notifications?alert=${web.alert_ids[0]}`, [
      { status: "delivered", attempts: 2 },
    ]);
    expect(await retry(api, web)).toMatchObject({
      status: 409,
      body: { error: expect.stringMatching(/it was delivered/) },
    });
    expect(await cluster.admin.list("/api/notifications")).toEqual([]);

    await waitFor("the events", async () => {
      const { results } = await api.post("/api/query", { query: "in:events log_name:channel sort:time:asc" });
      expect(results.map(({ state }: any) => state)).toEqual(["failing", "ok"]);
      return true;
    });
  },
);

test.concurrent("the test button says what the receiver answered, or why there was no answer", async () => {
  const [good, guarded] = [await startReceiver(), await startReceiver(undefined, "127.0.0.2")];
  const odd = await startReceiver(({ path }) =>
    path === "/mute"
      ? NEVER
      : { status: path === "/moved" ? 307 : 500, headers: { location: guarded.url }, body: "a\0\nb" },
  );
  const refusal = /^127\.0\.0\.2 is a loopback address.*ROOKERY_EGRESS_ALLOW/;
  const mail = {
    type: "smtp",
    url: `smtp://127.0.0.2:${guarded.port}`,
    from: "a@example.com",
    to: ["b@example.com"],
  };
  const cases: [object, boolean, RegExp][] = [
    [webhook(good.url), true, /^HTTP 200 OK$/],
    [{ type: "slack", url: good.url }, true, /^HTTP 200 OK$/],
    [{ type: "pagerduty", url: good.url, routing_key: "key" }, true, /^HTTP 200 OK$/],
    [webhook(odd.url), false, /^HTTP 500 Internal Server Error: a b$/],
    [{ ...webhook(`${odd.url}/mute`), timeout: "1s" }, false, /^no answer within 1s$/],
    [webhook(guarded.url), false, refusal],
    [webhook(`${odd.url}/moved`), false, refusal],
    [mail, false, refusal],
  ];
  const api = await cluster.tenantWith(
    "button",
    ...cases.map(([channel], n) => ({ ...channel, name: `c${n}` })),
  );
  for (const [n, [, ok, answer]] of cases.entries()) {
    expect(await api.post(`/api/channels/c${n}/test`)).toMatchObject({
      ok,
      answer: expect.stringMatching(answer),
    });
  }

  expect(guarded.requests).toEqual([]);
  expect(good.requests.map(({ body }) => body)).toMatchObject([
    { reason: "test" },
    { text: "[INFO] Test of the channel c1" },
    { event_action: "trigger" },
    { event_action: "resolve" },
  ]);
  expect((await api.list("/api/notifications")).reverse()).toMatchObject(
    cases.map(([, ok]) => ({ reason: "test", status: ok ? "delivered" : "failed" })),
  );
  expect((await api.list("/api/channels")).map(({ health }) => health)).toEqual(
    cases.map(([, ok]) => (ok ? "ok" : "unused")),
  );
});

test.concurrent(
  "no read, export, log, audit entry or table shows a secret, though the receiver quotes it",
  async () => {
    const { url, requests } = await startReceiver(({ path, headers, body }) => ({
      status: 400,
      body: `${path} ${headers.authorization} ${body.routing_key}`,
    }));
    const api = await cluster.admin.newTenant("secrets");
    const slack = { name: "slack", type: "slack", url: `${url}/services/T0/hushhush-path` };
    await api.post("/api/credentials", { name: "token", type: "token", token: "hushhush-token" });
    const seen: unknown[] = [
      await api.post("/api/channels", { ...webhook(url), secret: "hushhush-signing", credential: "token" }),
      await api.post("/api/channels", { name: "pager", type: "pagerduty", url, routing_key: "hushhush-key" }),
      await api.post("/api/apply", { channels: [slack] }),
    ];

    // What was exported or read can be sent back, and the secrets stay.
    const exported = await api.get("/api/export");
    expect((await api.post("/api/apply", { channels: exported.channels })).changes.channels.unchanged).toBe(
      3,
    );
    for (const name of ["ops", "pager", "slack"]) {
      const path = `/api/channels/${name}`;
      seen.push(
        await api.ok("PUT", path, await api.get(path)),
        await api.ok("PATCH", path, { timeout: "20s" }),
      );
      seen.push(await api.post(`${path}/test`));
      await cluster.enqueue("secrets", name, fired("db"));
    }
    seen.push(
      await becomes(
        api,
        "/api/channels",
        range(3).map(() => ({ health: "failing", last_error: expect.stringMatching(/\[secret\]/) })),
      ),
    );
    const sent = JSON.stringify(requests);
    for (const part of ["hushhush-path", "hushhush-token", "hushhush-key", "x-rookery-signature"])
      expect(sent).toContain(part);

    const viewer = await api.newKey("viewer");
    const refusals = [
      await api.send("PATCH", "/api/channels/slack", { type: "webhook" }),
      await api.send("PATCH", "/api/channels/slack", { url: `${slack.url} ` }),
      await api.send("PATCH", "/api/channels/pager", { url: `${url}/elsewhere` }),
      await viewer.send("POST", "/api/apply?dry_run=true", { channels: [slack] }),
    ];
    expect(refusals.map(({ status }) => status)).toEqual([400, 400, 400, 403]);

    const query = (entity: string) => api.post("/api/query", { query: `in:${entity}` });
    await waitFor("the events", async () => (await query("events log_name:channel")).results.length === 3);
    seen.push(
      exported,
      refusals,
      cluster.logs(),
      await api.get("/api/audit"),
      await api.get("/api/notifications"),
    );
    seen.push(await Promise.all(["channels", "notifications", "events"].map(query)));
    seen.push(await cluster.db.asSystem((tx) => tx.column(z.string(), sql`SELECT c::text FROM channels c`)));
    expect(JSON.stringify(seen).match(/.{0,80}hushhush.{0,20}/g)).toBeNull();
  },
);

test.concurrent(
  "a channel is checked when it is saved, and cannot be deleted while a rule names it",
  async () => {
    const { url } = await startReceiver();
    const api = await cluster.tenantWith("edits", webhook(url));
    const mail = { type: "smtp", url: "smtp://127.0.0.1", from: "a@example.com", to: ["b@example.com"] };
    for (const [channel, error] of [
      [webhook("ftp://127.0.0.1/"), /url.* starts with https:\/\/ or http:\/\//],
      [webhook("http://u:p@127.0.0.1/"), /url.* put them in a credential/],
      [{ ...webhook(url), credential: "none" }, /no credential "none"/],
      [{ type: "slack" }, /url.* is required/],
      [{ type: "pagerduty", url }, /routing_key.* is required/],
      [{ ...mail, to: ["b@example.com\r\nBcc: c@example.com"] }, /to\[0\].* one mail address/],
      [{ ...mail, url: "smtps://127.0.0.1", starttls: "off" }, /starttls.* not used with smtps/],
    ] as const) {
      const { status, body } = await api.send("POST", "/api/channels", { ...channel, name: "new" });
      expect([status, body.error]).toEqual([400, expect.stringMatching(error)]);
    }

    const escalation = [{ after: "5m", channels: ["ops"] }];
    await api.post("/api/alert-rules", { name: "down", type: "check_status", escalation });
    const { status, body } = await api.send("DELETE", "/api/channels/ops");
    expect([status, body.error]).toEqual([
      409,
      expect.stringContaining('still used by the alert rule "down"'),
    ]);
    await api.post("/api/apply?prune=true", { channels: [], alert_rules: [] });
    expect(await api.list("/api/channels")).toEqual([]);
  },
);

test.concurrent(
  "an Alertmanager is told of an alert that closed unheard, and old recoveries are dropped",
  async () => {
    const { url, requests } = await startReceiver();
    await cluster.tenantWith("standing", { name: "am", type: "alertmanager", url, resend_every: "1s" });
    // The evaluator knows neither.
    const old = resolved(firing("old"), "2020-01-01T00:00:00.000Z");
    await cluster.enqueue("standing", "am", [messageWith([firing("gone"), old])]);
    await waitFor("two resends", () => requests.length >= 3);
    const told = requests.map(({ body }) =>
      body.map(({ labels, endsAt }: any) => `${labels.check} ${Date.parse(endsAt) > Date.now()}`),
    );
    expect(told.slice(0, 3)).toEqual([["old false", "gone true"], ["gone false"], ["gone false"]]);
    const count = sql`SELECT count(*) FROM standing_alerts`;
    expect(await cluster.db.inTenant("standing", (tx) => tx.column(z.number(), count))).toEqual([1]);
  },
);

test("the outbox gives up what is a day old or over its limit, and the log is trimmed", async () => {
  const { url } = await startReceiver(() => ({ status: 503, headers: { "retry-after": "600" } }));
  const api = await cluster.tenantWith("limits", webhook(url));
  await cluster.enqueue("limits", "ops", fired("a", "a", "a", "a"));
  await becomes(api, "/api/notifications", [{}, {}, {}, { attempts: 1 }]);
  await cluster.db.inTenant("limits", async (tx) => {
    await tx.run(sql`UPDATE notifications SET expires_at = now() WHERE attempts = 1`);
    expect(await giveUpStale(tx, range(8), 2)).toEqual([{ tenant: "limits", count: 2 }]);
  });
  expect(await api.list("/api/notifications")).toMatchObject([
    { status: "pending" },
    { status: "pending" },
    { status: "failed", last_answer: "given up: over 2 newer ones were waiting" },
    {
      status: "failed",
      last_answer: "given up after a day; the last answer was: HTTP 503 Service Unavailable",
    },
  ]);
  await cluster.db.inTenant("limits", (tx) => trimLog(tx, range(8), 1));
  expect(await api.list("/api/notifications")).toMatchObject([{ status: "pending" }, { status: "pending" }]);
});

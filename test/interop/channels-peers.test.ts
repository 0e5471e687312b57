import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { createAuthority, createIdentity } from "../../cli/demo/servers/authority.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { Api } from "../support/api.ts";
import { receivers } from "../support/channel-receiver.ts";
import { startUp, type Up } from "../support/rookery.ts";
import { peers } from "../support/targets/peers.ts";
import { startTcpTarget } from "../support/tcp-target.ts";
import { waitFor } from "../support/wait.ts";

const { dir, file, start } = peers();
const startReceiver = receivers();
const cleanUps: (() => unknown)[] = [];
let up: Up;
let ca: string;
let smtp: Record<"plain" | "starttls" | "smtps", Awaited<ReturnType<typeof startSmtp>>>;

async function startSmtp(mode: string, files: string[]) {
  const script = join(PACKAGE_ROOT, "test/interop/channels-smtp-server.py");
  const { port, output } = await start("/usr/bin/python3", (port) => [script, String(port), mode, ...files]);
  return {
    channel: (name: string, more: object = {}) => ({
      name,
      type: "smtp",
      url: `${mode === "smtps" ? "smtps" : "smtp"}://127.0.0.1:${port}`,
      from: "rookery@example.com",
      to: [`${name}@example.com`],
      ...more,
    }),
    mails: (name: string, count: number) =>
      waitFor(`${count} mails to ${name}`, () => {
        const all = (output().match(/^\{.*\}$/gm) ?? []).map((line) => JSON.parse(line));
        const own = all.filter(({ to }) => to.includes(`${name}@example.com`));
        return own.length >= count && own;
      }),
  };
}

/** Gives the port of a check that is failing, and has a rule of its own for these channels. */
async function failing(
  name: string,
  channels: { name: string; [field: string]: unknown }[],
  rule: object = {},
  checks = [name],
) {
  const target = await startTcpTarget();
  cleanUps.push(target.close);
  await target.close();
  await up.api.post("/api/apply", {
    channels,
    alert_rules: [
      {
        name,
        type: "check_status",
        match: `name:${name}`,
        channels: channels.map((each) => each.name),
        ...rule,
      },
    ],
    checks: checks.map((check) => target.check(check, { tags: { "site-name": "oslo" } })),
  });
  return target;
}

beforeAll(async () => {
  const authority = await createAuthority("Mail CA", 1);
  const { cert, key } = await createIdentity(authority, ["127.0.0.1"], 1);
  const files = [file("cert.pem", cert), file("key.pem", key)];
  ca = authority.certificate;
  up = await startUp([], {
    ROOKERY_EGRESS_ALLOW: "127.0.0.1/32",
    ROOKERY_PUBLIC_URL: "https://rookery.example.com",
  });
  smtp = {
    plain: await startSmtp("plain", files),
    starttls: await startSmtp("starttls", files),
    smtps: await startSmtp("smtps", files),
  };
  await up.api.post("/api/apply", {
    credentials: [
      { name: "mail", type: "basic", username: "rookery", password: "sesame" },
      { name: "wrong", type: "basic", username: "rookery", password: "barley" },
    ],
  });
});

afterAll(() => Promise.all([up.stop(), ...cleanUps.map((step) => step())]));

test.concurrent(
  "Alertmanager takes an alert, keeps it while it fires, and passes on its recovery",
  async () => {
    const onward = await startReceiver();
    const config = file(
      "alertmanager.yml",
      JSON.stringify({
        global: { resolve_timeout: "1s" },
        route: { receiver: "onward", group_by: ["alertname"], group_wait: "0s", group_interval: "1s" },
        receivers: [{ name: "onward", webhook_configs: [{ url: onward.url }] }],
      }),
    );
    async function startAlertmanager(name: string): Promise<Api> {
      const { port } = await start("prometheus-alertmanager", (port) => [
        `--config.file=${config}`,
        `--storage.path=${join(dir, name)}`,
        `--web.listen-address=127.0.0.1:${port}`,
        "--cluster.listen-address=",
      ]);
      return new Api(`http://127.0.0.1:${port}`);
    }
    const held = async (peer: Api): Promise<any[]> => peer.get("/api/v2/alerts?filter=check=db");
    const passedOn = () =>
      onward.requests.map(({ body }) => body).filter(({ commonLabels }) => commonLabels.check === "db");

    const first = await startAlertmanager("first");
    const direct = await startReceiver();
    const db = await failing("db", [
      { name: "am", type: "alertmanager", url: first.url, resend_every: "1s" },
      { name: "hook", type: "webhook", url: direct.url },
    ]);
    const alert = await waitFor("the alert", async () => (await held(first))[0]);
    expect(alert).toMatchObject({
      status: { state: "active" },
      labels: { alertname: "db", check: "db", tenant: "default", tags_site_name: "oslo" },
      annotations: { summary: "db is CRITICAL" },
      generatorURL: `https://rookery.example.com/alerts/${alert.annotations.alert_id}`,
    });

    // Its end moves on, for several times the resolve_timeout.
    await waitFor(
      "a later end",
      async () => Date.parse((await held(first))[0].endsAt) > Date.parse(alert.endsAt) + 4000,
    );
    expect(passedOn().map(({ status }) => status)).toEqual(["firing"]);

    // Rookery's own webhook has every field of the real one.
    const [ours, theirs] = [(await direct.gets(1))[0]!.body, passedOn()[0]];
    const shapeOf = (body: object) =>
      Object.fromEntries(Object.entries(body).map(([name, value]) => [name, typeof value]));
    expect(shapeOf(ours)).toMatchObject(shapeOf(theirs));
    expect(shapeOf(ours.alerts[0])).toEqual(shapeOf(theirs.alerts[0]));

    // One that knows nothing, as after a restart, is told with no new notification.
    const second = await startAlertmanager("second");
    await up.api.ok("PATCH", "/api/channels/am", { url: second.url });
    await waitFor("the alert again", () => passedOn().length === 2);

    await db.reopen();
    await waitFor("the recovery", () => passedOn().length === 3);
    expect([passedOn()[2].status, await held(second)]).toEqual(["resolved", []]);
    const recoveries = async () =>
      Number(
        /alerts_received_total\{status="resolved",version="v2"\} (\d+)/.exec(
          await second.get("/metrics"),
        )![1],
      );
    await waitFor("the recovery to be repeated", async () => (await recoveries()) >= 3);
    expect([passedOn().length, await held(second)]).toEqual([3, []]);

    expect(await up.api.post("/api/channels/am/test")).toMatchObject({ ok: true });
    expect(await second.get("/api/v2/alerts")).toMatchObject([{ labels: { alertname: "rookery-test" } }]);
    const log = await up.api.list("/api/notifications?channel=am&status=delivered");
    expect(log.map(({ reason }) => reason)).toEqual(["test", "resolved", "firing"]);
  },
);

test.concurrent(
  "SMTP servers take an alert and its recovery: plain, with STARTTLS and AUTH, and over TLS",
  async () => {
    const note = '<script>&"\n.\nBcc: other@example.com é';
    const secured = { ca, credential: "mail" };
    const web = await failing(
      "web",
      [
        smtp.plain.channel("plain"),
        smtp.starttls.channel("starttls", secured),
        smtp.smtps.channel("smtps", secured),
      ],
      { labels: { note }, severity: "critical" },
    );
    await smtp.plain.mails("plain", 1);
    await web.reopen();

    for (const [name, server] of Object.entries(smtp)) {
      const [first, last] = await server.mails(name, 2);
      expect(first).toMatchObject({
        to: [`${name}@example.com`],
        encrypted: name !== "plain",
        authenticated: name !== "plain",
        headers: {
          subject: "[CRITICAL] web is CRITICAL",
          from: "Rookery <rookery@example.com>",
          "auto-submitted": "auto-generated",
        },
        html: expect.stringContaining("&#60;script&#62;&#38;&#34;"),
      });
      expect(first.text.replaceAll("\r\n", "\n")).toContain(note);
      expect(last.headers).toMatchObject({
        subject: "[RESOLVED] web is CRITICAL",
        references: first.headers.references,
      });
    }
  },
);

test.concurrent("a user's text stays within the subject", async () => {
  const note = "é\r\nBcc: other@example.com =?utf-8?B?eA==?=";
  const channels = [smtp.plain.channel("subject")];
  const rule = { match: "name:pair%", labels: { note }, group_by: ["note"], group_wait: "5s" };
  await failing("pair", channels, rule, ["pair1", "pair2"]);
  const [{ to, headers }] = await smtp.plain.mails("subject", 1);
  expect(headers.subject).toContain("note=é Bcc: other@example.com = ?utf-8?B?eA== ?=");
  expect([to, headers.bcc]).toEqual([["subject@example.com"], undefined]);
});

test.concurrent("a greylisted recipient is tried again, and the others get no second copy", async () => {
  const to = ["prompt", "greylisted", "unknown"].map((name) => `${name}@example.com`);
  await failing("grey", [smtp.plain.channel("several", { to })]);
  const [late] = await smtp.plain.mails("greylisted", 1);
  expect(late.to).toEqual(["greylisted@example.com"]);
  expect(await smtp.plain.mails("prompt", 1)).toMatchObject([
    { headers: { "message-id": late.headers["message-id"] } },
  ]);
});

test.concurrent("the test button says why a mail was not sent", async () => {
  for (const [channel, ok, answer] of [
    [smtp.starttls.channel("works", { ca, credential: "mail" }), true, /^250 queued$/],
    [smtp.starttls.channel("password", { ca, credential: "wrong" }), false, /535/],
    [smtp.starttls.channel("anonymous"), false, /530.*Authentication required/],
    [smtp.starttls.channel("untrusted", { credential: "mail" }), false, /certificate/],
    [smtp.smtps.channel("untrusted-tls"), false, /certificate/],
    [smtp.plain.channel("exposed", { credential: "mail" }), false, /STARTTLS/],
    [smtp.plain.channel("unknown"), false, /unknown@example.com: .*550 no such user/],
  ] as const) {
    await up.api.post("/api/channels", channel);
    expect(await up.api.post(`/api/channels/${channel.name}/test`)).toMatchObject({
      ok,
      answer: expect.stringMatching(answer),
    });
  }
});

test("a report arrives with its page and its CSV, as a strict parser reads them", async () => {
  const api = await up.api.newTenant("reporting");
  await api.post("/api/apply", {
    devices: [{ ip: "127.0.0.2" }],
    channels: [smtp.plain.channel("reports")],
    reports: [
      { name: "changes", title: "Änderungen", sections: ["inventory_changes"], channels: ["reports"] },
    ],
  });
  const query = "in:events log_name:device";
  await waitFor("the event", async () => (await api.post("/api/query", { query })).results.length > 0);
  const { id } = await api.post("/api/reports/changes/run", { send: true });
  const [{ headers, html, files }] = await smtp.plain.mails("reports", 1);
  expect(headers.subject).toMatch(/^Änderungen, \d{4}-/);
  expect(html).toContain("device 127.0.0.2 was added");
  expect(Object.values(files)).toEqual([
    await api.get(`/api/report-runs/${id}/html`),
    await api.get(`/api/report-runs/${id}/csv`),
  ]);
});

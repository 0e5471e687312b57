import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { range } from "../../../shared/collections.ts";
import { BEGAN, ENDED, UNRULY, firing, letterWith, resolved } from "../../../test/support/channel-samples.ts";
import { postedAlerts, validLabels } from "./alertmanager.ts";
import { mailOf } from "./mail.ts";
import { pagerDutyEvents } from "./pagerduty.ts";
import { slackBody } from "./slack.ts";
import { webhookBody } from "./webhook.ts";

const SEEDED = { seed: 3, numRuns: 60 };
const saying = (text: string) =>
  firing(text, {
    title: text,
    description: text,
    resolution_note: text,
    labels: { check: text, [text]: text },
  });

const anyText = fc
  .tuple(
    fc.oneof(fc.constantFrom(UNRULY, "", " ", "&", "=?", "😀", "\x01"), fc.string({ unit: "binary" })),
    fc.constantFrom(1, 37, 1500),
  )
  .map(([text, times]) => text.repeat(times));
const anyLetter = fc
  .tuple(anyText, fc.constantFrom(1, 2, 60))
  .map(([text, count]) => letterWith(range(count).map(() => saying(count > 2 ? text.slice(0, 600) : text))));

describe("a webhook", () => {
  test("has the shape of Alertmanager's", () => {
    const [db, web] = [firing("db", { metric_value: 0, threshold_value: 5 }), resolved(firing("web"))];
    expect(webhookBody(letterWith([db, web]), "ops")).toEqual({
      version: "4",
      receiver: "ops",
      status: "firing",
      groupKey: "down",
      groupLabels: { alertname: "down" },
      commonLabels: { alertname: "down" },
      commonAnnotations: { description: "connection refused" },
      externalURL: "https://rookery.example.com",
      truncatedAlerts: 0,
      tenant: "acme",
      reason: "firing",
      alerts: [
        {
          status: "firing",
          labels: { alertname: "down", check: "db" },
          annotations: {
            summary: "db is CRITICAL",
            description: "connection refused",
            alert_id: db.id,
            value: "0",
            threshold: "5",
          },
          startsAt: BEGAN,
          endsAt: "0001-01-01T00:00:00Z",
          generatorURL: `https://rookery.example.com/alerts/${db.id}`,
          fingerprint: expect.stringMatching(/^[\da-f]{16}$/),
        },
        expect.objectContaining({ status: "resolved", startsAt: BEGAN, endsAt: ENDED }),
      ],
    });
  });

  test("is resolved when all its alerts are, and a fingerprint follows the condition", () => {
    const body: any = webhookBody(
      letterWith(["db", "db", "web"].map((name) => resolved(firing(name)))),
      "ops",
    );
    const [db, again, web] = body.alerts.map(({ fingerprint }: any) => fingerprint);
    expect([body.status, db === again, db === web]).toEqual(["resolved", true, false]);
  });
});

describe("a mail", () => {
  const from = "rookery@example.com";

  test("keeps a device's text as text", () => {
    const { subject, html, text } = mailOf(letterWith([saying(UNRULY)]), from);
    expect(subject).toBe(
      '[CRITICAL] x Bcc: other@example.com . <b>&"bold"</b> <!channel> <https://example.com|click> *loud* = ?utf-8?B?eA== ?= \ufffd é',
    );
    expect(html).toContain("&#60;b&#62;&#38;&#34;bold&#34;&#60;/b&#62;");
    expect(text).toContain('\n<b>&"bold"</b> <!channel>');
  });

  test("has a subject of one short line, and only its own tags, whatever the text", () => {
    fc.assert(
      fc.property(anyLetter, (letter) => {
        const { subject, html } = mailOf(letter, from);
        expect(subject).not.toMatch(/\p{Cc}|\p{Cs}|=\?/u);
        expect(subject.length).toBeLessThanOrEqual(200);
        const tags = new Set(html.match(/<[^\s>]*/g)!.map((tag) => tag.replace(/^<\/?/, "")));
        expect([...tags]).toEqual(["!doctype", "html", "body", "div", "strong", "a"]);
      }),
      SEEDED,
    );
  });

  test("of a recovery joins the thread of its alert", () => {
    const alert = firing("db");
    const [first, last] = [mailOf(letterWith([alert]), from), mailOf(letterWith([resolved(alert)]), from)];
    expect([last.subject, last.inReplyTo]).toEqual([
      "[RESOLVED] db is CRITICAL",
      `<alert.${alert.id}@example.com>`,
    ]);
    expect(first.references).toEqual(last.references);
    expect(first.messageId).not.toBe(last.messageId);
  });

  test("of a large group shows the worst first, and counts the rest", () => {
    const alerts = [resolved(firing("old")), ...range(120).map((n) => firing(`c${n}`))];
    const { subject, text } = mailOf(
      letterWith([...alerts, firing("core", { severity: "emergency" })], "reminder"),
      from,
    );
    expect(subject).toBe("Reminder: [121 firing, 1 resolved] alertname=down");
    expect(text).toMatch(/^\[EMERGENCY\] core is.*And 22 more\.\n$/s);
  });
});

describe("a Slack message", () => {
  const textsOf = ({ blocks }: any): any[] => blocks.flatMap((block: any) => block.elements ?? block.text);

  test("keeps a device's text as text", () => {
    const alert = saying(UNRULY);
    const body: any = slackBody(letterWith([alert]));
    expect(body).toMatchObject({ mrkdwn: false, text: expect.stringContaining("&lt;!channel&gt;") });
    expect(body.blocks[1].text.text).toContain("&lt;https://example.com|click&gt; *loud*");
    expect(textsOf(body).filter(({ type }) => type !== "plain_text")).toEqual([
      { type: "mrkdwn", text: `<https://rookery.example.com/alerts/${alert.id}|Open>`, verbatim: true },
    ]);
  });

  test("is within Slack's limits and has no markup, whatever the text", () => {
    fc.assert(
      fc.property(anyLetter, (letter) => {
        const body: any = slackBody(letter);
        expect(body.blocks.length).toBeLessThanOrEqual(50);
        expect(body.blocks[0].text.text.length).toBeLessThanOrEqual(150);
        expect(JSON.stringify(body.blocks).length).toBeLessThan(13_000);
        for (const { text } of [body, ...textsOf(body).filter(({ type }) => type === "plain_text")]) {
          expect(text).toMatch(/^.{1,3000}$/s);
          expect(text).not.toMatch(/[<>]|&(?!amp;|lt;|gt;)|\p{Cs}/u);
        }
      }),
      SEEDED,
    );
  });

  test("of a large group counts what it leaves out", () => {
    const body: any = slackBody(letterWith(range(500).map((n) => firing(`c${n}`))));
    const shown = body.blocks.filter(({ type }: any) => type === "section").length;
    expect([body.text, textsOf(body).at(-1).text]).toEqual([
      "[500 firing] alertname=down",
      `and ${500 - shown} more`,
    ]);
  });
});

describe("PagerDuty's events", () => {
  const labels = { check: "db", target: "db.example.com:5432", partition: "branch" };
  const alert = firing("db", { severity: "emergency", labels });

  test("a trigger has the fields of the Events API v2", () => {
    const link = `https://rookery.example.com/alerts/${alert.id}`;
    expect(pagerDutyEvents(letterWith([alert]))).toEqual([
      {
        event_action: "trigger",
        dedup_key: alert.id,
        client: "Rookery",
        client_url: link,
        links: [{ href: link, text: "Open in Rookery" }],
        payload: {
          summary: "db is CRITICAL",
          source: "db.example.com:5432",
          severity: "critical",
          timestamp: BEGAN,
          class: "down",
          component: "db",
          group: "branch",
          custom_details: expect.objectContaining({
            ...labels,
            tenant: "acme",
            description: "connection refused",
          }),
        },
      },
    ]);
  });

  test.each([
    ["reminder", alert, ["trigger"]],
    ["acknowledged", alert, ["acknowledge"]],
    ["resolved", resolved(alert), ["resolve"]],
    ["test", alert, ["trigger", "resolve"]],
  ] as const)("%s keeps the alert's key", (reason, given, actions) => {
    expect(pagerDutyEvents(letterWith([given], reason))).toMatchObject(
      actions.map((event_action) => ({ event_action, dedup_key: alert.id })),
    );
  });

  test("are within PagerDuty's limits, whatever the text", () => {
    fc.assert(
      fc.property(anyText, (text) => {
        const many = Object.fromEntries(
          range(200).map((n) => [`${n}${text.slice(0, 300)}`, text.slice(0, 2000)]),
        );
        const [event]: any = pagerDutyEvents(
          letterWith([{ ...saying(text), labels: { target: text, ...many } }]),
        );
        expect(event.payload.summary).toMatch(/^.{1,1024}$/);
        expect(event.payload.source).toMatch(/^.{1,255}$/);
        expect(Buffer.byteLength(JSON.stringify(event))).toBeLessThan(512_000);
      }),
      SEEDED,
    );
  });
});

describe("Alertmanager's alerts", () => {
  const nowMs = Date.parse("2030-01-02T04:00:00Z");
  const times = { nowMs, resendMs: 60_000 };

  test("have valid label names, and lose no value", () => {
    expect(validLabels({ "tags.a": "1", tags_a: "2", "tags-a": "3", "9é": "4", empty: "" })).toEqual({
      tags_a: "2",
      tags_a_: "3",
      tags_a__: "1",
      _9_: "4",
    });
  });

  test.each([
    [1000, "04:10"],
    [3_600_000, "08:00"],
  ])("that fire and are resent every %i ms last until %s", (resendMs, time) => {
    expect(postedAlerts(letterWith([firing("db")]), [], { nowMs, resendMs })).toMatchObject([
      { labels: { tenant: "acme", check: "db" }, startsAt: BEGAN, endsAt: `2030-01-02T${time}:00.000Z` },
    ]);
  });

  test("that are resolved end in the past, and not before they start", () => {
    const now = new Date(nowMs).toISOString();
    const alerts = [resolved(firing("old")), resolved(firing("brief", { triggered_at: now }), now)];
    expect(postedAlerts(letterWith(alerts), [], times)).toMatchObject([
      { startsAt: BEGAN, endsAt: ENDED },
      { startsAt: "2030-01-02T03:59:55.000Z", endsAt: "2030-01-02T03:59:55.000Z" },
    ]);
  });

  test("end their earlier form only if the labels have changed", () => {
    const before = firing("db", { labels: { severity: "warning" } });
    const open = (alert: typeof before) =>
      postedAlerts(letterWith([alert]), [before], times).map(({ labels, endsAt }) => [
        labels.severity,
        Date.parse(endsAt) > nowMs,
      ]);
    expect(open(before)).toEqual([["warning", true]]);
    expect(open({ ...before, labels: { severity: "critical" } })).toEqual([
      ["warning", false],
      ["critical", true],
    ]);
  });
});

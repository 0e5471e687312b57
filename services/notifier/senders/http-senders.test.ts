import { createHmac } from "node:crypto";
import { afterAll, expect, test } from "@jest/globals";
import { channels } from "../../../shared/contracts/channels.ts";
import { Egress } from "../../../shared/egress/egress.ts";
import { receivers } from "../../../test/support/channel-receiver.ts";
import { UNRULY, firing, letterWith } from "../../../test/support/channel-samples.ts";
import { sendAlertmanager } from "./alertmanager.ts";
import { sendPagerDuty } from "./pagerduty.ts";
import { retryAfterMs } from "../../../shared/egress/retry-after.ts";
import { redact } from "./redact.ts";
import { sendSlack } from "./slack.ts";
import { sendWebhook } from "./webhook.ts";

const startReceiver = receivers();
const egress = new Egress(["127.0.0.1"]);
afterAll(() => egress.close());

const channelOf = (fields: object) => channels.spec.parse({ name: "ops", ...fields });

function attemptAt(
  fields: { type: string; url: string; [field: string]: unknown },
  alerts = [firing("db")],
): any {
  const timed = (exchange: (signal: AbortSignal) => unknown) => exchange(AbortSignal.timeout(20_000));
  return { ...letterWith(alerts), channel: channelOf(fields), egress, partsDone: new Set(), timed };
}

test("a webhook is signed over its time and its exact body, and only with a secret", async () => {
  const { url, requests } = await startReceiver();
  const attempt = attemptAt({ type: "webhook", url, secret: "sésame" }, [firing("db", { title: UNRULY })]);
  const before = Math.floor(Date.now() / 1000);
  await sendWebhook(attempt);
  await sendWebhook(attemptAt({ type: "webhook", url }));

  const { headers, text } = requests[0]!;
  const timestamp = String(headers["x-rookery-timestamp"]);
  expect(Number(timestamp)).toBeGreaterThanOrEqual(before);
  expect(Number(timestamp)).toBeLessThanOrEqual(Date.now() / 1000);
  expect(headers).toMatchObject({
    "content-type": "application/json",
    "content-length": String(Buffer.byteLength(text)),
    "idempotency-key": attempt.id,
    "x-rookery-signature": `sha256=${createHmac("sha256", "sésame").update(`${timestamp}.${text}`).digest("hex")}`,
  });
  expect(requests[1]!.headers).not.toHaveProperty("x-rookery-signature");
});

test.each([
  [{ type: "basic", username: "u", password: "p" }, { authorization: "Basic dTpw" }],
  [{ type: "token", token: "t" }, { authorization: "Bearer t" }],
  [{ type: "token", token: "t", header: "X-Api-Key" }, { "x-api-key": "t" }],
])("the credential %j is sent as %j", async (credential, headers) => {
  const { url, requests } = await startReceiver();
  await sendWebhook({ ...attemptAt({ type: "webhook", url }), credential });
  expect(requests[0]!.headers).toMatchObject(headers);
});

test.each([
  ["delivered", [200, 202, 204]],
  ["retry", [408, 429, 500, 502, 503]],
  ["refused", [303, 400, 401, 404, 410, 413]],
])("an attempt ends as %s on %j", async (kind, statuses) => {
  const { url } = await startReceiver(({ path }) => Number(path.slice(1)));
  for (const status of statuses) {
    expect(await sendWebhook(attemptAt({ type: "webhook", url: `${url}/${status}` }))).toEqual({
      kind,
      answer: expect.stringContaining(`HTTP ${status}`),
    });
  }
});

test.each([
  ["120", 120_000],
  ["0.5", 500],
  ["Wed, 02 Jan 2030 00:00:30 GMT", 30_000],
  ["Tue, 01 Jan 2030 00:00:00 GMT", undefined],
  ["99999999999999999999", 3_600_000],
  ["0", undefined],
  ["-5", undefined],
  ["soon", undefined],
  [undefined, undefined],
])("Retry-After: %s is a pause of %s ms", (header, ms) => {
  expect(retryAfterMs(header, Date.parse("2030-01-02T00:00:00Z"))).toBe(ms);
});

test("Slack gets one message a second, or fewer if it asks", async () => {
  const slack = await startReceiver();
  const attempt = attemptAt({ type: "slack", url: slack.url });
  expect(await sendSlack(attempt)).toMatchObject({ kind: "delivered", pauseMs: 1000 });
  slack.script = () => ({ status: 429, headers: { "retry-after": "30" } });
  expect(await sendSlack(attempt)).toMatchObject({ kind: "retry", pauseMs: 30_000 });
});

test("PagerDuty gets each alert of a group once, whatever becomes of the others", async () => {
  const statuses = [202, 429, 400, 202];
  const { url, requests } = await startReceiver(() => statuses.shift()!);
  const attempt = attemptAt(
    { type: "pagerduty", url, routing_key: "key" },
    ["a", "b", "c"].map((name) => firing(name)),
  );
  expect(await sendPagerDuty(attempt)).toMatchObject({ kind: "retry", pauseMs: 60_000 });
  expect(await sendPagerDuty(attempt)).toEqual({ kind: "refused", answer: "HTTP 400 Bad Request" });
  expect(requests.map(({ body }) => `${body.routing_key} ${body.payload.component}`)).toEqual([
    "key a",
    "key b",
    "key b",
    "key c",
  ]);
});

test.each([
  ["", "/api/v2/alerts"],
  ["/prefix/", "/prefix/api/v2/alerts"],
  ["/api/v2/alerts", "/api/v2/alerts"],
])("an Alertmanager at %j is posted to at %s", async (given, path) => {
  const { url, requests } = await startReceiver();
  await sendAlertmanager(attemptAt({ type: "alertmanager", url: url + given }), []);
  expect(requests).toMatchObject([{ method: "POST", path }]);
});

test.each<[object, any, string, string]>([
  [{ type: "webhook", secret: 'a+"b' }, undefined, 'a+"b a%2B%22b a+\\"b', "[secret] [secret] [secret]"],
  [{ type: "pagerduty", routing_key: "R0" }, undefined, "bad key R0", "bad key [secret]"],
  [
    { type: "slack" },
    undefined,
    "no /services/T0/longsecret, longsecret or services",
    "no /[secret], [secret] or services",
  ],
  [
    { type: "webhook" },
    { type: "basic", username: "u", password: "hush" },
    "Basic dTpodXNo",
    "Basic [secret]",
  ],
  [{ type: "webhook" }, undefined, "nothing to hide", "nothing to hide"],
])("an answer to %j loses the secrets that it quotes", (fields, credential, answer, shown) => {
  const channel = channelOf({ url: "http://127.0.0.1/services/T0/longsecret", ...fields });
  expect(redact(answer, channel, credential)).toBe(shown);
});

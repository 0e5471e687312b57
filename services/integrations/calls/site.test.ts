import { expect, test } from "@jest/globals";
import { z } from "zod";
import type { ApiReply } from "../../../shared/contracts/api-errand.ts";
import { Site } from "./site.ts";

const said = (status: number, body = "{}", more = {}): ApiReply => ({
  status,
  reason: "Because",
  body,
  ...more,
});
const failed = (failure: "unreachable" | "refused" | "postponed"): ApiReply => ({
  failure,
  message: failure,
});
const answer = z.object({ count: z.number().default(0) });

function siteOf(replies: ApiReply[]) {
  const sentAt: number[] = [];
  const carry = (requests: readonly unknown[]) => {
    sentAt.push(performance.now());
    return Promise.resolve(requests.map(() => replies.shift()!));
  };
  const patience = { backoffMs: [1, 1], throttledMs: 1000 };
  return { sentAt, site: new Site("http://site", carry, new AbortController().signal, patience) };
}

test.each<{ name: string; replies: ApiReply[]; want: string | true }>([
  { name: "passing faults", replies: [failed("unreachable"), said(502), said(200)], want: true },
  { name: "a lasting fault", replies: [said(503), said(503), said(503)], want: "answered HTTP 503 Because" },
  { name: "a refusal", replies: [failed("refused")], want: "failed: refused" },
  { name: "an agent that makes no headway", replies: [failed("postponed")], want: "failed: postponed" },
  {
    name: "a wrong token",
    replies: [said(403, '{"detail":"Invalid\\u0000token"}')],
    want: "answered HTTP 403 Because: Invalid token",
  },
  {
    name: "a wrong filter",
    replies: [said(400, '{"site":["Select a valid choice."]}')],
    want: "answered HTTP 400 Because: site: Select a valid choice.",
  },
  {
    name: "too long a wait",
    replies: [said(429, "", { retry_after_ms: 3_600_000 })],
    want: "answered HTTP 429 Because, and asks for a wait of 1h",
  },
  {
    name: "a page to sign in",
    replies: [said(200, "<html>")],
    want: "answered with something other than JSON; check `url`",
  },
])("$name", async ({ replies, want }) => {
  const [outcome] = await siteOf(replies).site.getEach(["/a?secret=no"], answer);
  expect(outcome!.ok || outcome!.failure.message).toBe(want === true || `GET /a ${want}`);
  expect(replies).toEqual([]);
});

test("Retry-After is waited for, and only what is open is sent again", async () => {
  const count = (value: number) => said(200, `{"count":${value}}`);
  const { site, sentAt } = siteOf([
    count(1),
    said(429, "", { retry_after_ms: 400 }),
    failed("postponed"),
    count(2),
    said(404),
  ]);
  const outcomes = await site.getEach(["/1", "/2", "/3"], answer);
  expect(outcomes.map((each) => (each.ok ? each.value.count : each.failure.status))).toEqual([1, 2, 404]);
  expect(sentAt[1]! - sentAt[0]!).toBeGreaterThan(390);
});

test("a launch is never sent twice", async () => {
  const { site, sentAt } = siteOf([said(502), said(201)]);
  await expect(site.launch({ launch: { api: "/api/v2", template: 1, body: "{}" } }, answer)).rejects.toThrow(
    "502",
  );
  expect(sentAt).toHaveLength(1);
});

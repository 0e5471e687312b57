import { afterAll, beforeAll, expect } from "@jest/globals";
import { recordEvents } from "../../../shared/events/outbox.ts";
import type { Api } from "../../support/api.ts";
import { statusBecomes } from "../../support/results.ts";
import { removeDirectory, startAgent, startUp, temporaryDirectory, type Up } from "../../support/rookery.ts";
import { serviceParts, type ServiceParts } from "../../support/service-parts.ts";
import { startTcpTarget, type TcpTarget } from "../../support/tcp-target.ts";
import { waitFor } from "../../support/wait.ts";
import { startInbox, type Inbox } from "../../support/webhook-inbox.ts";

export const [MINUTE, HOUR] = [60_000, 3_600_000];

/** The tests share the engines, so that they can store events and results of any time. */
export let parts: ServiceParts;
export let up: Up;
export let target: TcpTarget;
export let inbox: Inbox;
export let restartedAt: number;
export const tenants = new Map<string, Api>();
export const cleanUps: (() => unknown)[] = [];

/** Rules that tell of any absence as soon as they can. */
export const WATCHFUL = [
  { name: "agent-lost", type: "agent_status", for: "0s" },
  { name: "silent", type: "no_data", window: "10s" },
];

const channelOf = (slug: string) => ({ ...inbox.channel(slug), default: true });

// Every test runs on a Rookery that has been restarted, with the tenant `default` set up before that.
beforeAll(async () => {
  [parts, target, inbox] = await Promise.all([serviceParts(), startTcpTarget(), startInbox()]);
  const settings = {
    ROOKERY_DATA_DIR: await temporaryDirectory(),
    ROOKERY_BOOTSTRAP_API_KEY: "k".repeat(32),
    ROOKERY_NATS_URL: parts.engines.natsUrl,
    ROOKERY_POSTGRES_URL: parts.engines.postgresUrl,
    ROOKERY_CLICKHOUSE_URL: parts.engines.clickhouseUrl,
    ROOKERY_EGRESS_ALLOW: "127.0.0.0/8",
  };
  up = await startUp([], settings);
  await up.api.post("/api/apply", {
    channels: [channelOf("default")],
    alert_rules: WATCHFUL,
  });
  // Rookery's checks of itself would find their ports changed.
  await up.api.post("/api/apply?prune=true", { checks: ["a", "b"].map((name) => target.check(name)) });
  await up.api.ok("DELETE", "/api/alert-rules/certificate-expiring");
  await statusBecomes(up.api, "a", "OK");
  await statesBecome(up.api, "log_name:agent", ["enrolled", "online"]);
  await up.stop();

  up = await startUp([], settings);
  restartedAt = Date.now();
  tenants.set("default", up.api);
});

afterAll(async () => {
  await Promise.all([...cleanUps.map((step) => step()), up.stop()]);
  await Promise.all([parts.close(), target.close(), inbox.close(), removeDirectory(up.dataDir)]);
});

export async function newTenant(slug: string): Promise<Api> {
  const api = await up.api.newTenant(slug);
  tenants.set(slug, api);
  return api;
}

/** A tenant whose default channel is the inbox's path of the same name. */
export async function pagedTenant(slug: string): Promise<Api> {
  const api = await newTenant(slug);
  await api.post("/api/channels", channelOf(slug));
  return api;
}

export async function newAgent(api: Api, name: string, partition?: string) {
  const agent = await startAgent(api, name, partition);
  cleanUps.push(agent.stop);
  return agent;
}

/** Stops a tenant's work, which would slow the tests that are still running. */
export const retire = (api: Api) => api.post("/api/apply?prune=true", { checks: [], alert_rules: [] });

export const rows = async (api: Api, query: string): Promise<any[]> =>
  (await api.post("/api/query", { query })).results;

export const change = (tenant: string, more: object): any => ({
  tenant,
  subject: "check",
  name: "x",
  state: "CRITICAL",
  severity: "Critical",
  message: "",
  ...more,
});

export const record = (tenant: string, changes: object[]) =>
  parts.db.inTenant(tenant, (tx) =>
    recordEvents(
      tx,
      changes.map((each) => change(tenant, each)),
    ),
  );

/** Waits until an expectation holds. */
export const eventually = (what: string, check: () => unknown) =>
  waitFor(what, async () => (await check(), true));

export const statesBecome = (api: Api, filters: string, states: string[]) =>
  eventually(`the events of ${filters}`, async () =>
    expect((await rows(api, `in:events ${filters} sort:time:asc`)).map(({ state }) => state)).toEqual(states),
  );

export function alertsBecome(api: Api, rule: string, status: string, count = 1): Promise<any[]> {
  return waitFor(`${count} ${status} of ${rule}`, async () => {
    const alerts = await api.list(`/api/alerts?rule=${rule}&status=${status}&limit=10000`);
    return alerts.length === count && alerts;
  });
}

/** What the webhook of a tenant got, as `STATUS TITLE`. */
export const pages = (slug: string): string[] =>
  inbox
    .bodies(slug)
    .flatMap(({ alerts }) => alerts.map((each: any) => `${each.status} ${each.annotations.summary}`));

let lastPreview: Promise<unknown> = Promise.resolve();

/** One at a time, as a node refuses more than a few at once. */
export function preview(api: Api, rule: object, range?: string): Promise<any[]> {
  const answer = lastPreview.then(() => api.post("/api/alert-rule-preview", { rule, range }));
  lastPreview = answer.catch(() => undefined);
  return answer.then(({ firings }) => firings);
}

/** The preview of each rule must list the very alerts that it has fired. */
export async function expectPreviewsToAgree(api: Api, rules: readonly any[], range: string): Promise<void> {
  const shown = ({ title, labels, resolved_at }: any) => ({ title, labels, resolved: resolved_at !== null });
  for (const rule of rules) {
    const fired = (await api.list(`/api/alerts?rule=${rule.name}`)).filter(({ fired_at }) => fired_at);
    expect((await preview(api, rule, range)).map(shown)).toEqual(fired.map(shown));
  }
}

import { expect, test } from "@jest/globals";
import { expireRuns } from "../../../services/reports/runs/rows.ts";
import { range } from "../../../shared/collections.ts";
import type { Api } from "../../support/api.ts";
import { NEVER } from "../../support/channel-receiver.ts";
import { startMailSink } from "../../support/mail-sink.ts";
import { RecordingProvider } from "../../support/recording-provider.ts";
import { storedResult } from "../../support/srql/rows.ts";
import { waitFor } from "../../support/wait.ts";
import * as world from "./world.ts";
import {
  DAY,
  PROVIDER_KEY,
  RECENT,
  cleanUps,
  ended,
  idleCheck,
  iso,
  onDatabase,
  record,
  replicas,
  report,
} from "./world.ts";

const sections = ["availability"];
const NEVER_SOON = "0 0 29 2 *";

async function mailingTenant(slug: string, spec: object, document: object = {}) {
  const [api, sink] = await Promise.all([world.admin.newTenant(slug), startMailSink()]);
  cleanUps.push(sink.close);
  await record("results", [storedResult(slug, { check_name: "db", slot: RECENT })]);
  await api.post("/api/apply", {
    checks: [idleCheck("db")],
    channels: [{ name: "mail", ...sink.channel }],
    reports: [{ name: "nightly", sections, channels: ["mail"], ...spec }],
    ...document,
  });
  return {
    api,
    sink,
    mails: (count: number) => waitFor(`${count} mails`, () => sink.mails.length >= count && sink.mails),
  };
}

/** As if no node had run since then. The edit rings the owner's bell, and must keep the time. */
async function overdueSince(api: Api, slug: string, time: number): Promise<void> {
  await onDatabase(`UPDATE reports SET next_run_at = '${iso(time)}' WHERE tenant = '${slug}'`);
  await api.ok("PATCH", "/api/reports/nightly", { description: String(time) });
}

async function withModel(): Promise<{ provider: RecordingProvider; document: object }> {
  const provider = await RecordingProvider.start();
  cleanUps.push(() => provider.close());
  const assistant = { enabled: true, provider: "openai", base_url: provider.url("openai"), model: "m" };
  const document = {
    credentials: [{ name: "model", type: "token", token: PROVIDER_KEY }],
    assistant: { ...assistant, credential: "model", report_summaries: true },
  };
  return { provider, document };
}

test("a report is mailed with its page and CSV once the server takes it, and its title stays text", async () => {
  const title = "SLA <b>\r\nBcc: else@example.com =?utf-8?B?aGk=?=";
  const { api, sink, mails } = await mailingTenant("mailed", { title });
  sink.busy = true;
  const { id } = await api.post("/api/reports/nightly/run", { send: true });
  const delivery = async () => (await api.list(`/api/notifications?report_run=${id}`))[0];
  await waitFor("a failed attempt", async () => (await delivery()).attempts > 0);
  expect(await delivery()).toMatchObject({
    reason: "report",
    status: "pending",
    last_answer: expect.stringContaining("451"),
  });
  sink.busy = false;

  const { to, head, text, html, files } = (await mails(1))[0]!;
  expect(to).toEqual(["noc@example.com"]);
  expect(head).toMatch(/^Subject: SLA <b> Bcc: else@example.com = \?utf-8/m);
  expect(head).not.toMatch(/^Bcc/m);
  expect(text).toContain("Availability: 100%");
  expect(html).toContain("<h1>SLA &#60;b&#62;");
  expect(html).toContain(`href="https://rookery.example.com/reports/runs/${id}"`);
  expect(Object.keys(files)).toEqual([
    expect.stringMatching(/^nightly-[\d-]+\.html$/),
    expect.stringMatching(/-availability\.csv$/),
  ]);
  expect(Object.values(files).map(String)).toEqual([
    await api.get(`/api/report-runs/${id}/html`),
    await api.get(`/api/report-runs/${id}/csv`),
  ]);
  await waitFor("the log", async () => (await delivery()).status === "delivered");
});

test("after downtime each missed day gets its own report, up to seven", async () => {
  const hour = (new Date().getUTCHours() + 12) % 24;
  const { api, mails } = await mailingTenant("late", { period: "yesterday", cron: `0 ${hour} * * *` });
  const next = Date.parse((await api.get("/api/reports/nightly")).next_run_at);
  await overdueSince(api, "late", next - 30 * DAY);
  const days = range(7).map((index) => iso(next - (8 - index) * DAY).slice(0, 10));
  const subjects = (await mails(7)).map(({ head }) => /^Subject: (.*)/m.exec(head)![1]);
  expect(subjects.sort()).toEqual(days.map((day) => `nightly, ${day}`));
  expect(await api.get("/api/reports/nightly")).toMatchObject({ next_run_at: iso(next) });
  expect(await api.list("/api/report-runs")).toHaveLength(7);
});

test("a scheduled run that fails says why: in its record, in an event and by mail", async () => {
  const { api, mails } = await mailingTenant("failing", { cron: NEVER_SOON, period: "last_7d" });
  // As if a later release had dropped a field that its selection names.
  await onDatabase(
    `UPDATE reports SET spec = spec || '{"checks": "gone:1"}', next_run_at = '2024-02-29Z' WHERE tenant = 'failing'`,
  );
  await api.post("/api/reports", { name: "rings-the-bell" });
  const { head, text, files } = (await mails(1))[0]!;
  expect([/^Subject: (\S+)/m.exec(head)![1], files]).toEqual(["[FAILED]", {}]);
  expect(text).toContain("could not be made: availability: `gone");
  const { last_run } = await api.get("/api/reports/nightly");
  expect(last_run).toMatchObject({ status: "failed", reason: expect.stringContaining("gone") });
  expect(await api.send("GET", `/api/report-runs/${last_run.id}/html`)).toMatchObject({ status: 409 });
  const query = "in:events log_name:report state:failed name:nightly";
  await waitFor("the event", async () => (await api.post("/api/query", { query })).results.length > 0);
});

test("a summary is written from masked figures, and a report does without one that fails", async () => {
  const { provider, document } = await withModel();
  const devices = [{ ip: "127.0.7.7", hostname: "vault-7.corp.example" }];
  const { api } = await mailingTenant(
    "summed",
    {},
    { ...document, devices, checks: [idleCheck("db", { host: "127.0.7.7" })] },
  );
  await waitFor("the check's device", async () => (await api.get("/api/checks/db")).device_uid);
  provider.next("All was <b>well</b>.", { status: 400 });
  const summed = await report(api, { sections, summary: true });
  expect(summed.run).toMatchObject({ summary: "All was <b>well</b>.", summary_error: null });
  expect(await summed.html()).toMatch(/All was &#60;b&#62;well[^]*vault-7\.corp\.example/);
  expect(provider.received).toContain("availability_percent");
  expect(provider.received).not.toMatch(/vault-7|127\.0\.7\.7/);

  const without = await report(api, { sections, summary: true });
  expect(without.run).toMatchObject({ summary: null, summary_error: expect.stringContaining("400") });
  expect(await without.html()).toMatch(/There is no summary[^]*100%/);
  await report(api, { sections });
  expect(provider.requests).toHaveLength(2);
});

test("ten runs can wait, and deleting the one under way lets the next begin", async () => {
  const { provider, document } = await withModel();
  provider.next({ text: "Never ends", hold: NEVER });
  const { api } = await mailingTenant("crowded", {}, document);
  const stuck = await api.post("/api/report-runs", { sections, summary: true });
  await waitFor("the model to be asked", () => provider.requests.length === 1);
  const waiting = await Promise.all(
    range(9).map(() => api.post("/api/report-runs", { sections: ["alerts"] })),
  );
  expect(await api.send("POST", "/api/report-runs", {})).toMatchObject({ status: 429 });
  expect((await api.send("GET", `/api/report-runs/${waiting[0].id}/csv`)).body.error).toContain(
    "the run is queued",
  );
  await api.ok("DELETE", `/api/report-runs/${stuck.id}`);
  for (const { id } of waiting) expect(await ended(api, id)).toMatchObject({ status: "completed" });
});

test("runs expire by their age and by their number", async () => {
  const api = await world.admin.newTenant("expiring");
  const { run } = await report(api, { sections });
  const copies = (count: number, trigger: string, age: string) =>
    onDatabase(`
      INSERT INTO report_runs (tenant, title, trigger, content, permissions, period_from, period_to, channels, due_at, finished_at)
      SELECT tenant, '${trigger} ${age}', '${trigger}', content, permissions, period_from, period_to, channels, due_at, now() - interval '${age}'
      FROM report_runs, generate_series(1, ${count}) WHERE id = '${run.id}'`);
  await copies(99, "manual", "29 days");
  await copies(1, "manual", "31 days");
  await copies(1, "schedule", "399 days");
  await copies(1, "schedule", "401 days");
  await world.withClients(({ db }) => db.asSystem(expireRuns));
  const left = await api.post("/api/query", { query: 'in:report_runs stats:"count() as runs by title"' });
  expect(left.results).toEqual([
    { title: "manual 29 days", runs: 99 },
    { title: "schedule 399 days", runs: 1 },
  ]);
  expect(await onDatabase("SELECT FROM report_files WHERE tenant = 'expiring'")).toEqual([]);
});

test("two replicas run each time once, and finish the run of one that is killed", async () => {
  const { provider, document } = await withModel();
  provider.next("First.", "Second.", { text: "Cut off", hold: NEVER });
  const { api, sink, mails } = await mailingTenant("takeover", {}, document);
  await api.ok("PATCH", "/api/reports/nightly", { summary: true, cron: "*/2 * * * * *" });
  await waitFor("the third run to be with the model", () => provider.requests.length === 3);
  const [held] = await api.list("/api/report-runs?status=running");
  const [{ owner }] = await onDatabase(
    "SELECT owner FROM leases WHERE shard_group = 'reports' AND shard = hashtext('takeover') & 1",
  );
  await [...replicas].find(([id]) => owner.startsWith(id))![1].stop("SIGKILL");

  expect(await ended(api, held.id)).toMatchObject({ status: "completed" });
  await mails(5);
  await api.ok("PATCH", "/api/reports/nightly", { cron: null });
  const runs = await Promise.all((await api.list("/api/report-runs")).map(({ id }) => ended(api, id)));
  const times = runs.map(({ to }) => Date.parse(to));
  expect([new Set(times).size, times.filter((time) => time % 2000 !== 0)]).toEqual([runs.length, []]);
  await waitFor("the outbox to be empty", async () => (await api.get("/api/channels/mail")).backlog === 0);
  expect(sink.mails.map(({ text }) => /runs\/(\S+)/.exec(text)![1]).sort()).toEqual(
    runs.map(({ id }) => id).sort(),
  );
});

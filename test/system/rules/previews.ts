import { expect, test } from "@jest/globals";
import { publishResults } from "../../../shared/bus/results.ts";
import { range } from "../../../shared/collections.ts";
import type { Api } from "../../support/api.ts";
import { onPostgres } from "../../support/engines.ts";
import { waitFor } from "../../support/wait.ts";
import { HOUR, newTenant, parts, preview, record, rows, target } from "./world.ts";

const NOW = Math.floor(Date.now() / 1000) * 1000;
const ago = (hours: number): number => NOW - hours * HOUR;

let stored: Promise<Api> | undefined;

async function storeHistory(): Promise<Api> {
  const api = await newTenant("past");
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
  return api;
}

// Each firing is its title, and how many hours ago it fired and resolved.
test.concurrent.each([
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
  { rule: { type: "no_data", window: "3h" }, want: [["No data from checks of partition default", 5, 2]] },
  { rule: { type: "no_data", window: "3h", match: "name:web" }, want: [["No data from web", 5, 2]] },
  { rule: { type: "no_data", window: "3h", match: "name:db", metric: "latency_ms" }, want: [] },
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
])("a preview replays $rule", async ({ rule, want }) => {
  const firings = await preview(await (stored ??= storeHistory()), { name: "p", ...rule });
  const hours = (time: string | null) => time && Math.round(((NOW - Date.parse(time)) / HOUR) * 2) / 2;
  expect(firings.map((each) => [each.title, hours(each.fired_at), hours(each.resolved_at)])).toEqual(want);
});

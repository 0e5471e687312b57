import { expect, test } from "@jest/globals";
import { expireAlerts } from "../../../services/alert-evaluator/config/retention.ts";
import {
  HOUR,
  MINUTE,
  alertsBecome,
  eventually,
  inbox,
  newTenant,
  pagedTenant,
  pages,
  parts,
  rows,
  statesBecome,
  target,
} from "./world.ts";

/** The reading of Kathmandu's clocks, which are 5 h 45 min ahead, as a cron for each day. */
function dailyAt(time: number): string {
  const local = new Date(time + 5 * HOUR + 45 * MINUTE);
  return `${local.getUTCSeconds()} ${local.getUTCMinutes()} ${local.getUTCHours()} * * *`;
}

test.concurrent("windows and silences hold back what they match, and release it when they end", async () => {
  const api = await pagedTenant("muted");
  const muted = ["cron", "ended", "expired", "once"];
  const checks = [...muted, "loud"].map((name) => target.check(name, { paused: true }));
  await api.post("/api/apply", { checks });

  const start = Math.floor(Date.now() / 1000) * 1000 - HOUR;
  const duration = "2h";
  const silence = (match: string, lasts = duration) => api.post("/api/silences", { match, duration: lasts });
  const [ended, replaced] = await Promise.all([
    silence("check:ended"),
    silence("check:expired"),
    api.post("/api/apply", {
      maintenance_windows: [
        { name: "once", match: "check:once", starts_at: new Date(start).toISOString(), duration },
        { name: "cron", match: "check:cron", cron: dailyAt(start), timezone: "Asia/Kathmandu", duration },
        { name: "later", starts_at: new Date(start + 2 * HOUR).toISOString(), duration },
      ],
    }),
  ]);
  await api.post("/api/alert-rules", { name: "paused", type: "query", query: "in:checks" });
  const held = await alertsBecome(api, "paused", "suppressed", 4);
  expect(held.map(({ cause }) => cause).sort()).toEqual(["cron", "once", ended.id, replaced.id].sort());
  expect(await inbox.gets("muted", 1)).toEqual(["firing loud"]);

  // One is ended by hand. The others are cut down to their last seconds, so that time ends them.
  const expired = await silence("check:expired", "3s");
  const shorter = { duration: `${Math.ceil((Date.now() - start) / 1000) + 3}s` };
  await Promise.all([
    ...[ended, replaced].map(({ id }) => api.ok("DELETE", `/api/silences/${id}`)),
    ...["once", "cron"].map((name) => api.ok("PATCH", `/api/maintenance-windows/${name}`, shorter)),
  ]);
  await inbox.gets("muted", 5);
  expect(pages("muted").sort()).toEqual(checks.map(({ name }) => `firing paused: ${name}`).sort());

  await eventually("each to have started and ended", async () => {
    const events = await rows(api, "in:events log_name:(window,silence)");
    const all = ["once", "cron", ended.id, replaced.id, expired.id];
    expect(events.map(({ name, state }) => `${name} ${state}`).sort()).toEqual(
      all.flatMap((name) => [`${name} started`, `${name} ended`]).sort(),
    );
  });
  await statesBecome(api, "log_name:alert check:cron", ["suppressed", "firing"]);
  expect(await api.get("/api/maintenance-windows/cron")).toMatchObject({
    active: false,
    next_starts_at: new Date(start + 24 * HOUR).toISOString(),
  });
});

test.concurrent("a window at a time that daylight saving skips or repeats opens once", async () => {
  const api = await newTenant("daylight");
  const nextOf = async (name: string, cron: string) => {
    const window = { name, cron, timezone: "America/New_York", duration: "2h" };
    const { next_starts_at, next_ends_at } = await api.post("/api/maintenance-windows", window);
    return [next_starts_at, next_ends_at].map((time) => time.slice(11, 16));
  };
  expect(await nextOf("spring", "30 2 * 3 sun#2")).toEqual(["07:00", "09:00"]);
  expect(await nextOf("autumn", "30 1 * 11 sun#1")).toEqual(["05:30", "07:30"]);
});

// Not concurrent, since it expires the alerts of every tenant.
test("a silence needs a filter, and one that has ended expires", async () => {
  const api = await newTenant("expiring");
  expect((await api.send("POST", "/api/silences", { match: " ", duration: "1h" })).status).toBe(400);
  const ended = await api.post("/api/silences", { match: "check:a", duration: "1h" });
  const kept = await api.post("/api/silences", { match: "check:b", duration: "1h" });
  await api.ok("DELETE", `/api/silences/${ended.id}`);
  expect(await api.list("/api/silences?active=false")).toMatchObject([{ id: ended.id }]);
  await expireAlerts(parts.db, new Date(Date.now() + MINUTE), new AbortController().signal);
  expect(await api.list("/api/silences")).toEqual([kept]);
});
